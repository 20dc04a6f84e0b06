"""Brings a station's ledger in line with its config. A begun test's plan cannot drift."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from labmon.engine import checkpoint
from labmon.engine.events import Event, EventType, list_some
from labmon.engine.spec import PLAN_KEYS, LifeTestSpec, RigSpec, as_stored
from labmon.engine.state import WATCHED, LifeTest, Phase, StationState
from labmon.engine.station import Station
from labmon.errors import InputError
from labmon.stats.plans import BinomialPlan, Plan, anytime_tuning, make_plan

_LEFT_THE_CONFIG = "the test is no longer in the config"
_COUNTING_KEYS = ("basis", "steps", "cycles", "conditions", "powered", "acceleration", "gap")


def plan_of(spec: LifeTestSpec) -> Plan | BinomialPlan | None:
    if spec.plan is None:
        return None
    return make_plan(**{key: value for key, value in spec.plan.items() if key != "trial"})


def _differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [key for key in {**before, **after} if before.get(key) != after.get(key)]


def _changed_paths(before: Any, after: Any, path: str = "") -> Iterator[str]:
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        for key in _differing(before, after):
            yield from _changed_paths(before.get(key), after.get(key), f"{path}{key}.")
    else:
        yield path[:-1]


def conflicts(state: StationState, specs: Mapping[str, LifeTestSpec]) -> list[str]:
    """Why these specs cannot simply take the place of those on record."""
    found = []
    for name, spec in specs.items():
        test = state.tests.get(name)
        if test is None or not test.has_begun:
            continue
        changed = _differing(as_stored(test.spec), as_stored(spec))
        if "basis" in changed:
            found.append(f"tests.{name}.basis: cannot change once begun; give the test a new name")
        elif drifted := [key for key in changed if key in PLAN_KEYS]:
            found.append(
                f"tests.{name}.{drifted[0]}: differs from what the test began with; put it back, "
                f'or run `labmon test amend {name} --reason "..."`'
            )
        dropped = set(test.spec.slots).difference(spec.slots) if test.stop is None else ()
        if in_use := sorted(slot for slot in dropped if test.slots[slot].status in WATCHED):
            found.append(
                f"tests.{name}.slots: {list_some(in_use)} still in use; "
                f"run `labmon unit remove {name} {in_use[0]}` first"
            )
    return found


def _plan_data(spec: LifeTestSpec, *, tune: bool) -> dict[str, Any]:
    plan = plan_of(spec)
    data: dict[str, Any] = {"plan_table": plan.to_dict() if plan else None}
    if tune:
        timed = plan if isinstance(plan, Plan) else None
        horizon, guess = (timed.horizon, timed.mtbf_guess) if timed else (None, None)
        data["tuning"] = anytime_tuning(horizon, guess, spec.confidence)
    return data


def _refit(station: Station, test: LifeTest) -> None:
    """Fit a detector to its test's spec. If its way of counting changes, one interval is a gap."""
    detector = station.detectors.get(test.name)
    if detector is None:
        return
    old, new, paces = detector.spec, test.spec, station.state.rig.paces
    if (
        any(getattr(old, key) != getattr(new, key) for key in _COUNTING_KEYS)
        or any(paces.get(name) != pace for name, pace in detector.paces.items())
        or not set(old.slots) <= set(new.slots)
    ):
        station.attach(test, checkpoint.save(detector, station.now.clock))
    elif (old.limits, old.slots) != (new.limits, new.slots):
        detector.take_limits_and_slots()
        station.route()
    else:
        detector.spec = new


def add_tests(station: Station, specs: Mapping[str, LifeTestSpec]) -> None:
    """Enter the tests that the ledger does not know yet, without starting them."""
    for name, spec in specs.items():
        if name not in station.state.tests:
            plan = _plan_data(spec, tune=True)
            station.recorder.emit(EventType.TEST_CREATED, name, spec=as_stored(spec), **plan)
            station.attach(station.state.tests[name], None)


def set_rig(station: Station, rig: RigSpec) -> None:
    stored = as_stored(rig)
    before = as_stored(station.state.rig)
    if stored != before:
        changes = list_some(_changed_paths(before["settings"], stored["settings"]))
        station.derating.record(everything=True)
        station.recorder.emit(EventType.CONFIG_CHANGED, rig=stored, changes=changes)
        station.derating.reconfigure()


def configure(station: Station, rig: RigSpec, specs: Mapping[str, LifeTestSpec]) -> None:
    """Record every change, and start the tests that are new. A refusal changes nothing."""
    if found := conflicts(station.state, specs):
        raise InputError("\n".join(found))
    set_rig(station, rig)
    add_tests(station, specs)
    for name, test in station.state.tests.items():
        if name not in specs:
            if test.phase in (Phase.NEW, Phase.RUNNING):
                station.set_paused(test, True, by=None, reason=_LEFT_THE_CONFIG)
                station.recorder.alert(
                    "config", "warning", f"{name} is paused: {_LEFT_THE_CONFIG}", name
                )
            continue
        stored = as_stored(specs[name])
        if test.stop is None and (changed := _differing(as_stored(test.spec), stored)):
            plan = {} if test.has_begun else _plan_data(specs[name], tune=True)
            changes = ", ".join(changed)
            station.recorder.emit(
                EventType.TEST_RECONFIGURED, name, spec=stored, changes=changes, **plan
            )
        _refit(station, test)
        dropped = test.pause and test.pause.data == {"by": None, "reason": _LEFT_THE_CONFIG}
        if test.phase is Phase.PAUSED and dropped and (test.stretches or not test.spec.hold):
            station.set_paused(test, False, by=None, reason="the test is back in the config")
    station.start_tests()


def amend(station: Station, test: LifeTest, edited: LifeTestSpec, by: str, reason: str) -> Event:
    """Take the plan's keys from the edited config."""
    if edited.basis != test.spec.basis:
        raise InputError(f"tests.{test.name}.basis: cannot be amended; give the test a new name")
    spec = replace(test.spec, **{key: getattr(edited, key) for key in PLAN_KEYS})
    changed = _differing(as_stored(test.spec), as_stored(spec))
    if not changed:
        raise InputError(
            f"test {test.name}: the config changes none of {', '.join(PLAN_KEYS)}; edit it first"
        )
    replan = "plan" in changed or not test.has_begun
    event = station.recorder.emit(
        EventType.TEST_AMENDED,
        test.name,
        spec=as_stored(spec),
        changes=", ".join(changed),
        by=by,
        reason=reason,
        **(_plan_data(spec, tune=not test.has_begun) if replan else {}),
    )
    _refit(station, test)
    station.revise(test, event)
    return event
