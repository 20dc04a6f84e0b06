"""Judges one channel of one unit against its limits."""

import math
import sys
from collections.abc import Callable
from statistics import median
from typing import TYPE_CHECKING, Any

from labmon.engine.environment import Stamp
from labmon.engine.gates import describe_reading
from labmon.engine.spec import Limit
from labmon.text import duration, figure

if TYPE_CHECKING:
    from labmon.engine.watch import Watch

_LARGEST = sys.float_info.max  # an open side still excludes an overload

Reader = Callable[[float, Stamp, float], None]  # value, stamp, when it was asked for


class Check:
    """What every kind of check keeps: its last good reading and its run of bad ones."""

    def __init__(self, watch: "Watch", name: str, channel: str, needed: int, gap: float) -> None:
        self.watch, self.name, self.channel = watch, name, channel
        self.needed, self.gap = needed, gap
        self.heard = -math.inf
        self.good: Stamp | None = None
        self.first_bad: dict[str, Any] | None = None  # the facts that a failure would record
        self.bad_count = 0  # bad readings that no loss of power explains
        self.unconfirmed: list[float] = []  # later ones, until the supply has read good

    def readers(self) -> list[tuple[str, Reader]]:
        raise NotImplementedError

    def hear(self, clock: float) -> None:
        if clock - self.heard > self.gap:
            self.watch.gap_until = clock
        self.heard = clock

    def skip(self, clock: float) -> None:
        """A reading came that is not to be judged."""
        self.hear(clock)

    def forget_bad(self) -> None:
        self.first_bad, self.bad_count, self.unconfirmed = None, 0, []

    def take_over(self, old: "Check | None", clock: float) -> None:
        """Carry on from the check that an edit of the config has replaced, if there was one."""
        self.heard = old.heard if old else clock
        if old:
            self.good, self.first_bad = old.good, old.first_bad
            self.bad_count, self.unconfirmed = old.bad_count, old.unconfirmed
            if (saved := old.save()) is not None:
                self.restore(saved)

    def save(self) -> Any:
        """What must outlive a restart, apart from bad readings."""
        return None

    def restore(self, saved: Any) -> None:
        pass


class LimitCheck(Check):
    def __init__(self, watch: "Watch", name: str, channel: str, limit: Limit, gap: float) -> None:
        super().__init__(watch, name, channel, limit.readings, gap)
        self._limit = limit
        self._low = -_LARGEST if limit.min is None else limit.min
        self._high = _LARGEST if limit.max is None else limit.max
        self._drifts = limit.drift is not None or limit.drift_share is not None
        self._first_values: list[float] = []
        self._last_value: float | None = None
        self._unchanged = 0.0
        self._judged_at = -math.inf

    def readers(self) -> list[tuple[str, Reader]]:
        plain = not self._drifts and self._limit.unchanged is None
        return [(self.channel, self._read_plain if plain else self._read)]

    def _read_plain(self, value: float, stamp: Stamp, started: float) -> None:
        self.hear(stamp.clock)
        if self._low <= value <= self._high:
            self.watch.good(self, stamp)
        else:
            self.watch.bad(self, stamp, value, self._outside(value))

    def _read(self, value: float, stamp: Stamp, started: float) -> None:
        self.hear(stamp.clock)
        repeated = self._note_repeat(value, stamp.clock)
        inside = self._low <= value <= self._high
        fault = (self._drifted(value, stamp) or self._stuck()) if inside else self._outside(value)
        if fault:
            self.watch.bad(self, stamp, value, fault)
        elif not repeated:  # only a change proves that the unit was alive until now
            self.watch.good(self, stamp)

    def _outside(self, value: float) -> str:
        if not math.isfinite(value):
            return describe_reading(value)
        if value < self._low:
            return f"{figure(value, 8)}, below {figure(self._low, 8)}"
        return f"{figure(value, 8)}, above {figure(self._high, 8)}"

    def _drifted(self, value: float, stamp: Stamp) -> str | None:
        if not self._drifts:
            return None
        baseline = self.watch.unit.baselines.get(self.channel)
        if baseline is None:
            if stamp.stretch:  # a baseline taken while the chamber warms would be no baseline
                self._first_values.append(value)
            if len(self._first_values) >= self._limit.baseline_readings:
                self.watch.set_baseline(self.channel, median(self._first_values))
            return None
        allowed = self._limit.drift or abs(baseline) * (self._limit.drift_share or 0.0)
        if abs(value - baseline) <= allowed * (1 + 1e-12):
            return None
        return f"{figure(value, 8)}, over {figure(allowed)} from its first {figure(baseline, 8)}"

    def _note_repeat(self, value: float, clock: float) -> bool:
        if self._limit.unchanged is None:
            return False
        repeated = value == self._last_value
        if not repeated:
            self._last_value, self._unchanged = value if math.isfinite(value) else None, 0.0
        elif clock - self._judged_at <= self.gap:
            self._unchanged += clock - self._judged_at
        self._judged_at = clock
        return repeated

    def _stuck(self) -> str | None:
        if self._limit.unchanged is None or self._unchanged <= self._limit.unchanged:
            return None
        return f"{figure(self._last_value, 8)}, unchanged for {duration(self._unchanged)}"

    def skip(self, clock: float) -> None:
        super().skip(clock)
        self._judged_at = -math.inf

    def save(self) -> Any:
        return None if self._last_value is None else [self._last_value, self._unchanged]

    def restore(self, saved: Any) -> None:
        self._last_value, self._unchanged = saved
