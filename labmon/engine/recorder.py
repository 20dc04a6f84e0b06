"""Where new events are made: numbered, folded into the state, and queued for the ledger."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from labmon.engine.events import Event, EventType, Moment
from labmon.engine.fold import apply
from labmon.engine.state import StationState
from labmon.text import timestamp

ALERT_KINDS = (
    "reject", "accept", "near_reject", "revision", "failure", "ruling", "glitches", "conditions",
    "power", "stress", "overstress", "assumption", "instrument", "test", "storage",
    "config",
)  # fmt: skip

# A source that changes this often within this time is flapping, until it is quiet for as long.
FLAP_CHANGES = 5
FLAP_SECONDS = 900.0


@dataclass
class _Source:
    changes: deque[float] = field(default_factory=lambda: deque(maxlen=FLAP_CHANGES))
    withheld: tuple[str, str, str, str | None] | None = None


class Recorder:
    def __init__(self, state: StationState, now: Moment) -> None:
        self.state = state
        self.now = now
        self.outbox: list[Event] = []
        self._sources: dict[str, _Source] = {}

    def emit(self, type: EventType, test: str | None = None, /, **data: Any) -> Event:
        self.note_clock_step()
        return self._record(type, test, data)

    def note_clock_step(self) -> None:
        """Any other event would take the step into the timeline without a word."""
        if step := self.state.timeline.step_at(self.now):
            self._record(EventType.CLOCK_STEPPED, None, {"seconds": step})

    def _record(self, type: EventType, test: str | None, data: dict[str, Any]) -> Event:
        event = Event(self.state.seq + 1, self.now.clock, self.now.wall, type, test, data)
        apply(self.state, event)
        self.outbox.append(event)
        return event

    def time_of(self, clock: float) -> str:
        return timestamp(self.state.timeline.wall(clock))

    def alert(self, kind: str, severity: str, message: str, test: str | None = None) -> Event:
        """Severity is `critical`, `warning`, or `info` for a notice that needs no answer."""
        return self.emit(EventType.ALERT, test, kind=kind, severity=severity, message=message)

    def damped_alert(
        self, source: str, kind: str, severity: str, message: str, test: str | None = None
    ) -> None:
        """An alert about something that comes and goes. While it flaps, only the last is kept."""
        record = self._sources.setdefault(source, _Source())
        record.changes.append(self.now.clock)
        full = len(record.changes) == FLAP_CHANGES
        if record.withheld is None and full and self.now.clock - record.changes[0] < FLAP_SECONDS:
            notice = f"{message}. This keeps changing; the next alert comes once it has settled"
            self.alert(kind, "warning", notice, test)
        elif record.withheld is None:
            self.alert(kind, severity, message, test)
            return
        record.withheld = (kind, severity, message, test)

    def release_settled_alerts(self) -> None:
        for source, record in list(self._sources.items()):
            if self.now.clock - record.changes[-1] >= FLAP_SECONDS:
                del self._sources[source]
                if record.withheld:
                    self.alert(*record.withheld)
