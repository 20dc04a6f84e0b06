"""Which rows failed, from a column of words or of yes and no."""

import numpy as np

from labmon.datafiles.headings import plain_words
from labmon.datafiles.options import Cell
from labmon.datafiles.table import Table, shown
from labmon.stats.life.data import Flags

_FAILED = "f|fail|failed|fails|failure|dead|died|broken|broke|fractured|defective|exact|event|ng"
_SUSPENDED = (
    "s|c|susp|suspend|suspended|suspension|censored|right censored|right|rc|running|still running"
    "|survived|survivor|alive|ok|good|pass|passed|working|operating|in service|unfailed|not failed"
    "|no failure|runout|run out|removed|withdrawn"
)
WORDS = {
    **dict.fromkeys(_FAILED.split("|"), "failed"),
    **dict.fromkeys(_SUSPENDED.split("|"), "suspended"),
    **dict.fromkeys(("non relevant", "nonrelevant", "not relevant"), "non-relevant"),
    **dict.fromkeys(("left", "left censored", "lc"), "left"),
    **dict.fromkeys(("interval", "interval censored", "ic"), "interval"),
}
_ANSWERS = {
    **dict.fromkeys(("1", "1.0", "1.00", "yes", "y", "true", "t"), True),
    **dict.fromkeys(("0", "0.0", "0.00", "no", "n", "false"), False),
}
_HARMLESS = ("serial", "slot", "stress", "humidity", "profile", "count", "start")


def _word(cell: Cell) -> str:
    return plain_words(cell) or str(cell)


def _meanings(table: Table, role: str, words: set[str]) -> dict[str, str]:
    """What each word means under this role's heading."""
    told = {_word(word): "failed" for word in table.options.failed}
    told |= {_word(word): "suspended" for word in table.options.suspended}
    answers = _ANSWERS | ({"f": False} if words == {"t", "f"} else {})
    # Whether "yes" means failed: the heading may say so, and so may the user.
    yes_failed = {"failed": True, "censored": False}.get(role)
    if role == "censored" and table.has("status"):
        told = {}
    for word, meaning in told.items():
        if word in answers:
            yes_failed = answers[word] == (meaning == "failed")
    known = {word: WORDS[word] for word in words - set(answers) if word in WORDS}
    if yes_failed is not None:
        for word in words & set(answers):
            known[word] = "failed" if answers[word] == yes_failed else "suspended"
    return known | told


def _read(table: Table, role: str, lenient: bool = False) -> list[str] | None:
    """Each row's meaning. If `lenient`, None for a column of yes and no that cannot be read."""
    cells = table.cells(role)
    words = {cell: _word(cell) for cell in set(cells)}
    meanings = _meanings(table, role, set(words.values()))
    if unknown := {cell for cell, word in words.items() if word not in meanings}:
        if lenient and all(words[cell] in _ANSWERS for cell in unknown):
            return None
        row = next(row for row, cell in enumerate(cells) if cell in unknown)
        cell, heading = cells[row], shown(table.heading(role))
        if cell == "":
            table.refuse(row, f"the cell under {heading} is empty; write failed or suspended")
        word = shown(cell).strip("'")
        if words[cell] in _ANSWERS:
            table.refuse(
                row,
                f"{word} under {heading} could mean failed or suspended, since programs differ; "
                f"say which with --failed {word} or --suspended {word}",
            )
        table.refuse(
            row,
            f"{shown(cell)} under {heading} is not a known status; write failed or suspended, "
            "or say what it means with --failed WORD or --suspended WORD",
        )
    return [meanings[words[cell]] for cell in cells]


def _find_unnamed(table: Table) -> None:
    """With no known heading for it, the status may still be there, and must not be missed."""
    # Beside a time, a column such as `Removed` may be what tells the units apart.
    harmless = _HARMLESS if table.has("time") else (*_HARMLESS, "end")
    others = [index for index in table.unused() if table.roles[index] not in harmless]
    for index in others:
        if {_word(cell) for cell in set(table.column(index))} <= set(WORDS):
            table.roles[index] = "status"
            return
    if others:
        names = ", ".join(shown(table.headings[index]) for index in others[:12])
        table.refuse(
            None,
            f"no column is known to say which units failed; if one of {names} does, name it with "
            "--column status=HEADING. If every row is a failure, give --column status=",
        )


def read_statuses(table: Table, required: bool = False) -> list[str] | None:
    """One of the meanings in `WORDS` for each row; None if the file does not say."""
    roles = ("status", "failed", "censored")
    if "status" in table.options.columns:
        present = ["status"] if table.options.columns["status"] else []
    else:
        if not any(map(table.has, roles)) and not table.has("upper"):
            _find_unnamed(table)
        present = [role for role in roles if table.has(role)]
    present = present or (["status"] if required else [])
    readings = [
        (role, reading)
        for role in present
        if (reading := _read(table, role, lenient=role == "status" and len(present) > 1))
    ]
    if not readings:
        return None
    first, statuses = readings[0]
    for other, reading in readings[1:]:
        for row, pair in enumerate(zip(statuses, reading, strict=True)):
            if pair[0] != pair[1] and pair[0] in ("failed", "suspended"):
                names = f"{shown(table.heading(first))} and {shown(table.heading(other))}"
                table.refuse(row, f"{names} disagree; choose one with --column {other}=")
    return statuses


def relevant_rows(table: Table) -> Flags:
    """Every failure counts unless a column says that it is not relevant."""
    if not table.has("relevant"):
        return np.ones(len(table), np.bool_)
    words = [plain_words(cell) for cell in table.cells("relevant")]
    answers = _ANSWERS | {"": True, "relevant": True, "non relevant": False, "not relevant": False}
    for row, word in enumerate(words):
        if word not in answers:
            table.refuse(
                row, f"{shown(word)} under {shown(table.heading('relevant'))} is not yes or no"
            )
    return np.array([answers[word] for word in words])
