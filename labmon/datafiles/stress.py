"""Files about stress: profiles of steps and ramps, up-and-down trials, and HALT logs."""

import math
from pathlib import Path

from labmon.datafiles.headings import label_key, plain_words
from labmon.datafiles.options import ReadOptions
from labmon.datafiles.reader import read_table
from labmon.datafiles.status import WORDS, read_statuses
from labmon.datafiles.table import Table, shown
from labmon.stats.life import Step, halt_limits, up_and_down
from labmon.stats.life.data import Floats
from labmon.stats.life.halt import HaltLimit
from labmon.stats.life.up_down import Endurance

_OUTCOMES = {
    **dict.fromkeys(("ok", "good", "pass", "passed", "working", "running", "survived"), "ok"),
    **dict.fromkeys(("recovered", "recoverable", "soft", "soft failure"), "recovered"),
    **dict.fromkeys(("destroyed", "destruct", "permanent", "hard", "hard failure"), "destroyed"),
}


def stress_column(table: Table, role: str, thermal: bool, may_be_blank: bool = False) -> Floats:
    return (table.celsius if thermal else table.numbers)(role, may_be_blank)


def read_profiles(
    path: Path, options: ReadOptions, thermal: bool
) -> tuple[dict[str, list[Step]], Table]:
    """Each profile's steps in order. With no `profile` column there is one, with an empty name."""
    table = read_table(path, ("stress",), options)
    if not table.heading("time").lower().startswith("duration"):
        table.refuse(
            None, "head each step's length `duration`, so that it cannot be a start or an end"
        )
    durations, stresses = table.ages("time")[0], stress_column(table, "stress", thermal)
    ramps = stress_column(table, "ramp_to", thermal, True) if table.has("ramp_to") else stresses
    names = table.labels("profile") if table.has("profile") else [""] * len(table)
    profiles: dict[str, list[Step]] = {}
    for row, name in enumerate(names):
        if table.has("profile") and not name:
            table.refuse(row, "the step names no profile")
        ramp = None if math.isnan(ramps[row]) else float(ramps[row])
        profiles.setdefault(name, []).append(
            Step(float(durations[row]), float(stresses[row]), ramp)
        )
    return profiles, table


def read_up_and_down(
    path: Path, options: ReadOptions, confidence: float, sides: int
) -> tuple[Endurance, Table]:
    table = read_table(path, ("stress", "level"), options)
    stress = table.numbers("stress" if table.has("stress") else "level")
    count = table.numbers("count") if table.has("count") else None
    failed = [
        status not in ("suspended", "non-relevant")
        for status in read_statuses(table, required=True) or ()
    ]
    with table.locating():
        return up_and_down(stress, failed, count, confidence=confidence, sides=sides), table


def read_halt(path: Path, options: ReadOptions) -> tuple[list[HaltLimit], Table]:
    table = read_table(path, ("level",), options)
    outcomes = []
    for row, cell in enumerate(table.cells("status")):
        word = plain_words(cell)
        if word not in _OUTCOMES:
            doubt = "does not say whether the unit recovered" if word in WORDS else "is not known"
            table.refuse(row, f"the status {shown(cell)} {doubt}; write ok, recovered or destroyed")
        outcomes.append(_OUTCOMES[word])
    stresses = [label_key(name) for name in table.labels("stress")]
    if "" in stresses:
        table.refuse(stresses.index(""), "the step names no stress")
    return halt_limits(stresses, table.mixed_numbers("level").tolist(), outcomes), table
