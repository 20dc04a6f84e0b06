import math

import pytest

from labmon.store import readings
from labmon.store.readings import compaction
from tests.support.readings import read_all


@pytest.fixture
def filled(store):
    """Readings in a thinned block, a raw block, runs and the journal."""
    samples = [("daq", n, dict.fromkeys("abcd", n % 97 / 10)) for n in range(2700)]
    store.append(samples[:2600])
    store.call(compaction.sort_journal)
    store.compact()
    store.append(samples[2600:])
    store.thin(1500)
    assert store.call(readings.check) == 4 * (2700 - 1024)
    return store


def flip(store, table, column, at):
    [(row, blob)] = store.sql(f"SELECT id, {column} FROM {table} WHERE {column} NOTNULL LIMIT 1")
    damaged = bytearray(blob)
    damaged[at] ^= 0x10
    store.sql(f"UPDATE {table} SET {column} = ? WHERE id = ?", bytes(damaged), row)


@pytest.mark.parametrize(
    ("table", "column"),
    [("journal", "data"), ("runs", "data"), ("contents", "raw"), ("contents", "rollups")],
)
@pytest.mark.parametrize(("at", "cause"), [(0, "format 17"), (2, "checksum"), (-1, "checksum")])
def test_a_flipped_bit_is_found(filled, table, column, at, cause):
    flip(filled, f"reading_{table}", column, at)
    with pytest.raises(readings.DamagedReadingsError, match=cause):
        filled.call(readings.check)
    with pytest.raises(readings.DamagedReadingsError, match=cause):
        filled.call(readings.chart, "daq.a", 0, 3000)


@pytest.mark.parametrize("at", [6, 14, 22, 24, 26])
def test_a_changed_summary_is_found(filled, at):
    flip(filled, "reading_blocks", "summary", at)
    with pytest.raises(readings.DamagedReadingsError, match=r"block 1: .* summary"):
        filled.call(readings.check)


@pytest.mark.parametrize(
    "edit",
    [
        "DELETE FROM reading_blocks WHERE id = 2",
        "DELETE FROM reading_contents WHERE id = 2",
        "DELETE FROM reading_runs WHERE id = (SELECT max(id) FROM reading_runs)",
        "DELETE FROM reading_channels WHERE position = 2",
        "DELETE FROM reading_groups",
        "UPDATE reading_blocks SET first = first + 1",
        "UPDATE reading_blocks SET summary = x'00'",
        "UPDATE reading_contents SET raw = 'text' WHERE id = 2",
        "UPDATE reading_contents SET raw = (SELECT raw FROM reading_contents WHERE id = 2)",
        "UPDATE reading_runs SET samples = 3",
        "UPDATE reading_journal SET data = x''",
    ],
)
def test_an_edit_is_found(filled, edit):
    filled.sql(edit)
    with pytest.raises(readings.DamagedReadingsError, match="stored readings are damaged"):
        filled.call(readings.check)


@pytest.mark.parametrize(("table", "lost"), [("journal", 100), ("runs", 256)])
def test_a_damaged_row_is_set_aside_and_packing_goes_on(filled, table, lost):
    flip(filled, f"reading_{table}", "data", -1)
    filled.append([("daq", 2700, {"a": 1.0})])
    filled.compact(everything=True)
    assert (filled.rows("journal"), filled.rows("runs"), filled.rows("set_aside")) == (0, 0, 1)
    assert len(filled.call(read_all, "daq.a")[0]) == 2701 - 1024 - lost
    with pytest.raises(readings.DamagedReadingsError, match=r"set aside.*checksum"):
        filled.call(readings.check)


def test_thinning_passes_over_a_damaged_block(filled):
    flip(filled, "reading_contents", "raw", -1)
    filled.compact(everything=True)
    filled.thin(math.inf)
    assert filled.sql("SELECT id FROM reading_contents WHERE raw NOTNULL") == [(2,)]
    with pytest.raises(readings.DamagedReadingsError, match="block 2"):
        filled.call(readings.check)
