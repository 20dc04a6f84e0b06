"""Pausing, resuming and stopping tests; trials, notes and acknowledgements."""

from labmon.engine.actions.signature import MAX_NAME, checked, signed
from labmon.engine.events import Event, EventType
from labmon.engine.judge import warn_if_near_reject
from labmon.engine.state import LifeTest, Phase
from labmon.engine.station import Station
from labmon.errors import InputError
from labmon.stats.plans import BinomialPlan

MAX_TRIALS_AT_ONCE = 100_000


def _unless(station: Station, name: str, *phases: Phase) -> LifeTest:
    test = station.state.test(name)
    if test.phase in (Phase.STOPPED, *phases):
        raise InputError(f"test {name} is already {test.phase}")
    return test


def pause(station: Station, *, test: str, by: str, reason: str = "") -> Event:
    """Stop judging and crediting a test's units, until it is resumed."""
    why = signed(by, reason, reason_needed=False)
    return station.set_paused(_unless(station, test, Phase.PAUSED), True, **why)


def resume(station: Station, *, test: str, by: str, reason: str = "") -> Event:
    """Resume a paused test, or start a held one."""
    why = signed(by, reason, reason_needed=False)
    return station.set_paused(_unless(station, test, Phase.RUNNING), False, **why)


def stop(station: Station, *, test: str, by: str, reason: str = "") -> Event:
    """End a test for good."""
    why, life_test = signed(by, reason, reason_needed=False), _unless(station, test)
    station.finish(life_test)
    at = station.now.clock
    event = station.recorder.emit(EventType.TEST_STOPPED, test, at=at, cause="operator", **why)
    station.replay(life_test, f"#{event.seq}, test stopped")
    return event


def add_trials(
    station: Station,
    *,
    test: str,
    passed: bool,
    by: str,
    reason: str = "",
    count: int = 1,
    serial: str | None = None,
) -> Event:
    """Enter the outcome of trials in a pass/fail test, in the order in which they were made."""
    why, life_test = signed(by, reason, reason_needed=False), _unless(station, test)
    if not isinstance(life_test.plan, BinomialPlan):
        raise InputError(f"test {test} has no pass/fail plan")
    if not 1 <= count <= MAX_TRIALS_AT_ONCE:
        raise InputError(f"the count must be from 1 to {MAX_TRIALS_AT_ONCE}")
    serial = checked(serial or "", "the serial", MAX_NAME) or None
    event = station.recorder.emit(
        EventType.TRIALS, test, passed=passed, count=count, serial=serial, **why
    )
    station.replay(life_test, f"#{event.seq}, trials")
    if not passed:
        warn_if_near_reject(life_test, station.recorder)
    return event


def note(station: Station, *, test: str, text: str, by: str, slot: str | None = None) -> Event:
    """Add a note to a test's log, or to that of the unit in one of its slots."""
    life_test = station.state.test(test)
    identity = life_test.unit_in(slot).identity if slot else {}
    text = checked(text, "the note's text", required=True)
    by = signed(by, text)["by"]
    return station.recorder.emit(EventType.NOTE, test, **identity, text=text, by=by)


def acknowledge(
    station: Station, *, by: str, reason: str = "", alerts: tuple[int, ...] | None = None
) -> Event:
    """Acknowledge some open alerts, or all of them."""
    why, open_alerts = signed(by, reason, reason_needed=False), station.state.open_alerts
    chosen = list(dict.fromkeys(open_alerts if alerts is None else alerts))
    if unknown := [seq for seq in chosen if seq not in open_alerts]:
        raise InputError(f"#{unknown[0]} is not an open alert; `labmon alert list` shows them")
    if not chosen:
        raise InputError("no alert is open")
    return station.recorder.emit(EventType.ACKNOWLEDGED, alerts=chosen, **why)
