"""The tables beside those of the readings."""

from sqlalchemy import Column, Float, Integer, LargeBinary, MetaData, Table, Text

metadata = MetaData()

# Append-only: triggers refuse an update or a delete.
events = Table(
    "events",
    metadata,
    Column("station", Text, primary_key=True),
    Column("seq", Integer, primary_key=True),
    Column("clock", Float, nullable=False),
    Column("wall", Float, nullable=False),
    Column("type", Text, nullable=False),
    Column("test", Text),
    Column("data", Text, nullable=False),
    Column("hash", Text, nullable=False),
    sqlite_with_rowid=False,
)

# Overwritten each second: the ledger's head, and each test's open spans.
checkpoints = Table(
    "checkpoints",
    metadata,
    Column("name", Text, primary_key=True),
    Column("data", Text, nullable=False),
    Column("hash", Text, nullable=False),
    sqlite_with_rowid=False,
)

# How far each way out (MQTT, an alert route) has got through the ledger.
cursors = Table(
    "cursors",
    metadata,
    Column("name", Text, primary_key=True),
    Column("seq", Integer, nullable=False),
    sqlite_with_rowid=False,
)

waveforms = Table(
    "waveforms",
    metadata,
    Column("test", Text, primary_key=True),
    Column("unit", Integer, primary_key=True),
    Column("at", Float, primary_key=True),  # the first bad reading, on the station clock
    Column("channel", Text, nullable=False),
    Column("start", Float, nullable=False),
    Column("step", Float, nullable=False),
    Column("volts", LargeBinary, nullable=False),  # little-endian doubles, deflated
)
