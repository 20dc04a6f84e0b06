"""The whole station at a glance: what `labmon status` and the page show."""

from collections.abc import Mapping
from typing import Any

from labmon.engine.messages import as_message
from labmon.engine.state import StationState
from labmon.engine.station import Station
from labmon.engine.tables import goal_rows
from labmon.text import timestamp

MAX_OPEN_ALERTS_SHOWN = 200


def open_alerts(state: StationState) -> list[dict[str, Any]]:
    """Critical ones first, so that a flood of others cannot push a reject out; then the newest."""
    ranked = sorted(
        state.open_alerts.values(),
        key=lambda each: (each.data["severity"] != "critical", -each.seq),
    )
    return [as_message(a, state.name, state.simulated) for a in ranked[:MAX_OPEN_ALERTS_SHOWN]]


def overview(
    station: Station, health: Mapping[str, Mapping[str, Any]] | None = None
) -> dict[str, Any]:
    """`health` is None when no service is running."""
    state = station.state
    tests = {name: station.summary(name) for name in state.tests}
    return {
        "station": state.name,
        "time": timestamp(station.now.wall),
        "simulated": state.simulated,
        "service": "stopped" if health is None else "running",
        "tests": tests,
        "instruments": dict(health or {}),
        "alerts": open_alerts(state),
        "alerts_open": len(state.open_alerts),
        "derating": station.derating.table(),
        "goals": goal_rows(state, tests),
    }
