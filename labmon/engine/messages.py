"""Events as subscribers and people see them: flat, with a sentence that says what happened."""

from typing import Any

from labmon.engine.events import Event, EventType, list_some
from labmon.text import counted, duration, figure, timestamp

# Positions on the station clock and numbers that mean something only inside the ledger.
_INNER_KEYS = frozenset({"at", "start", "end", "unit", "units", "band", "still_suspect"})

_SENTENCES = {
    EventType.STATION_CREATED: "station {name} was created",
    EventType.SERVICE_STARTED: "labmon {version} started",
    EventType.SERVICE_STOPPED: "labmon stopped",
    EventType.CONFIG_CHANGED: "the config is on record; new or changed: {changes}",
    EventType.INSTRUMENT_IDENTIFIED: "{instrument} is {identity}",
    EventType.INSTRUMENT_DOWN: "{instrument} is down: {error}",
    EventType.INSTRUMENT_UP: "{instrument} is back",
    EventType.PART_STRESSED: "the worst stress on {part} is now {stress:g}",
    EventType.ALERT: "{message}",
    EventType.NOTE: "note: {text}",
    EventType.TEST_CREATED: "the test was set up",
    EventType.TEST_RECONFIGURED: "the test's config changed: {changes}",
    EventType.TEST_AMENDED: "the test was amended: {changes}",
    EventType.TEST_STARTED: "the test started",
    EventType.TEST_PAUSED: "the test was paused",
    EventType.TEST_RESUMED: "the test was resumed",
    EventType.TEST_STOPPED: "the test stopped",
    EventType.EXCURSION_BEGAN: "{detail}",
    EventType.EXCURSION_ENDED: "the excursion of {channel} ended",
    EventType.RATE_CHECKED: "{detail}",
    EventType.UNITS_STARTED: "units read good, and started: {slots}",
    EventType.UNIT_NEVER_GOOD: "slot {slot} has never read good: {detail}",
    EventType.UNIT_REPLACED: "slot {slot}: {serial} was replaced by {new_serial}",
    EventType.UNIT_REPAIRED: "slot {slot}: {serial} was repaired",
    EventType.UNIT_REMOVED: "slot {slot}: {serial} was removed",
    EventType.BASELINE: "slot {slot}: {channel} first read {value:g}",
    EventType.SUSPECT: "slot {slot} read bad: {detail}",
    EventType.SUSPECT_CLEARED: "slot {slot} is cleared: {detail}",
    EventType.GLITCH: "slot {slot} had a glitch: {detail}",
    EventType.FAILURE_REVIEWED: "failure #{failure} was reviewed, and is {status}",
    EventType.SPANS: "hours were recorded",
    EventType.HOURS_IMPORTED: "{hours:g} unit-hours were imported",
    EventType.REVOKED: "#{entry} was revoked",
}


def _what_happened(event: Event) -> str:
    data = event.data
    match event.type:
        case EventType.SERVICE_FROZEN:
            return f"labmon did not run for {duration(data['down_seconds'])}"
        case EventType.CLOCK_STEPPED:
            way = "forward" if data["seconds"] > 0 else "back"
            return f"the wall clock was stepped {way} by {duration(abs(data['seconds']))}"
        case EventType.ACKNOWLEDGED:
            return f"alerts acknowledged: {list_some(f'#{seq}' for seq in data['alerts'])}"
        case EventType.VERDICT:
            at = f" at {figure(data['exposure'])}" if data["exposure"] is not None else ""
            cause = f", after {data['cause']}" if data["cause"] else ""
            return f"the verdict is {data['verdict']}{at} (revision {data['revision']}{cause})"
        case EventType.FAILURE:
            where = f"slot {data['slot']}" if data.get("slot") else "a unit"
            return f"{where} failed: {data['detail']}"
        case EventType.FAILURE_CLASSIFIED:
            ruling = "relevant" if data["relevant"] else "non-relevant"
            category = f" ({data['category']})" if data["category"] else ""
            return f"failure #{data['failure']} is {ruling}{category}"
        case EventType.TRIALS:
            return f"{counted(data['count'], 'trial')} {'passed' if data['passed'] else 'failed'}"
        case EventType.GAP:
            return f"units went unseen for {duration(data['seconds'])}: {data['slots']}"
        case EventType.CREDIT:
            return f"gap #{data['gap']} was credited with {duration(data['seconds'])} a unit"
    return _SENTENCES[event.type].format_map(data)


def describe(event: Event) -> str:
    data = event.data
    ruling = f", ruled {data['ruling'].replace('-', ' ')}" if data.get("ruling") else ""
    reason = data.get("reason") if data.get("reason") != data.get("detail") else None
    signature = ": ".join(text for text in (data.get("by"), reason) if text)
    return _what_happened(event) + ruling + (f" ({signature})" if signature else "")


def as_message(event: Event, station: str, simulated: bool = False) -> dict[str, Any]:
    return {
        "station": station,
        "seq": event.seq,
        "time": timestamp(event.wall),
        "type": event.type.value,
        "test": event.test,
        "slot": None,
        "serial": None,
        **{
            key: value
            for key, value in event.data.items()
            if key not in _INNER_KEYS and not isinstance(value, list | dict) and key != "plan_table"
        },
        "message": describe(event),
        "simulated": simulated,
    }
