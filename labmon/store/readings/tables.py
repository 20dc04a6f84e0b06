"""The tables. A reading moves from the journal to a run to a block, and is in exactly one.

Clocks are whole milliseconds of the station clock.
"""

from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()

# Channels of one instrument that are stored side by side and share their clocks.
groups = Table(
    "reading_groups",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("width", Integer, nullable=False),
    Column("entered", Integer, nullable=False),  # samples that ever left the journal
    Column("packed", Integer, nullable=False),  # those of them that went on into blocks
    Column("oldest", Integer),  # about when the samples waiting in runs begin
    Column("newest", Integer),
)

channel_places = Table(
    "reading_channels",
    metadata,
    Column("name", Text, primary_key=True),
    Column("group_id", Integer, nullable=False),
    Column("position", Integer, nullable=False),
    sqlite_with_rowid=False,
)

journal = Table(
    "reading_journal",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

runs = Table(
    "reading_runs",
    metadata,
    Column("id", Integer, primary_key=True),  # see run_id
    Column("samples", Integer, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# Apart from their contents, so that a chart scans a group's summaries in a few pages.
blocks = Table(
    "reading_blocks",
    metadata,
    Column("group_id", Integer, primary_key=True),
    Column("last", Integer, primary_key=True),
    Column("id", Integer, primary_key=True),  # of its row in reading_contents
    Column("first", Integer, nullable=False),
    Column("samples", Integer, nullable=False),
    Column("thinned", Boolean, nullable=False),
    Column("summary", LargeBinary, nullable=False),
    Index("reading_blocks_to_thin", "last", sqlite_where=text("thinned = 0")),
    sqlite_with_rowid=False,
)

contents = Table(
    "reading_contents",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("raw", LargeBinary),
    Column("rollups", LargeBinary),  # of the samples that thinning took out of `raw`
)

# Rows found damaged on their way to a block. They are kept, and never hold up the rest.
set_aside = Table(
    "reading_set_aside",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("cause", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
)


def run_id(group: int, samples_before: int) -> int:
    """A key that keeps a group's runs together and in order, with no index to write."""
    return group << 40 | samples_before


def runs_of(group: int) -> ColumnElement[bool]:
    return runs.c.id.between(run_id(group, 0), run_id(group + 1, 0) - 1)
