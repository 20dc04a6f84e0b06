"""Make readings durable at once, and small later."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import repeat

from sqlalchemy import Connection, func, insert, select

from labmon.store.readings import compaction
from labmon.store.readings.buffer import ReadingBatch
from labmon.store.readings.samples import ABSENT, encode_journal_row
from labmon.store.readings.tables import channel_places, groups, journal

MAX_GROUP_WIDTH = 20  # bounds the time to pack one block

_APPEND = insert(journal)
_SIZES = select(func.length(journal.c.data).label("size")).limit(compaction.JOURNAL_ROWS).subquery()
_BACKLOG = select(func.count(), func.total(_SIZES.c.size))


@dataclass(slots=True)
class _Instrument:
    names: set[str] = field(default_factory=set)
    groups: dict[int, list[str]] = field(default_factory=dict)
    first_group: int = 0
    first_names: list[str] | None = None

    def place(self, name: str, group: int) -> None:
        self.names.add(name)
        self.groups.setdefault(group, []).append(name)
        self.first_group, self.first_names = next(iter(self.groups.items()))


class ReadingWriter:
    """Writes inside the caller's transactions. One for each database, used by one thread.

    Readings leave one table in the transaction in which they enter the next, so neither a
    rollback nor a crash can lose or double what was committed.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget what is known of the database. Call it after a rollback."""
        self._instruments: defaultdict[str, _Instrument] | None = None
        self._packing: compaction.Packing | None = None
        # What the journal takes before compaction is due; until then `compact` asks nothing.
        self._spare_rows = self._spare_bytes = 0

    def append(self, connection: Connection, batch: ReadingBatch) -> None:
        """Add a batch to the journal, as one row. An instrument's clocks must not go back."""
        if not batch:
            return
        if self._instruments is None:
            self._instruments = _load_instruments(connection)
        ids: list[int] = []
        widths: list[int] = []
        words: list[float] = []
        absent = repeat(ABSENT)
        for name, clock, values in batch.samples:
            instrument, stamp = self._instruments[name], round(clock * 1000)
            if values and [*values] == instrument.first_names:  # nearly every poll
                ids.append(instrument.first_group)
                widths.append(len(values))
                words.append(stamp)
                words += values.values()
                continue
            given = values.keys()
            if not given <= instrument.names:
                new = [channel for channel in given if channel not in instrument.names]
                _add_channels(connection, name, instrument, new)
            for group, names in instrument.groups.items():
                if not given.isdisjoint(names):
                    ids.append(group)
                    widths.append(len(names))
                    words.append(stamp)
                    words.extend(map(values.get, names, absent))
        data = encode_journal_row(ids, widths, words)
        connection.execute(_APPEND, {"data": data})
        self._spare_rows -= 1
        self._spare_bytes -= len(data)

    def compact(self, connection: Connection, *, everything: bool = False) -> bool:
        """Do one short step of packing, if any is due. False once nothing more is.

        `everything` also packs what would wait for more readings, at some cost in space.
        """
        if self._packing:
            if self._packing.step(connection):
                self._packing = None
            return True
        if self._spare_rows > 0 and self._spare_bytes > 0 and not everything:
            return False
        # Full blocks go first, so that runs stay few while a long journal is worked off.
        self._packing = compaction.Packing.begin(connection)
        if self._packing:
            return True
        rows, size = connection.execute(_BACKLOG).one()
        self._spare_rows = compaction.JOURNAL_ROWS - rows
        self._spare_bytes = compaction.JOURNAL_BYTES - int(size)
        if self._spare_rows <= 0 or self._spare_bytes <= 0 or (everything and rows):
            compaction.sort_journal(connection)
            self._spare_rows = 0
            return True
        if everything:
            self._packing = compaction.Packing.begin(connection, however_short=True)
        return self._packing is not None


def _load_instruments(connection: Connection) -> defaultdict[str, _Instrument]:
    instruments: defaultdict[str, _Instrument] = defaultdict(_Instrument)
    places = channel_places.c
    query = select(places.name, places.group_id).order_by(places.group_id, places.position)
    for channel, group in connection.execute(query):
        instrument, _, name = channel.partition(".")
        instruments[instrument].place(name, group)
    return instruments


def _add_channels(
    connection: Connection, name: str, instrument: _Instrument, new: list[str]
) -> None:
    """Give new channels groups of their own, so that a channel never moves."""
    count = -(-len(new) // MAX_GROUP_WIDTH)
    for index in range(count):
        members = new[len(new) * index // count : len(new) * (index + 1) // count]
        row = {"width": len(members), "entered": 0, "packed": 0}
        group = connection.execute(insert(groups), row).lastrowid
        places = [
            {"name": f"{name}.{member}", "group_id": group, "position": position}
            for position, member in enumerate(members)
        ]
        connection.execute(insert(channel_places), places)
        for member in members:
            instrument.place(member, group)
