"""What a station watches and how it counts, with every default. Durations are seconds."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from labmon.stats import acceleration

HOUR = 3600.0


@dataclass(frozen=True)
class Limit:
    channel: str
    min: float | None = None
    max: float | None = None
    readings: int = 3
    drift: float | None = None
    drift_share: float | None = None
    baseline_readings: int = 3
    unchanged: float | None = None


@dataclass(frozen=True)
class Band:
    """A range that a condition, a supply or a stress must stay in."""

    channel: str
    min: float | None = None
    max: float | None = None
    follows: str | None = None
    band: float = 0.0
    settle: float = 0.0
    cycled: bool = False


@dataclass(frozen=True)
class Steps:
    commanded: str
    moved: str
    tolerance: float = 0.0
    ratio: float = 1.0
    bits: int = 32
    moved_bits: int | None = None
    max_rate: float | None = None
    reverses: bool = False
    readings: int = 3


@dataclass(frozen=True)
class Cycles:
    """A counter or, given `low` and `high`, a channel's round trips between them."""

    channel: str
    bits: int = 32
    max_rate: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Acceleration:
    model: str
    factor: float = 1.0
    channel: str | None = None
    use: float = 0.0
    ea: float = 0.0
    n: float = 0.0
    min: float | None = None
    max: float | None = None
    humidity: str | None = None
    use_humidity: float = 0.0
    humidity_min: float = 1.0
    humidity_max: float = 100.0

    def valid_ranges(self) -> list[Band]:
        """The stresses that the model reads, in the order that `factor_at` takes them."""
        if self.channel is None:
            return []
        low, high = (0.0, 4 * self.use) if self.model == "inverse_power" else (-80.0, 200.0)
        low, high = low if self.min is None else self.min, high if self.max is None else self.max
        ranges = [Band(self.channel, low, high)]
        if self.humidity is not None:
            ranges.append(Band(self.humidity, self.humidity_min, self.humidity_max))
        return ranges

    def factor_at(self, *stress: float) -> float:
        match self.model:
            case "arrhenius":
                return acceleration.arrhenius_factor(stress[0], self.use, self.ea)
            case "eyring":
                return acceleration.eyring_factor(stress[0], self.use, self.ea)
            case "inverse_power":
                return acceleration.inverse_power_factor(stress[0], self.use, self.n)
            case "peck":
                return acceleration.peck_factor(
                    stress[0], stress[1], self.use, self.use_humidity, self.ea, self.n
                )
        return self.factor


@dataclass(frozen=True)
class LifeTestSpec:
    slots: tuple[str, ...] = ()
    serials: Mapping[str, str] = field(default_factory=dict)
    basis: str = "hours"
    confidence: float = 0.9
    limits: tuple[Limit, ...] = ()
    steps: Steps | None = None
    cycles: Cycles | None = None
    conditions: tuple[Band, ...] = ()
    powered: tuple[Band, ...] = ()
    acceleration: tuple[Acceleration, ...] = ()
    plan: Mapping[str, Any] | None = None  # as asked for, in hours or cycles
    gap: float | None = None
    bridge: float = 0.0
    max_glitches: int | None = None
    stop_after: float | None = None
    stop_at_failure: int | None = None
    hold: bool = False

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        lists = {"limits": Limit, "conditions": Band, "powered": Band, "acceleration": Acceleration}
        keys = {**table, "slots": tuple(table.get("slots", ()))}
        for key, kind in lists.items():
            keys[key] = tuple(kind(**entry) for entry in table.get(key, ()))
        for key, kind in (("steps", Steps), ("cycles", Cycles)):
            keys[key] = kind(**table[key]) if table.get(key) else None
        return cls(**keys)

    @property
    def trial(self) -> float | None:
        """The exposure that a unit must survive to pass, in a pass/fail test."""
        return self.plan.get("trial") if self.plan else None

    def channels(self) -> list[str]:
        """Every channel that the test reads, with `{slot}` left in."""
        bands = [*self.conditions, *self.powered]
        bands += [band for model in self.acceleration for band in model.valid_ranges()]
        names = [limit.channel for limit in self.limits]
        names += [self.steps.commanded, self.steps.moved] if self.steps else []
        names += [self.cycles.channel] if self.cycles else []
        names += [name for band in bands for name in (band.channel, band.follows) if name]
        return list(dict.fromkeys(names))


# What the verdict rests on. Once a test has begun, only an amendment changes these.
PLAN_KEYS = ("plan", "confidence", "acceleration", "stop_after", "stop_at_failure")


@dataclass(frozen=True)
class Part:
    """A derated part: it may see `allowed` times its `rating`."""

    channel: str
    rating: float
    allowed: float


@dataclass(frozen=True)
class Goal:
    """A subsystem's MTBF goal in hours, and the weight of each test that counts toward it."""

    mtbf: float
    tests: Mapping[str, float]


@dataclass(frozen=True)
class Pace:
    """How often an instrument is read, and the silence that makes a gap."""

    every: float
    gap: float


@dataclass(frozen=True)
class RigSpec:
    """The part of a station that is not any one test's. `settings` is kept for the record."""

    paces: Mapping[str, Pace] = field(default_factory=dict)
    parts: Mapping[str, Part] = field(default_factory=dict)
    goals: Mapping[str, Goal] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        return cls(
            {name: Pace(**entry) for name, entry in table["paces"].items()},
            {name: Part(**entry) for name, entry in table["parts"].items()},
            {name: Goal(**entry) for name, entry in table["goals"].items()},
            table["settings"],
        )


def as_stored(spec: LifeTestSpec | RigSpec) -> dict[str, Any]:
    """A spec exactly as it reads back from the ledger."""
    stored: dict[str, Any] = json.loads(json.dumps(asdict(spec)))
    return stored


def for_slot(channel: str, slot: str) -> str:
    return channel.replace("{slot}", slot)


def split_channel(channel: str) -> tuple[str, str]:
    """The instrument, and its own name for the channel."""
    instrument, _, name = channel.partition(".")
    return instrument, name
