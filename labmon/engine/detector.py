"""One test's readings to events."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from labmon.engine.book import Book, span_of
from labmon.engine.checks import Check, LimitCheck, Reader
from labmon.engine.environment import Environment
from labmon.engine.events import Event, EventType
from labmon.engine.recorder import Recorder
from labmon.engine.slip import SlipCheck
from labmon.engine.spec import Pace, for_slot, split_channel
from labmon.engine.state import WATCHED, LifeTest, Unit
from labmon.engine.summary import Live
from labmon.engine.surroundings import Surroundings
from labmon.engine.watch import GLITCH_ALERTS, OpenSpan, Watch

_Route = list[tuple[str, Reader, Check]]
_UNKNOWN_PACE = Pace(every=0.0, gap=0.0)
_MOST_COMPANIONS = 5
LIMIT_GONE = "its limit has left the config"


class FirstBad(NamedTuple):
    """The moment to capture a waveform, from the first of the unit's channels that has one."""

    test: str
    unit: int
    at: float
    channels: tuple[str, ...]


class Detector:
    def __init__(self, test: LifeTest, recorder: Recorder, clock: float) -> None:
        self.test, self._recorder = test, recorder
        self._take_spec()
        self.end = test.end
        self.book = Book(test, recorder)
        self.surroundings = Surroundings(test, recorder, self._gap_of, clock)
        self.watches: dict[int, Watch] = {}
        self.suspects: dict[int, Watch] = {}
        self.first_bads: list[FirstBad] = []  # for the service to take
        self._wants_closing = False
        # Where exposure accrues unevenly, only closing every span places a failure exactly.
        self._uneven = test.spec.basis == "cycles" or any(
            [*(m.channel for m in test.spec.acceleration), *(b.cycled for b in test.spec.powered)]
        )
        for unit in test.slots.values():
            self.watch(unit)

    def _take_spec(self) -> None:
        spec = self.spec = self.test.spec
        channels = {for_slot(c, slot) for c in spec.channels() for slot in spec.slots}
        known = self._recorder.state.rig.paces
        self.paces = {
            name: known.get(name, _UNKNOWN_PACE) for name, _ in map(split_channel, channels)
        }
        self.gap = spec.gap or max((pace.gap for pace in self.paces.values()), default=0.0)
        needed = [limit.readings for limit in spec.limits]
        needed += [spec.steps.readings] if spec.steps else []
        # A unit that is being read has shown by then whether it is alive.
        self._lag = self.gap + max((limit.unchanged or 0 for limit in spec.limits), default=0)
        self.patience = self._lag + self.gap * max(needed, default=0)
        self._routes: dict[str, dict[Environment, _Route]] | None = None

    def _gap_of(self, channel: str) -> float:
        return self.spec.gap or self.paces[split_channel(channel)[0]].gap

    def _limit_checks(self, watch: Watch) -> list[Check]:
        channels = [for_slot(limit.channel, watch.unit.slot) for limit in self.spec.limits]
        return [
            LimitCheck(watch, f"{index} {channel}", channel, limit, self._gap_of(channel))
            for index, (channel, limit) in enumerate(zip(channels, self.spec.limits, strict=True))
        ]

    def watch(self, unit: Unit) -> None:
        if unit.status not in WATCHED or unit.slot not in self.surroundings.of_slot:
            return
        watch = Watch(self, unit, self.surroundings.of_slot[unit.slot])
        watch.checks = self._limit_checks(watch)
        if steps := self.spec.steps:
            gap = max(self._gap_of(for_slot(c, unit.slot)) for c in (steps.commanded, steps.moved))
            watch.checks.append(SlipCheck(watch, steps, gap))
        self.watches[unit.number], self._routes = watch, None

    def take_limits_and_slots(self) -> None:
        """Take up edited limits and added slots, with no gap for the units being watched."""
        self._take_spec()
        clock = self._recorder.now.clock
        for watch in self.watches.values():
            before = {check.name: check for check in watch.checks}
            limits = self._limit_checks(watch)
            for check in limits:
                check.take_over(before.get(check.name), clock)
            watch.checks = limits + [c for c in watch.checks if isinstance(c, SlipCheck)]
            if watch.unit.number in self.suspects:
                self.clear(watch, LIMIT_GONE)
        for slot in self.surroundings.add_slots(clock):
            self.watch(self.test.slots[slot])

    def retire(self, watch: Watch) -> None:
        watch.close_span()
        watch.active = False
        self.watches.pop(watch.unit.number, None)
        self.suspects.pop(watch.unit.number, None)

    def release(self, watch: Watch) -> None:
        """Stop watching a unit at an operator's word, or at the end of the test."""
        environment = watch.environment
        environment.advance(self._recorder.now.clock)
        if watch.anchor and environment.clock - watch.anchor.clock > self._lag:
            watch.lose_time_until(environment.clock, environment.idle)
        self.retire(watch)

    def stop_at(self, end: float) -> None:
        """Go on reading only the units that have yet to show how they stood at the end."""
        self.end = end
        for watch in list(self.watches.values()):
            first_bad = self.test.unresolved.get(watch.unit.number)
            if first_bad is not None and first_bad > end:
                self.emit(EventType.SUSPECT_CLEARED, watch.unit, detail="the test was over by then")
                self.retire(watch)
            elif first_bad is None and (watch.anchor is None or watch.anchor.clock >= end):
                self.retire(watch)
        self.book.record()

    def _build_routes(self) -> dict[str, dict[Environment, _Route]]:
        routes: dict[str, dict[Environment, _Route]] = defaultdict(lambda: defaultdict(list))
        for watch in self.watches.values():
            for check in watch.checks:
                for channel, reader in check.readers():
                    instrument, key = split_channel(channel)
                    routes[instrument][watch.environment].append((key, reader, check))
        return routes

    def read(self, instrument: str, values: Mapping[str, float], started: float) -> None:
        clock = self._recorder.now.clock
        if self.surroundings.reads(instrument):
            self.surroundings.advance_for(instrument)
            self.weigh_power()
            self.surroundings.read(instrument, values, started)
            self.weigh_power()
        if self._routes is None:
            self._routes = self._build_routes()
        for environment, route in self._routes[instrument].items():
            environment.advance(clock)
            stamp, judging = environment.stamp(), environment.judging
            for key, reader, check in route:
                value = values.get(key)
                if value is None or not check.watch.active:
                    continue
                if judging:
                    reader(value, stamp, started)
                else:
                    check.skip(clock)
        if self._wants_closing:
            self.close_spans()
        elif self.book:
            self.book.record()

    def weigh_power(self) -> None:
        if self.spec.powered:
            for watch in list(self.suspects.values()):
                watch.weigh_power()

    def close_spans(self) -> None:
        self._wants_closing = False
        for watch in self.watches.values():
            watch.close_span()
        self.book.record()

    def emit(self, type: EventType, unit: Unit, **data: Any) -> Event:
        return self._recorder.emit(type, self.test.name, **unit.identity, **data)

    def _alert(self, kind: str, unit: Unit, message: str) -> None:
        name = self.test.name
        self._recorder.alert(kind, "warning", f"{name}: {unit.label} {message}", name)

    def suspect(self, watch: Watch, facts: Mapping[str, Any]) -> None:
        self.suspects[watch.unit.number] = watch
        channels = (facts["channel"], *(check.channel for check in watch.checks))
        self.first_bads.append(FirstBad(self.test.name, watch.unit.number, facts["at"], channels))
        self._wants_closing |= self._uneven
        if watch.unit.number not in self.test.unresolved:
            self.emit(EventType.SUSPECT, watch.unit, at=facts["at"], detail=facts["detail"])

    def clear(self, watch: Watch, why: str | None) -> None:
        """Bad readings came to nothing. A unit that has never read good still awaits a ruling."""
        if watch.is_suspect:
            return
        self.suspects.pop(watch.unit.number, None)
        if watch.unit.status != "never_good" and watch.unit.number in self.test.unresolved:
            self.emit(EventType.SUSPECT_CLEARED, watch.unit, detail=why or "it read good")

    def glitch(self, watch: Watch, check: Check) -> None:
        unit, facts = watch.unit, check.first_bad or {}
        if self.spec.max_glitches and unit.glitches + 1 >= self.spec.max_glitches:
            facts["detail"] = f"glitch {unit.glitches + 1}: {facts['detail']}"
            self.fail(watch, check, "glitches")
            return
        readings = check.bad_count + len(check.unconfirmed)
        check.forget_bad()
        if not watch.is_suspect:
            self.suspects.pop(unit.number, None)
        known = {key: facts[key] for key in ("at", "channel", "value", "detail")}
        self.emit(
            EventType.GLITCH, unit, **known, readings=readings, still_suspect=watch.is_suspect
        )
        if unit.glitches in GLITCH_ALERTS:
            self._alert("glitches", unit, f"has had {unit.glitches} glitches: {facts['detail']}")

    def ask_for_ruling(self, watch: Watch, check: Check) -> None:
        detail = (check.first_bad or {})["detail"]
        self.emit(EventType.UNIT_NEVER_GOOD, watch.unit, detail=detail)
        advice = "Rule on it with `labmon failure add` or `labmon unit remove`"
        self._alert("ruling", watch.unit, f"has never read good: {detail}. {advice}")

    def fail(self, watch: Watch, check: Check, source: str) -> None:
        facts = dict(check.first_bad or {})
        at, idle = facts["at"], facts.pop("idle")
        if watch.anchor and (facts["after_gap"] or not facts["conditions_held"]):
            watch.lose_time_until(at, watch.anchor.idle + idle)
        self.retire(watch)
        self._wants_closing = True
        window = 1.5 * max(pace.every for pace in self.paces.values())
        together = [
            seq
            for seq, other in self.test.failures.items()
            if abs(other.at - at) <= window and other.event.data["source"] in ("limit", "glitches")
        ]
        others_bad = any(
            abs(self.test.unresolved.get(number, math.inf) - at) <= window
            for number, other in self.suspects.items()
            if other.anchor
        )
        failure = self.emit(
            EventType.FAILURE,
            watch.unit,
            **facts,
            occurred=self._recorder.time_of(at),
            source=source,
            together_with=together[-_MOST_COMPANIONS:],
            common_cause=bool(together) or others_bad,
        )
        self._alert("failure", watch.unit, f"failed (#{failure.seq}): {facts['detail']}")

    def grouped_spans(self) -> dict[tuple[OpenSpan, Environment], list[int]]:
        groups: dict[tuple[OpenSpan, Environment], list[int]] = defaultdict(list)
        for number, watch in self.watches.items():
            if span := watch.open_span():
                groups[span, watch.environment].append(number)
        return groups

    def live(self) -> Live:
        self.surroundings.advance()
        spans, silent, pace = [], 0.0, 0.0
        for (span, environment), units in self.grouped_spans().items():
            anchor = span[1]
            if span[0] is not anchor:
                spans.append(span_of(units, span))
            ran = min(environment.clock, self.end) - anchor.clock - environment.idle + anchor.idle
            if ran > self._lag:
                silent += ran * len(units)
            else:
                pace += environment.pace() * len(units)
        return Live(tuple(spans), silent, pace)

    def exposure_still_due(self, before: float) -> float:
        """At most this much may yet be credited before a time, by units that are being read."""
        self.surroundings.advance()
        return sum(
            (environment.exposure - span[1].exposure) * len(units)
            for (span, environment), units in self.grouped_spans().items()
            if environment.clock - self.patience <= span[1].clock < before
        )
