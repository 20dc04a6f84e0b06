"""One unit's good and bad readings, turned into time and into events."""

import math
from typing import TYPE_CHECKING, Any

from labmon.engine.checks import Check
from labmon.engine.environment import Environment, Mode, Stamp
from labmon.engine.events import EventType
from labmon.engine.state import Unit, UnitStatus

if TYPE_CHECKING:
    from labmon.engine.detector import Detector

GLITCH_ALERTS = (3, 10, 100, 1000)
_SHORT_BREAK = 60.0  # with cycled power, shorter breaks stay inside a span

# A unit's open span: its first and latest stamp, the seconds and exposure in it that were not
# earned, and the seconds of those in which the unit may have run. Equal ones are summed once.
OpenSpan = tuple[Stamp, Stamp, float, float, float]


class Watch:
    def __init__(self, detector: "Detector", unit: Unit, environment: Environment) -> None:
        self._detector, self.unit, self.environment = detector, unit, environment
        self.checks: list[Check] = []
        self.active = True
        self.gap_until = 0.0  # the end of a silence that the unit has not yet read good after
        self.anchor: Stamp | None = None  # its last good reading
        self._opened: Stamp | None = None
        self._lost = (0.0, 0.0, 0.0)
        self._forfeited = False

    def open_span(self) -> OpenSpan | None:
        if self._opened is None or self.anchor is None:
            return None
        return (self._opened, self.anchor, *self._lost)

    def restart_span(self, stamp: Stamp | None) -> None:
        self._opened = self.anchor = stamp
        self._lost = (0.0, 0.0, 0.0)

    def close_span(self) -> None:
        if (span := self.open_span()) and span[0] is not span[1]:
            self._detector.book.close(self.unit.number, span)
        self.restart_span(self.anchor)

    def forfeit(self) -> None:
        """The interval now under way cannot be vouched for."""
        self._forfeited = True

    def set_baseline(self, channel: str, value: float) -> None:
        self._detector.emit(EventType.BASELINE, self.unit, channel=channel, value=value)

    def good(self, check: Check, stamp: Stamp) -> None:
        if check.first_bad:
            self._recover(check)
            if not self.active:
                return
        check.good = stamp
        if len(self.checks) > 1:
            stamps = [each.good for each in self.checks if each.good]
            if len(stamps) < len(self.checks):
                return
            if self.anchor:  # the unit is proven only as far as its slowest channel
                stamp = min(stamps, key=lambda each: each.clock)
            elif any(each.first_bad for each in self.checks):
                return
        anchor = self.anchor
        if anchor is None:
            self._start(stamp)
        elif stamp.clock <= anchor.clock or stamp.clock < self.gap_until:
            return
        elif (
            stamp.stretch is anchor.stretch
            and stamp.stretch
            and not (self.gap_until or self._forfeited)
        ):
            self.anchor = stamp
        elif self.environment.mode is Mode.UNKNOWN and (
            stamp.clock < self.gap_until + self._detector.gap and self.gap_until
        ):
            return  # the conditions on this side of the gap are about to be read
        else:
            self._cross_break(anchor, stamp)
        if stamp.clock >= self._detector.end:
            self._detector.retire(self)

    def _start(self, stamp: Stamp) -> None:
        self.restart_span(stamp)
        self.gap_until, self._forfeited = 0.0, False
        if self.unit.status is not UnitStatus.RUNNING:
            self._detector.book.started.append(self.unit.number)

    def _cross_break(self, before: Stamp, after: Stamp) -> None:
        """Pass over an interval that earns no time. Cycles that were counted in it stand."""
        seconds = after.clock - before.clock
        ran = max(seconds - (after.idle - before.idle), 0.0)
        short = _SHORT_BREAK if self.environment.cycled else 0.0
        if self.gap_until or (before.stretch and seconds > short):
            self.close_span()
        keeps_cycles = self.environment.counts_cycles and not self._forfeited
        exposure = 0.0 if keeps_cycles else after.exposure - before.exposure
        self._lost = (self._lost[0] + seconds, self._lost[1] + exposure, self._lost[2] + ran)
        self.anchor = after
        if self.gap_until or (after.stretch and seconds > short):
            self.close_span()
        if self.gap_until:
            self._detector.book.note_gap(self.unit.number, before, after)
        self.gap_until, self._forfeited = 0.0, False

    def lose_time_until(self, clock: float, idle: float) -> None:
        """The unit leaves without reading good again: it may have run since its last good one."""
        self.close_span()
        if self.anchor and (ran := clock - self.anchor.clock - (idle - self.anchor.idle)) > 0:
            self._detector.book.lose(self.unit.number, self.anchor.clock, clock, ran)
        self.restart_span(None)

    def bad(self, check: Check, stamp: Stamp, value: float, fault: str) -> None:
        if check.first_bad is None and not self._suspect(check, stamp, value, fault):
            return
        if not self.environment.supplies:
            check.bad_count += 1
            enough = check.bad_count >= check.needed
        else:  # each but the last must have had a good reading of the supply after it
            check.unconfirmed.append(stamp.clock)
            enough = check.bad_count >= max(check.needed - 1, 1)
        if enough and self.unit.status is UnitStatus.RUNNING:
            self._detector.fail(self, check, "limit")
        elif enough and self.unit.status is UnitStatus.WAITING:
            self._detector.ask_for_ruling(self, check)

    def _suspect(self, check: Check, stamp: Stamp, value: float, fault: str) -> bool:
        detector, anchor = self._detector, self.anchor
        after_gap = bool(self.gap_until and anchor)
        if stamp.clock > detector.end and not (
            after_gap and anchor and anchor.clock < detector.end
        ):
            detector.retire(self)  # it went bad only after the test was over
            return False
        check.good = check.good if anchor else None
        check.first_bad = {
            "at": min(stamp.clock, detector.end),
            "channel": check.channel,
            "value": value if math.isfinite(value) else None,
            "detail": f"{check.channel} read {fault}",
            "conditions_held": stamp.stretch is not None,
            "after_gap": after_gap,
            "conditions": self._conditions(),
            "idle": stamp.idle - anchor.idle if anchor else 0.0,
        }
        detector.suspect(self, check.first_bad)
        return True

    def _conditions(self) -> dict[str, float | None]:
        clock = self.environment.clock
        return {
            gate.band.channel: (
                gate.value if clock < gate.stale_at and math.isfinite(gate.value) else None
            )
            for gate in self.environment.gates
        }

    def _recover(self, check: Check) -> None:
        if self.unit.status is not UnitStatus.RUNNING:
            check.forget_bad()
            self._detector.clear(self, None)
        else:
            self._detector.glitch(self, check)

    def weigh_power(self) -> None:
        """Confirm bad readings that a good supply reading followed; drop them if it was lost."""
        proven = min(gate.proven_at for gate in self.environment.supplies)
        for check in self.checks:
            confirmed = sum(clock < proven for clock in check.unconfirmed)
            check.bad_count += confirmed
            check.unconfirmed = check.unconfirmed[confirmed:] if self.environment.powered else []
            if check.first_bad and not (check.bad_count or check.unconfirmed):
                check.forget_bad()
                self._detector.clear(self, "a loss of power explains it")

    @property
    def is_suspect(self) -> bool:
        return any(check.first_bad for check in self.checks)

    def save(self) -> dict[str, Any]:
        saved = {}
        for check in self.checks:
            own = check.save()
            if own is not None or check.first_bad:
                saved[check.name] = [own, check.first_bad, check.bad_count]
        return saved

    def restore(self, saved: dict[str, Any]) -> None:
        for check in self.checks:
            own, check.first_bad, check.bad_count = saved.get(check.name, (None, None, 0))
            if own is not None:
                check.restore(own)
