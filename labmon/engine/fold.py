"""Events to state: one rule for each type of event."""

import math
from collections.abc import Callable, Iterable

from labmon.engine.events import Event, EventType, Moment
from labmon.engine.exposure import BEFORE_LABMON, Span
from labmon.engine.spec import HOUR, LifeTestSpec, RigSpec
from labmon.engine.state import (
    WATCHED,
    Excursion,
    Failure,
    Gap,
    LifeTest,
    Phase,
    StationState,
    Unit,
    UnitStatus,
)
from labmon.stats.plans import plan_from_dict

VERDICT_ALERTS = ("accept", "reject", "near_reject")


def fold(events: Iterable[Event]) -> StationState:
    state = StationState()
    for event in events:
        apply(state, event)
    return state


def apply(state: StationState, event: Event) -> None:
    state.seq, state.clock = event.seq, event.clock
    state.timeline.note(Moment(event.clock, event.wall))
    _apply_to_station(state, event)
    if event.test is not None and (rule := _TEST_RULES.get(event.type)):
        rule(state.tests[event.test], event)


def _apply_to_station(state: StationState, event: Event) -> None:
    data = event.data
    match event.type:
        case EventType.STATION_CREATED:
            state.name, state.simulated = data["name"], data["simulated"]
        case EventType.CONFIG_CHANGED:
            state.rig = RigSpec.from_dict(data["rig"])
        case EventType.SERVICE_STARTED | EventType.SERVICE_FROZEN:
            state.downtime.append((event.clock - data["down_seconds"], event.clock))
        case EventType.TEST_CREATED if event.test:
            state.tests[event.test] = LifeTest(event.test)
        case EventType.INSTRUMENT_IDENTIFIED:
            state.identities[data["instrument"]] = event
        case EventType.INSTRUMENT_DOWN:
            state.instruments_down.add(data["instrument"])
        case EventType.INSTRUMENT_UP:
            state.instruments_down.discard(data["instrument"])
        case EventType.PART_STRESSED:
            state.worst_stress[data["part"]] = event
        case EventType.ALERT if data["severity"] != "info":
            state.open_alerts[event.seq] = event
        case EventType.ACKNOWLEDGED:
            for seq in data["alerts"]:
                state.open_alerts.pop(seq, None)
        case EventType.VERDICT if data["verdict"] != data["previous"]:
            # An alert about a verdict that no longer stands would mislead a late subscriber.
            for alert in list(state.open_alerts.values()):
                if alert.test == event.test and alert.data["kind"] in VERDICT_ALERTS:
                    del state.open_alerts[alert.seq]


def _add_unit(test: LifeTest, slot: str, serial: str, clock: float) -> None:
    test.slots[slot] = Unit(len(test.units), slot, serial, clock)
    test.units.append(test.slots[slot])


def _configured(test: LifeTest, event: Event) -> None:
    before, test.spec = set(test.spec.slots), LifeTestSpec.from_dict(event.data["spec"])
    if "plan_table" in event.data:
        table = event.data["plan_table"]
        test.plan = plan_from_dict(table) if table else None
    test.tuning = event.data.get("tuning", test.tuning)
    if not test.has_begun:
        for slot in before.difference(test.spec.slots):
            _take_out(test, test.slots[slot], event.clock)
    for slot in test.spec.slots:
        serial = test.spec.serials.get(slot)
        if slot not in before:
            _add_unit(test, slot, serial or slot, event.clock)
        elif serial and not test.has_begun:
            test.slots[slot].serial = serial


def _running(test: LifeTest, event: Event) -> None:
    test.phase, test.pause = Phase.RUNNING, None
    test.stretches.append((event.clock, math.inf))


def _halt(test: LifeTest, clock: float) -> None:
    test.stretches = [(start, min(end, clock)) for start, end in test.stretches if start <= clock]
    for excursion in test.open_excursions.values():
        excursion.end = max(clock, excursion.start)
    test.open_excursions.clear()


def _paused(test: LifeTest, event: Event) -> None:
    test.phase, test.pause = Phase.PAUSED, event
    _halt(test, event.clock)


def _stopped(test: LifeTest, event: Event) -> None:
    test.phase, test.stop = Phase.STOPPED, event
    _halt(test, test.end)
    test.log.end_at(test.end)


def _excursion_began(test: LifeTest, event: Event) -> None:
    data = event.data
    excursion = Excursion(data["role"], data["channel"], data["cause"], data["at"])
    excursion.worst = data["value"]
    test.excursions.append(excursion)
    test.open_excursions[data["band"]] = excursion


def _excursion_ended(test: LifeTest, event: Event) -> None:
    excursion = test.open_excursions.pop(event.data["band"])
    excursion.end = event.data["at"]
    if event.data["worst"] is not None:
        excursion.worst = event.data["worst"]


def _rate_checked(test: LifeTest, event: Event) -> None:
    test.rate_doubt = None if event.data["trend"] == "none" else event


def _unit(test: LifeTest, event: Event) -> Unit:
    return test.units[int(event.data["unit"])]


def _units_started(test: LifeTest, event: Event) -> None:
    for number in event.units:
        unit = test.units[number]
        unit.status = UnitStatus.RUNNING
        unit.started = event.clock if unit.started is None else unit.started
        test.unresolved.pop(number, None)


def _never_good(test: LifeTest, event: Event) -> None:
    _unit(test, event).status = UnitStatus.NEVER_GOOD


