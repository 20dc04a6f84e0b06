"""Read a channel back. The caller's transaction makes the three stores one snapshot."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from labmon.store.readings.block import Block
from labmon.store.readings.samples import (
    Floats,
    Journal,
    decode_run,
    in_time_order,
    milliseconds,
    open_journal_row,
    present,
)
from labmon.store.readings.tables import blocks, channel_places, groups, journal, runs, runs_of


class Place(NamedTuple):
    """Where a channel is stored."""

    group: int
    width: int
    position: int


def channels(connection: Connection) -> list[str]:
    """Every channel that has ever been read, sorted."""
    return list(connection.scalars(select(channel_places.c.name).order_by(channel_places.c.name)))


def find(connection: Connection, channel: str) -> Place | None:
    query = select(groups.c.id, groups.c.width, channel_places.c.position).where(
        channel_places.c.name == channel, channel_places.c.group_id == groups.c.id
    )
    row = connection.execute(query).first()
    return None if row is None else Place(*row)


def overlapping(place: Place, start_ms: int, end_ms: int) -> ColumnElement[bool]:
    return (
        (blocks.c.group_id == place.group)
        & (blocks.c.last >= start_ms)
        & (blocks.c.first <= end_ms)
    )


def journal_pieces(connection: Connection) -> Iterator[Journal]:
    """The journal, a part at a time: it is long if compaction has fallen behind."""
    with connection.execute(select(journal).order_by(journal.c.id)) as result:
        for rows in result.partitions(64):
            yield Journal([open_journal_row(*row) for row in rows])


def run_samples(connection: Connection, group: int, width: int) -> list[Floats]:
    rows = connection.execute(select(runs).where(runs_of(group)).order_by(runs.c.id)).all()
    return [decode_run(number, data, samples, width) for number, samples, data in rows]


def unpacked_samples(connection: Connection, place: Place) -> Floats:
    """A channel's samples that are not yet in a block."""
    columns = [0, 1 + place.position]
    parts = [run[:, columns] for run in run_samples(connection, place.group, place.width)]
    for piece in journal_pieces(connection):
        parts.append(piece.samples_of(place.group, place.width)[:, columns])
    return in_time_order(np.concatenate([np.empty((0, 2)), *parts]))


def read(
    connection: Connection, channel: str, start: float = -math.inf, end: float = math.inf
) -> Iterator[tuple[Floats, Floats]]:
    """A channel's raw readings from `start` to `end` inclusive, in pieces of clocks and values.

    The pieces are in time order and never empty. A channel that was never read has none.
    """
    place = find(connection, channel)
    if place is None:
        return
    start_ms, end_ms = milliseconds(start), milliseconds(end)
    for samples in _pieces(connection, place, start_ms, end_ms):
        clocks, values = samples.T
        wanted = present(values) & (start_ms <= clocks) & (clocks <= end_ms)
        if wanted.any():
            yield clocks[wanted] / 1000, values[wanted]


def _pieces(connection: Connection, place: Place, start_ms: int, end_ms: int) -> Iterator[Floats]:
    query = select(blocks.c.id).where(overlapping(place, start_ms, end_ms))
    for block in connection.scalars(query.order_by(blocks.c.last, blocks.c.id)).all():
        yield Block(connection, block, place.width).samples([place.position])
    yield unpacked_samples(connection, place)
