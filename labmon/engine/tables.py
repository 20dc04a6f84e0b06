"""The state as plain rows, for the command line, the page and the report alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from labmon.engine.exposure import Span
from labmon.engine.spec import HOUR, for_slot
from labmon.engine.state import LifeTest, StationState
from labmon.engine.verdict import failure_ages, failure_path
from labmon.text import timestamp

Row = dict[str, Any]


def failure_rows(test: LifeTest) -> list[Row]:
    """Every failure, counting or not. `clock` is its first bad reading on the station clock."""
    path = failure_path(test, every_failure=True)
    of_units = [step.failure for step in path if step.failure.unit]
    ages = dict(zip((f.event.seq for f in of_units), failure_ages(test, of_units), strict=True))
    rows = []
    for exposure, failure in path:
        data = failure.event.data
        ruling = failure.classification.data if failure.classification else {}
        facts = ("slot", "serial", "source", "detail", "channel", "value", "conditions_held", "by")
        rows.append(
            {
                "seq": failure.event.seq,
                "test": test.name,
                "time": data["occurred"],
                "clock": failure.at if failure.unit else None,
                "exposure": exposure,
                "age": ages.get(failure.event.seq),
                **{key: data.get(key) for key in facts},
                "conditions": data.get("conditions", {}),
                "after_gap": data.get("after_gap", False),
                "common_cause": failure.common_cause or data.get("common_cause", False),
                "relevant": failure.relevant,
                "category": ruling.get("category"),
                "classified_by": ruling.get("by"),
                "classified_reason": ruling.get("reason"),
                **{
                    k: failure.review.get(k)
                    for k in ("status", "mode", "cause", "corrective_action")
                },
            }
        )
    return rows


def unit_rows(state: StationState, test: LifeTest, open_spans: Sequence[Span] = ()) -> list[Row]:
    """Every unit that has been in the test. A unit between bad readings shows as `suspect`."""
    totals = test.log.by_unit(open_spans)
    failures: dict[int, list[int]] = {}
    for seq, failure in test.failures.items():
        if failure.unit:
            failures.setdefault(failure.unit.number, []).append(seq)
    return [
        {
            "test": test.name,
            "unit": unit.number,
            "slot": unit.slot,
            "serial": unit.serial,
            "in_slot": test.slots[unit.slot] is unit,
            "status": (
                "suspect"
                if unit.number in test.unresolved and unit.status != "never_good"
                else unit.status.value
            ),
            "started": _time(state, unit.started),
            "left": _time(state, unit.left),
            "hours": totals[unit.number].seconds / HOUR,
            "credited_hours": totals[unit.number].credited / HOUR,
            "imported_hours": totals[unit.number].imported / HOUR,
            "uncredited_hours": max(totals[unit.number].uncredited, 0.0) / HOUR,
            "exposure": totals[unit.number].exposure,
            "failures": failures.get(unit.number, []),
            "repairs": len(unit.repairs),
            "glitches": unit.glitches,
        }
        for unit in test.units
    ]


def _time(state: StationState, clock: float | None) -> str | None:
    return None if clock is None else timestamp(state.timeline.wall(clock))


def gap_rows(state: StationState, test: LifeTest) -> list[Row]:
    """Every recorded gap. Its `hours` are each unit's, less any time known not to count."""
    return [
        {
            "seq": seq,
            "test": test.name,
            "start": _time(state, gap.event.data["start"]),
            "end": _time(state, gap.event.data["end"]),
            "start_clock": gap.event.data["start"],
            "end_clock": gap.event.data["end"],
            "hours": gap.event.data["seconds"] / HOUR,
            "units": len(gap.event.units),
            **{key: gap.event.data[key] for key in ("slots", "factor", "conditions_held")},
            "credit": gap.credit.seq if gap.credit else None,
            "credited_hours": gap.credit.data["seconds"] / HOUR if gap.credit else 0.0,
            "by": gap.credit.data["by"] if gap.credit else None,
            "reason": gap.credit.data["reason"] if gap.credit else None,
        }
        for seq, gap in test.gaps.items()
    ]


def _overlap(start: float, end: float, stretches: Iterable[tuple[float, float]]) -> float:
    return sum(max(min(end, last) - max(start, first), 0.0) for first, last in stretches)


def environment_history(state: StationState, test: LifeTest, clock: float) -> Row:
    """Each condition's, supply's and stress's hours in band, outside and unseen, to `clock`."""
    running = [(start, min(end, clock)) for start, end in test.stretches]
    total = test.running_seconds(clock)
    unwatched = sum(_overlap(start, end, running) for start, end in state.downtime)
    spec = test.spec
    bands = [("conditions", band) for band in spec.conditions]
    bands += [("power", band) for band in spec.powered]
    bands += [("stress", band) for model in spec.acceleration for band in model.valid_ranges()]
    channels: dict[tuple[str, str], Row] = {
        (role, for_slot(band.channel, slot)): {
            "role": role,
            "channel": for_slot(band.channel, slot),
            "min": band.min,
            "max": band.max,
            "follows": band.follows and for_slot(band.follows, slot),
            "band": band.band if band.follows else None,
            "out_hours": 0.0,
            "unseen_hours": unwatched / HOUR,
        }
        for role, band in bands
        for slot in spec.slots
    }
    excursions = []
    for each in test.excursions:
        end = clock if each.end is None else each.end
        hours = (end - each.start - _overlap(each.start, end, state.downtime)) / HOUR
        if row := channels.get((each.role, each.channel)):
            key = "unseen_hours" if each.cause == "stale" else "out_hours"
            row[key] += hours
        facts = {"role": each.role, "channel": each.channel, "cause": each.cause}
        times = {"start": _time(state, each.start), "end": _time(state, each.end)}
        excursions.append({**facts, **times, "hours": hours, "worst": each.worst})
    for row in channels.values():
        away = row["out_hours"] + row["unseen_hours"]
        row["in_hours"] = max(total / HOUR - away, 0.0)
    return {"channels": list(channels.values()), "excursions": excursions}


def goal_rows(state: StationState, summaries: Mapping[str, Mapping[str, Any]]) -> list[Row]:
    """Each subsystem's weighted hours over its failures, against its goal."""
    rows = []
    for name, goal in state.rig.goals.items():
        tests = {test: summaries[test] for test in goal.tests if test in summaries}
        hours = sum(goal.tests[test] * summary["unit_hours"] for test, summary in tests.items())
        failures = sum(summary["failures"] for summary in tests.values())
        rows.append(
            {
                "goal": name,
                "goal_mtbf": goal.mtbf,
                "tests": dict(goal.tests),
                "weighted_hours": hours,
                "failures": failures,
                "mtbf": hours / failures if failures else None,
                # With no failure yet, progress is reckoned as if one came now.
                "progress": hours / max(failures, 1) / goal.mtbf,
            }
        )
    return rows