def _take_out(test: LifeTest, unit: Unit, clock: float) -> None:
    if unit.status != UnitStatus.REMOVED:
        unit.status, unit.left = UnitStatus.REMOVED, clock
        test.unresolved.pop(unit.number, None)


def _removed(test: LifeTest, event: Event) -> None:
    _take_out(test, _unit(test, event), event.clock)


def _replaced(test: LifeTest, event: Event) -> None:
    _removed(test, event)
    _add_unit(test, event.data["slot"], event.data["new_serial"], event.clock)


def _repaired(test: LifeTest, event: Event) -> None:
    unit = _unit(test, event)
    unit.status, unit.glitches, unit.baselines = UnitStatus.WAITING, 0, {}
    unit.repairs.append(event.clock)
    test.unresolved.pop(unit.number, None)
    test.log.end_voids(unit.number, event.clock)


def _baseline(test: LifeTest, event: Event) -> None:
    _unit(test, event).baselines[event.data["channel"]] = event.data["value"]


def _suspect(test: LifeTest, event: Event) -> None:
    test.unresolved[event.data["unit"]] = event.data["at"]


def _cleared(test: LifeTest, event: Event) -> None:
    test.unresolved.pop(event.data["unit"], None)


def _glitch(test: LifeTest, event: Event) -> None:
    _unit(test, event).glitches += 1
    if not event.data["still_suspect"]:
        _cleared(test, event)


def _failure(test: LifeTest, event: Event) -> None:
    data = event.data
    unit = _unit(test, event) if data["unit"] is not None else None
    failure = test.failures[event.seq] = Failure(event, data["at"], unit)
    for other in data.get("together_with", ()):
        failure.common_cause = test.failures[other].common_cause = True
    if unit is None or data.get("ran_on"):
        return
    repaired = min((clock for clock in unit.repairs if clock > failure.at), default=math.inf)
    if data.get("back_dated"):
        test.log.void(unit.number, failure.at, repaired)
    if repaired == math.inf and unit.status in WATCHED:
        unit.status = UnitStatus.FAILED
        test.unresolved.pop(unit.number, None)


def _classified(test: LifeTest, event: Event) -> None:
    failure = test.failures[event.data["failure"]]
    failure.relevant, failure.classification = event.data["relevant"], event


def _reviewed(test: LifeTest, event: Event) -> None:
    given = {key: event.data[key] for key in ("status", "mode", "cause", "corrective_action")}
    test.failures[event.data["failure"]].review = {k: text for k, text in given.items() if text}


def _spans(test: LifeTest, event: Event) -> None:
    for row in event.data["spans"]:
        test.log.add(Span.from_row(row))


def _gap(test: LifeTest, event: Event) -> None:
    test.gaps[event.seq] = Gap(event)


def _entered(test: LifeTest, event: Event) -> None:
    test.entries[event.seq] = event


def _credit(test: LifeTest, event: Event) -> None:
    _entered(test, event)
    gap, seconds = test.gaps[event.data["gap"]], event.data["seconds"]
    gap.credit, data = event, gap.event.data
    exposure = seconds / HOUR * data["factor"] if test.spec.basis == "hours" else 0.0
    amounts = (seconds, exposure, -seconds)
    test.log.add(Span(gap.event.units, data["start"], data["end"], *amounts, "credited", event.seq))


def _imported(test: LifeTest, event: Event) -> None:
    _entered(test, event)
    among = len(event.units) or 1
    amounts = (event.data["hours"] * HOUR / among, event.data["exposure"] / among, 0.0)
    test.log.add(Span(event.units, BEFORE_LABMON, BEFORE_LABMON, *amounts, "imported", event.seq))


def _revoked(test: LifeTest, event: Event) -> None:
    entry = test.entries.pop(event.data["entry"])
    test.log.revoke(entry.seq)
    if entry.type == EventType.CREDIT:
        test.gaps[entry.data["gap"]].credit = None
    for failure in test.failures.values():
        if failure.event.data.get("imported_with") == entry.seq:
            failure.revoked = True


_TEST_RULES: dict[EventType, Callable[[LifeTest, Event], None]] = {
    EventType.TEST_CREATED: _configured,
    EventType.TEST_RECONFIGURED: _configured,
    EventType.TEST_AMENDED: _configured,
    EventType.TEST_STARTED: _running,
    EventType.TEST_RESUMED: _running,
    EventType.TEST_PAUSED: _paused,
    EventType.TEST_STOPPED: _stopped,
    EventType.EXCURSION_BEGAN: _excursion_began,
    EventType.EXCURSION_ENDED: _excursion_ended,
    EventType.VERDICT: lambda test, event: test.revisions.append(event),
    EventType.RATE_CHECKED: _rate_checked,
    EventType.UNITS_STARTED: _units_started,
    EventType.UNIT_NEVER_GOOD: _never_good,
    EventType.UNIT_REPLACED: _replaced,
    EventType.UNIT_REPAIRED: _repaired,
    EventType.UNIT_REMOVED: _removed,
    EventType.BASELINE: _baseline,
    EventType.SUSPECT: _suspect,
    EventType.SUSPECT_CLEARED: _cleared,
    EventType.GLITCH: _glitch,
    EventType.FAILURE: _failure,
    EventType.FAILURE_CLASSIFIED: _classified,
    EventType.FAILURE_REVIEWED: _reviewed,
    EventType.TRIALS: _entered,
    EventType.SPANS: _spans,
    EventType.GAP: _gap,
    EventType.CREDIT: _credit,
    EventType.HOURS_IMPORTED: _imported,
    EventType.REVOKED: _revoked,
}
