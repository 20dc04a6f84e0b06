"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    _create_ledger()
    _create_readings()


def _create_ledger() -> None:
    op.create_table(
        "events",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("seq", sa.Integer, primary_key=True),
        sa.Column("clock", sa.Float, nullable=False),
        sa.Column("wall", sa.Float, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("test", sa.Text),
        sa.Column("data", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    for change in ("update", "delete"):
        op.execute(
            f"CREATE TRIGGER events_no_{change} BEFORE {change.upper()} ON events "
            "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END"
        )
    op.create_table(
        "checkpoints",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("data", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "cursors",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("seq", sa.Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "waveforms",
        sa.Column("test", sa.Text, primary_key=True),
        sa.Column("unit", sa.Integer, primary_key=True),
        sa.Column("at", sa.Float, primary_key=True),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("start", sa.Float, nullable=False),
        sa.Column("step", sa.Float, nullable=False),
        sa.Column("volts", sa.LargeBinary, nullable=False),
    )


def _create_readings() -> None:
    op.create_table(
        "reading_groups",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("width", sa.Integer, nullable=False),
        sa.Column("entered", sa.Integer, nullable=False),
        sa.Column("packed", sa.Integer, nullable=False),
        sa.Column("oldest", sa.Integer),
        sa.Column("newest", sa.Integer),
    )
    op.create_table(
        "reading_channels",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("group_id", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "reading_journal",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "reading_runs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("samples", sa.Integer, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "reading_blocks",
        sa.Column("group_id", sa.Integer, primary_key=True),
        sa.Column("last", sa.Integer, primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("first", sa.Integer, nullable=False),
        sa.Column("samples", sa.Integer, nullable=False),
        sa.Column("thinned", sa.Boolean, nullable=False),
        sa.Column("summary", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "reading_blocks_to_thin", "reading_blocks", ["last"], sqlite_where=sa.text("thinned = 0")
    )
    op.create_table(
        "reading_contents",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("raw", sa.LargeBinary),
        sa.Column("rollups", sa.LargeBinary),
    )
    op.create_table(
        "reading_set_aside",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
