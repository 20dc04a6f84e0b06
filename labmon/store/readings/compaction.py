"""The two steps of packing: the journal into each group's runs, and runs into a block."""

import numpy as np
from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from labmon.store.readings.block import encode_block
from labmon.store.readings.rollups import summarise
from labmon.store.readings.samples import (
    Floats,
    Journal,
    decode_run,
    encode_run,
    in_time_order,
    open_journal_row,
)
from labmon.store.readings.sealing import DamagedReadingsError
from labmon.store.readings.tables import (
    blocks,
    contents,
    groups,
    journal,
    run_id,
    runs,
    runs_of,
    set_aside,
)

JOURNAL_ROWS = 256
JOURNAL_BYTES = 512 * 1024
BLOCK_SAMPLES = 1024
BLOCK_READINGS = 4096  # a narrow group takes more samples, or its blocks would waste pages
RUN_SAMPLES = 256
LONGEST_WAIT_MS = 7 * 86_400_000  # of a slow or retired group for its block

_WAITING = groups.c.entered - groups.c.packed
_FULL = func.max(BLOCK_SAMPLES, BLOCK_READINGS // groups.c.width)
_NOW = select(func.max(groups.alias().c.newest)).scalar_subquery()
_ANY_GROUP = select(groups.c.id, groups.c.width, _FULL).where(_WAITING > 0).limit(1)
_DUE_GROUP = _ANY_GROUP.where((_WAITING >= _FULL) | (groups.c.oldest < _NOW - LONGEST_WAIT_MS))
_ENTER = (
    update(groups)
    .where(groups.c.id == bindparam("group"))
    .values(
        entered=bindparam("total"),
        oldest=func.coalesce(groups.c.oldest, bindparam("first")),
        newest=bindparam("last"),
    )
)


def _set_aside(connection: Connection, error: DamagedReadingsError, data: object) -> None:
    kept = data if isinstance(data, bytes) else str(data).encode()
    connection.execute(insert(set_aside), {"cause": ": ".join(error.args), "data": kept})


def sort_journal(connection: Connection) -> None:
    """Move the oldest rows of the journal, which must have some, into runs."""
    taken, size = [], 0
    with connection.execute(select(journal).order_by(journal.c.id).limit(JOURNAL_ROWS)) as result:
        for row in result:
            taken.append(row)
            size += len(row.data)
            if size >= JOURNAL_BYTES:
                break
    opened = []
    for number, data in taken:
        try:
            opened.append(open_journal_row(number, data))
        except DamagedReadingsError as error:
            _set_aside(connection, error, data)
    if opened:
        _add_runs(connection, Journal(opened))
    connection.execute(delete(journal).where(journal.c.id <= taken[-1].id))


def _add_runs(connection: Connection, source: Journal) -> None:
    entered = {row[0]: row[1] for row in connection.execute(select(groups.c.id, groups.c.entered))}
    new_runs, totals = [], []
    for group, samples in source.by_group():
        for start in range(0, len(samples), RUN_SAMPLES):
            run = samples[start : start + RUN_SAMPLES]
            key = run_id(group, entered[group] + start)
            new_runs.append({"id": key, "samples": len(run), "data": encode_run(run)})
        first, last = int(samples[0, 0]), int(samples[-1, 0])
        total = entered[group] + len(samples)
        totals.append({"group": group, "total": total, "first": first, "last": last})
    connection.execute(insert(runs), new_runs)
    connection.execute(_ENTER, totals)


def pack_block(connection: Connection, *, however_short: bool = False) -> bool:
    """Turn one group's oldest runs into a block. False if no group has enough of them."""
    due = connection.execute(_ANY_GROUP if however_short else _DUE_GROUP).first()
    if due is None:
        return False
    group, width, full = due
    taken, count = [], 0
    with connection.execute(select(runs).where(runs_of(group)).order_by(runs.c.id)) as result:
        for row in result:
            if count >= full:
                break
            taken.append(row)
            count += row.samples
        else:
            row = None
    parts = []
    for number, samples, data in taken:
        try:
            parts.append(decode_run(number, data, samples, width))
        except DamagedReadingsError as error:
            _set_aside(connection, error, data)
    last = _add_block(connection, group, in_time_order(np.concatenate(parts))) if parts else None
    this_group = update(groups).where(groups.c.id == group)
    if row is None:
        connection.execute(delete(runs).where(runs_of(group)))
        connection.execute(this_group.values(packed=groups.c.entered, oldest=None))
    else:
        connection.execute(delete(runs).where(runs_of(group), runs.c.id < row.id))
        connection.execute(this_group.values(packed=row.id - run_id(group, 0), oldest=last))
    return True


def _add_block(connection: Connection, group: int, samples: Floats) -> int:
    """Store a block, and give its last clock."""
    last = int(samples[-1, 0])
    row = {
        "id": connection.execute(insert(contents), {"raw": encode_block(samples)}).lastrowid,
        "group_id": group,
        "first": int(samples[0, 0]),
        "last": last,
        "samples": len(samples),
        "thinned": False,
        "summary": summarise(samples[:, 1:]).tobytes(),
    }
    connection.execute(insert(blocks), row)
    return last
