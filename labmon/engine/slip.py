"""Judges a motor: has it moved as far as it was told to?

The two counters are never read at the same instant. So each reading of `moved` is bracketed by
a reading of `commanded` before it and one after, which bound the true difference. The motor has
slipped only when those bounds cannot be reconciled with all its earlier ones.
"""

import math
from collections import deque
from typing import TYPE_CHECKING, Any, NamedTuple

from labmon.engine.checks import Check, Reader
from labmon.engine.counters import Counter, Move
from labmon.engine.environment import Stamp
from labmon.engine.gates import describe_reading
from labmon.engine.spec import Steps, for_slot
from labmon.text import figure

if TYPE_CHECKING:
    from labmon.engine.watch import Watch

_KEPT_READINGS = 256


class _Command(NamedTuple):
    started: float
    ended: float
    position: float


class _Unjudged(NamedTuple):
    stamp: Stamp
    position: float  # in commanded steps
    before: _Command


class SlipCheck(Check):
    def __init__(self, watch: "Watch", steps: Steps, gap: float) -> None:
        slot = watch.unit.slot
        super().__init__(watch, "steps", for_slot(steps.moved, slot), steps.readings, gap)
        self._steps, self._commanded_channel = steps, for_slot(steps.commanded, slot)
        gear = abs(steps.ratio)
        self._commanded = Counter(steps.bits, steps.max_rate, gap, steps.reverses)
        self._moved = Counter(
            steps.moved_bits or steps.bits,
            steps.max_rate and steps.max_rate / gear,
            gap,
            steps.reverses,
            jitter=steps.tolerance / gear + 1,
            can_jump=True,
        )
        self._commanded_position = self._moved_position = self._direction = 0.0
        self._commands: deque[_Command] = deque(maxlen=_KEPT_READINGS)
        self._unjudged: deque[_Unjudged] = deque(maxlen=_KEPT_READINGS)
        self._offset: tuple[float, float] | None = None  # bounds on commanded less moved
        self._doubtful = False
        self._interrupted: set[int] = set()

    def readers(self) -> list[tuple[str, Reader]]:
        return [(self._commanded_channel, self._read_commanded), (self.channel, self._read_moved)]

    def _start_afresh(self) -> None:
        if self._offset is not None:
            self.watch.forfeit()
        self._offset, self._doubtful = None, False
        self._commands.clear()
        self._unjudged.clear()

    def _move(self, counter: Counter, value: float, started: float, ended: float) -> Move:
        move = counter.read(value, started, ended, id(counter) in self._interrupted)
        self._interrupted.discard(id(counter))
        if move is None:
            self._start_afresh()
            return Move(0.0)
        if move.across_gap:  # a bracket as wide as the gap would let any slip through
            self._commands.clear()
            self._unjudged.clear()
        self._doubtful |= not move.sure
        return move

    def _read_commanded(self, value: float, stamp: Stamp, started: float) -> None:
        if not math.isfinite(value):
            return
        delta = self._move(self._commanded, value, started, stamp.clock).delta
        if delta * self._direction < 0 and not self._steps.reverses:
            self._start_afresh()  # around a turn, two readings do not bound what lay between
        self._direction = delta or self._direction
        self._commanded_position += delta
        after = _Command(started, stamp.clock, self._commanded_position)
        self._commands.append(after)
        latest = None
        while self._unjudged and self._unjudged[0].stamp.clock <= started:
            latest = self._unjudged.popleft()
        if latest:
            self._judge(latest, after)

    def _read_moved(self, value: float, stamp: Stamp, started: float) -> None:
        if not math.isfinite(value):
            self.hear(stamp.clock)
            self._unjudged.clear()
            self.watch.bad(self, stamp, value, describe_reading(value))
            return
        delta = self._move(self._moved, value, started, stamp.clock).delta
        self._moved_position += delta * self._steps.ratio
        earlier = (c for c in reversed(self._commands) if c.ended <= started < c.ended + self.gap)
        if before := next((c for c in earlier if c.started < stamp.clock), None):
            self._unjudged.append(_Unjudged(stamp, self._moved_position, before))

    def _judge(self, reading: _Unjudged, after: _Command) -> None:
        self.hear(reading.stamp.clock)
        low, high = sorted((reading.before.position, after.position))
        if self._steps.reverses and self._steps.max_rate:
            reach = self._steps.max_rate * (after.ended - reading.before.started)
            detour = max(reach - (high - low), 0.0) / 2
            low, high = low - detour, high + detour
        low, high = low - reading.position, high - reading.position
        if self._offset is not None:
            slip = max(low - self._offset[1], self._offset[0] - high)
            tolerance = self._steps.tolerance + 1e-6  # a gear ratio leaves rounding error
            if slip <= tolerance:
                low = max(self._offset[0], low - tolerance)
                high = min(self._offset[1], high + tolerance)
            elif self._doubtful:
                self._start_afresh()
            else:
                fault = f"at least {figure(slip)} steps from where it was commanded"
                self.watch.bad(self, reading.stamp, slip, fault)
                return
        self._offset, self._doubtful = (low, high), False
        self.watch.good(self, reading.stamp)

    def skip(self, clock: float) -> None:
        super().skip(clock)
        if self.first_bad:  # keep the offset, or a pause would forgive the slip
            self._commands.clear()
            self._unjudged.clear()
        else:
            self._start_afresh()

    def save(self) -> Any:
        positions = [self._commanded_position, self._moved_position, self._direction]
        return [self._commanded.save(), self._moved.save(), positions, self._offset, self._doubtful]

    def restore(self, saved: Any) -> None:
        commanded, moved, positions, offset, self._doubtful = saved
        self._commanded.restore(commanded)
        self._moved.restore(moved)
        self._commanded_position, self._moved_position, self._direction = positions
        self._offset = tuple(offset) if offset else None
        self._interrupted = {id(self._commanded), id(self._moved)}
