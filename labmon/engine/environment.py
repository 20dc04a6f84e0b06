"""What some units' surroundings let them earn, kept as running sums that readings stamp."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from labmon.engine.counters import Counter, Crossings
from labmon.engine.gates import Gate, Role, Standing
from labmon.engine.spec import HOUR, Acceleration


class Mode(Enum):
    HELD = auto()
    OUTSIDE = auto()  # a condition or a stress is known not to hold
    UNKNOWN = auto()  # one of them is stale
    PAUSED = auto()
    POWER_OFF = auto()
    POWER_UNFIT = auto()  # settling, too high or overloaded
    POWER_UNKNOWN = auto()


_JUDGED = (Mode.HELD, Mode.OUTSIDE, Mode.UNKNOWN)
_IDLE = (Mode.PAUSED, Mode.POWER_OFF)
_BARRED = (Mode.OUTSIDE, Mode.POWER_UNFIT)
_UNSEEN = (Mode.UNKNOWN, Mode.POWER_UNKNOWN)


@dataclass(slots=True, eq=False)
class Stamp:
    """An environment's running sums at a reading. An interval is the difference of two."""

    clock: float
    stretch: object | None  # the same object for as long as everything held; None if it did not
    factor: float
    exposure: float
    idle: float  # seconds in which units are known not to have run
    barred: float  # seconds in which they ran outside their conditions


@dataclass
class Meter:
    """The source of a test's cycles, and what happened since it was last read."""

    source: tuple[str, str]
    counter: Counter | Crossings
    factor: float = 0.0
    unbroken: bool = False  # nothing is known to have gone wrong
    unseen: bool = False  # for a time, it was not known
    interrupted: bool = False
    deferred: float = 0.0  # cycles across a gap, until the far side's conditions are known


class Environment:
    def __init__(
        self,
        gates: Sequence[Gate],
        models: Sequence[tuple[Acceleration, Sequence[Gate]]],
        meter: Meter | None,
        *,
        counts_cycles: bool,
        paused: bool,
        clock: float,
    ) -> None:
        self.gates, self.meter, self.counts_cycles = gates, meter, counts_cycles
        self.supplies = [gate for gate in gates if gate.role is Role.POWER]
        self._others = [gate for gate in gates if gate.role is not Role.POWER]
        self._models = models
        self.cycled = any(gate.band.cycled for gate in self.supplies)
        self.paused, self.clock = paused, clock
        self.exposure = self.idle = self.barred = self.factor = 0.0
        self.stretch: object | None = None
        self._pace_marks = [(clock, 0.0), (clock, 0.0)]
        self.refresh()

    def stamp(self) -> Stamp:
        return Stamp(self.clock, self.stretch, self.factor, self.exposure, self.idle, self.barred)

    def advance(self, clock: float) -> None:
        """Run the sums up to `clock`. Each reading stands until the next, or until it is stale."""
        while self._changes_at <= clock:
            self._run_to(self._changes_at)
            self.refresh()
        self._run_to(clock)

    def _run_to(self, clock: float) -> None:
        seconds, self.clock = clock - self.clock, clock
        if self.mode is Mode.HELD:
            if not self.counts_cycles:
                self.exposure += seconds * self.factor / HOUR
        elif self.mode in _IDLE:
            self.idle += seconds
        elif self.mode in _BARRED:
            self.barred += seconds

    def refresh(self) -> None:
        """Take in a change of the gates or of `paused`."""
        supplies = {gate.standing(self.clock) for gate in self.supplies} - {Standing.HOLDS}
        others = {gate.standing(self.clock) for gate in self._others} - {Standing.HOLDS}
        self.powered = not supplies
        self.mode = self._mode(supplies, others)
        self.judging = self.mode in _JUDGED
        self._changes_at = min((g.next_change(self.clock) for g in self.gates), default=math.inf)
        self.stretch = (self.stretch or object()) if self.mode is Mode.HELD else None
        self.factor = math.prod((self._factor(*model) for model in self._models), start=1.0)
        between_cycles = self.cycled and supplies <= {Standing.LOW, Standing.SETTLING}
        self._countable = not (self.paused or others) and (self.powered or between_cycles)
        if self.meter and not self._countable:
            if self.mode in _UNSEEN:
                self.meter.unseen = True
            else:
                self.meter.unbroken, self.meter.deferred = False, 0.0

    def _factor(self, model: Acceleration, stresses: Sequence[Gate]) -> float:
        if any(gate.standing(self.clock) is not Standing.HOLDS for gate in stresses):
            return 0.0
        return model.factor_at(*(gate.value for gate in stresses))

    def _mode(self, supplies: set[Standing], others: set[Standing]) -> Mode:
        if self.paused:
            return Mode.PAUSED
        if Standing.LOW in supplies:
            return Mode.POWER_OFF
        if supplies:
            unknown = supplies == {Standing.STALE} and others <= {Standing.STALE}
            return Mode.POWER_UNKNOWN if unknown else Mode.POWER_UNFIT
        if others:
            return Mode.UNKNOWN if others == {Standing.STALE} else Mode.OUTSIDE
        return Mode.HELD

    def count(self, meter: Meter, value: float, started: float) -> None:
        if not math.isfinite(value):
            return
        move = meter.counter.read(value, started, self.clock, meter.interrupted)
        deferred, meter.deferred = meter.deferred, 0.0
        cycles = 0.0
        if move and not move.turned and meter.unbroken and (move.across_gap or not meter.unseen):
            cycles = abs(move.delta)
        if self._countable:
            self.exposure += (cycles + deferred) * min(self.factor, meter.factor)
            meter.factor = self.factor
        elif move and move.across_gap:
            meter.deferred = cycles
        meter.unbroken, meter.unseen, meter.interrupted = self._countable, False, False

    def save_meter(self) -> list[Any] | None:
        meter = self.meter
        return [meter.counter.save(), meter.factor, meter.unbroken] if meter else None

    def restore_meter(self, saved: list[Any]) -> None:
        if self.meter:
            counter, self.meter.factor, self.meter.unbroken = saved
            self.meter.counter.restore(counter)
            self.meter.interrupted = True

    def pace(self) -> float:
        """Exposure a second for one unit: as it is now, or averaged if it comes and goes."""
        if self.paused:
            self._pace_marks = [(self.clock, self.exposure)] * 2
            return 0.0
        if not (self.counts_cycles or self.cycled):
            return self.factor / HOUR if self.mode is Mode.HELD else 0.0
        if self.clock - self._pace_marks[1][0] >= 6 * HOUR:
            self._pace_marks = [self._pace_marks[1], (self.clock, self.exposure)]
        since, exposure = self._pace_marks[0]
        return (self.exposure - exposure) / (self.clock - since) if self.clock > since else 0.0
