"""What a report needs from the ledger that the folded state does not keep."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from labmon.engine.events import Event, EventType
from labmon.engine.spec import LifeTestSpec, RigSpec, for_slot, split_channel
from labmon.engine.state import LifeTest
from labmon.report.document.rules import Change, changes_between
from labmon.service.reading import Snapshot

_LOGGED = (
    EventType.TEST_STARTED,
    EventType.TEST_PAUSED,
    EventType.TEST_RESUMED,
    EventType.TEST_STOPPED,
    EventType.UNIT_REPLACED,
    EventType.UNIT_REPAIRED,
    EventType.UNIT_REMOVED,
    EventType.RATE_CHECKED,
)
_STATION_LOGGED = (EventType.CLOCK_STEPPED, EventType.SERVICE_FROZEN)
_ENTRIES = (EventType.CREDIT, EventType.HOURS_IMPORTED, EventType.TRIALS)
_RULINGS = (
    EventType.FAILURE,
    EventType.UNIT_REMOVED,
    EventType.UNIT_REPLACED,
    EventType.UNIT_REPAIRED,
    EventType.UNITS_STARTED,
)
_RIG_TABLES = ("instruments", "derating")  # the others have no bearing on a test


@dataclass
class NeverGood:
    event: Event
    outcome: Event | None = None


@dataclass
class History:
    log: list[Event] = field(default_factory=list)
    notes: list[Event] = field(default_factory=list)
    entries: list[Event] = field(default_factory=list)  # made by people, revoked ones too
    revocations: dict[int, Event] = field(default_factory=dict)  # by the entry that they revoke
    changes: list[tuple[Event, list[Change]]] = field(default_factory=list)
    reviews: dict[int, list[Event]] = field(default_factory=lambda: defaultdict(list))
    glitches: dict[int, int] = field(default_factory=lambda: defaultdict(int))  # by unit
    never_good: list[NeverGood] = field(default_factory=list)
    identities: dict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))
    outages: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    instruments: dict[str, Any] = field(default_factory=dict)  # the test's own, with their settings
    versions: list[str] = field(default_factory=list)
    specs: list[tuple[int, LifeTestSpec]] = field(default_factory=list)

    def spec_at(self, seq: int) -> LifeTestSpec:
        """The rules that were in force at an event."""
        return self.specs[bisect_right(self.specs, seq, key=lambda pair: pair[0]) - 1][1]


class _Reader:
    def __init__(self, test: LifeTest) -> None:
        self.history, self._test = History(), test
        self._begun = self._ended = False
        self._spec: dict[str, Any] = {}
        self._rig: dict[str, Any] = {}
        self._settings: dict[str, Any] = {}
        self._own: set[str] = set()
        self._awaiting: dict[int, NeverGood] = {}

    def read(self, event: Event) -> None:
        if event.test == self._test.name:
            self._read_own(event)
        elif event.test is None and not self._ended:
            self._read_station(event)

    def _read_own(self, event: Event) -> None:
        history, data = self.history, event.data
        self._begun |= event.type in (EventType.TEST_STARTED, EventType.FAILURE, *_ENTRIES)
        self._ended |= event.type == EventType.TEST_STOPPED
        if "spec" in data:
            self._read_spec(event)
        elif event.type in _LOGGED:
            history.log.append(event)
        elif event.type in _ENTRIES and data["by"]:
            history.entries.append(event)
        elif event.type == EventType.REVOKED:
            history.revocations[data["entry"]] = event
            history.log.append(event)
        elif event.type == EventType.NOTE:
            history.notes.append(event)
        elif event.type in (EventType.FAILURE_CLASSIFIED, EventType.FAILURE_REVIEWED):
            history.reviews[data["failure"]].append(event)
        elif event.type == EventType.GLITCH:
            history.glitches[data["unit"]] += 1
        elif event.type == EventType.UNIT_NEVER_GOOD:
            history.never_good.append(NeverGood(event))
            self._awaiting[data["unit"]] = history.never_good[-1]
        if event.type in _RULINGS:
            for unit in self._awaiting.keys() & event.units:
                self._awaiting.pop(unit).outcome = event

    def _read_spec(self, event: Event) -> None:
        before, self._spec = self._spec, event.data["spec"]
        spec = LifeTestSpec.from_dict(self._spec)
        self.history.specs.append((event.seq, spec))
        channels = (for_slot(name, slot) for name in spec.channels() for slot in spec.slots)
        self._own.update(split_channel(channel)[0] for channel in channels)
        if self._begun or event.type == EventType.TEST_AMENDED:
            self.history.changes.append((event, changes_between(before, self._spec)))

    def _read_station(self, event: Event) -> None:
        history, data = self.history, event.data
        if event.type == EventType.CONFIG_CHANGED:
            settings = RigSpec.from_dict(data["rig"]).settings
            before, self._rig = self._rig, {key: settings.get(key, {}) for key in _RIG_TABLES}
            self._settings |= self._rig["instruments"]
            changes = changes_between(self._own_part(before), self._own_part(self._rig))
            if self._begun and changes:
                history.changes.append((event, changes))
        elif event.type == EventType.SERVICE_STARTED:
            earlier = history.versions if self._begun else []
            history.versions = list(dict.fromkeys([*earlier, data["version"]]))
        elif event.type == EventType.INSTRUMENT_IDENTIFIED:
            earlier_ones = history.identities[data["instrument"]] if self._begun else []
            history.identities[data["instrument"]] = [*earlier_ones, event]
        elif self._begun and event.type == EventType.INSTRUMENT_DOWN:
            history.outages[data["instrument"]] += 1
        elif self._begun and event.type in _STATION_LOGGED:
            history.log.append(event)

    def _own_part(self, rig: dict[str, Any]) -> dict[str, Any]:
        """Other tests' instruments may be another customer's business."""
        own = {k: table for k, table in rig.get("instruments", {}).items() if k in self._own}
        return {**rig, "instruments": own}

    def finish(self) -> History:
        self.history.instruments = {
            name: self._settings.get(name, {}) for name in sorted(self._own)
        }
        return self.history


def read_history(snapshot: Snapshot, test: LifeTest) -> History:
    reader = _Reader(test)
    stored = snapshot.events() if snapshot.head.seq else ()
    for event in chain(stored, snapshot.station.recorder.outbox):
        reader.read(event)
    return reader.finish()
