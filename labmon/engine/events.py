"""What the ledger holds. Types and their data are a stored format: add, never change."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple


class Moment(NamedTuple):
    """`clock` measures durations and never steps; `wall` (Unix seconds) only names the moment."""

    clock: float
    wall: float


class EventType(StrEnum):
    STATION_CREATED = "station_created"
    SERVICE_STARTED = "service_started"
    SERVICE_STOPPED = "service_stopped"
    SERVICE_FROZEN = "service_frozen"
    CLOCK_STEPPED = "clock_stepped"
    CONFIG_CHANGED = "config_changed"
    INSTRUMENT_IDENTIFIED = "instrument_identified"
    INSTRUMENT_DOWN = "instrument_down"
    INSTRUMENT_UP = "instrument_up"
    PART_STRESSED = "part_stressed"
    ALERT = "alert"
    ACKNOWLEDGED = "acknowledged"
    NOTE = "note"

    TEST_CREATED = "test_created"
    TEST_RECONFIGURED = "test_reconfigured"
    TEST_AMENDED = "test_amended"
    TEST_STARTED = "test_started"
    TEST_PAUSED = "test_paused"
    TEST_RESUMED = "test_resumed"
    TEST_STOPPED = "test_stopped"
    EXCURSION_BEGAN = "excursion_began"
    EXCURSION_ENDED = "excursion_ended"
    VERDICT = "verdict"
    RATE_CHECKED = "rate_checked"

    UNITS_STARTED = "units_started"
    UNIT_NEVER_GOOD = "unit_never_good"
    UNIT_REPLACED = "unit_replaced"
    UNIT_REPAIRED = "unit_repaired"
    UNIT_REMOVED = "unit_removed"
    BASELINE = "baseline"
    SUSPECT = "suspect"
    SUSPECT_CLEARED = "suspect_cleared"
    GLITCH = "glitch"
    FAILURE = "failure"
    FAILURE_CLASSIFIED = "failure_classified"
    FAILURE_REVIEWED = "failure_reviewed"
    TRIALS = "trials"

    SPANS = "spans"
    GAP = "gap"
    CREDIT = "credit"
    HOURS_IMPORTED = "hours_imported"
    REVOKED = "revoked"


@dataclass(frozen=True, slots=True)
class Event:
    seq: int
    clock: float
    wall: float
    type: EventType
    test: str | None
    data: Mapping[str, Any]

    @property
    def units(self) -> frozenset[int]:
        """The numbers, within its test, of the units that this event is about."""
        if self.data.get("unit") is not None:
            return frozenset([self.data["unit"]])
        return unpack_units(self.data.get("units", ""))


@lru_cache(maxsize=4096)
def pack_units(units: frozenset[int]) -> str:
    """Unit numbers as ranges, such as `0-19,25`."""
    runs: list[list[int]] = []
    for number in sorted(units):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


@lru_cache(maxsize=4096)
def unpack_units(text: str) -> frozenset[int]:
    runs = (run.split("-") for run in text.split(",") if run)
    return frozenset(n for run in runs for n in range(int(run[0]), int(run[-1]) + 1))


def list_some(names: Iterable[str], most: int = 12) -> str:
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
