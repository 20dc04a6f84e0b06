"""One condition, supply or stress, and whether it holds now."""

import math
from collections.abc import Callable, Mapping
from enum import StrEnum

from labmon.engine.spec import Band, split_channel
from labmon.text import figure

_INSTANT = 1e-6  # a silence must be longer than the gap, not equal to it


class Role(StrEnum):
    CONDITION = "conditions"
    POWER = "power"
    STRESS = "stress"


class Standing(StrEnum):
    HOLDS = "holds"
    SETTLING = "settling"
    LOW = "low"
    HIGH = "high"
    OVERLOAD = "overload"
    STALE = "stale"


def describe_reading(value: float) -> str:
    if math.isfinite(value):
        return figure(value)
    return "no signal" if math.isnan(value) else "overload"


class Gate:
    def __init__(self, name: str, role: Role, band: Band, gap_of: Callable[[str], float]) -> None:
        self.name, self.role, self.band = name, role, band
        channels = [band.channel, *([band.follows] if band.follows else [])]
        self.sources = [split_channel(channel) for channel in channels]
        self._gaps = [gap_of(channel) + _INSTANT for channel in channels]
        self._values = [math.nan] * len(channels)
        self._fresh_until = [-math.inf] * len(channels)
        self._placed = Standing.STALE
        self._settled_at = -math.inf
        self.longest_gap = max(self._gaps)
        self.stale_at = -math.inf
        self.proven_at = -math.inf  # when the latest good reading was asked for
        self.worst: float | None = None  # the reading farthest outside, since last cleared
        self._worst_excess = 0.0

    @property
    def value(self) -> float:
        return self._values[0]

    def standing(self, clock: float) -> Standing:
        if clock >= self.stale_at:
            return Standing.STALE
        if self._placed is Standing.HOLDS and clock < self._settled_at:
            return Standing.SETTLING
        return self._placed

    def next_change(self, clock: float) -> float:
        """When the standing changes if nothing more is read."""
        return min((at for at in (self.stale_at, self._settled_at) if at > clock), default=math.inf)

    def bounds(self) -> tuple[float, float]:
        low = -math.inf if self.band.min is None else self.band.min
        high = math.inf if self.band.max is None else self.band.max
        if self.band.follows:
            low = max(low, self._values[1] - self.band.band)
            high = min(high, self._values[1] + self.band.band)
        return low, high

    def read(
        self, instrument: str, values: Mapping[str, float], started: float, ended: float
    ) -> None:
        was_inside = self.standing(ended) in (Standing.HOLDS, Standing.SETTLING)
        heard = False
        for index, (source, key) in enumerate(self.sources):
            if source == instrument and key in values:
                self._values[index], heard = values[key], True
                self._fresh_until[index] = ended + self._gaps[index]
        if not heard:
            return
        self.stale_at = min(self._fresh_until)
        self._placed = self._place()
        if self._placed is Standing.HOLDS:
            self.proven_at = started
            if not was_inside:
                self._settled_at = ended + self.band.settle

    def _place(self) -> Standing:
        if not all(map(math.isfinite, self._values)):
            return Standing.OVERLOAD
        low, high = self.bounds()
        excess = max(low - self.value, self.value - high)
        if excess <= 0:
            return Standing.HOLDS
        if excess > self._worst_excess:
            self.worst, self._worst_excess = self.value, excess
        return Standing.LOW if self.value < low else Standing.HIGH

    def take_worst(self) -> float | None:
        worst, self.worst, self._worst_excess = self.worst, None, 0.0
        return worst

    def complaint(self, standing: Standing) -> str:
        if standing is Standing.STALE:
            return f"{self.band.channel} has no fresh reading"
        if not math.isfinite(self._values[-1]) and self.band.follows:
            return f"{self.band.follows} reads {describe_reading(self._values[-1])}"
        low, high = self.bounds()
        broken = {Standing.LOW: f", below {figure(low)}", Standing.HIGH: f", above {figure(high)}"}
        return f"{self.band.channel} reads {describe_reading(self.value)}{broken.get(standing, '')}"
