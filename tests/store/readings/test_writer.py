import math
import random
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import event
from sqlalchemy.exc import OperationalError

from labmon.store import readings
from labmon.store.readings import compaction
from tests.support.readings import batch_of, read_all

ODD_VALUES = [math.nan, math.inf, -math.inf, -0.0, 235 * 0.1, 2.0**53 - 1, 1e-310]


def test_a_buffer_hands_over_what_it_was_given_once():
    buffer = readings.ReadingBuffer()
    buffer.add("daq", 1.0, {})
    assert not buffer.take()
    buffer.add("daq", 1.0, {"a": 1.0, "b": 2.0})
    buffer.add("oven", 1.5, {"t": 85.0})
    assert len(buffer.take()) == 3
    assert not buffer.take()


def test_an_empty_database(store):
    store.append([])
    store.compact(everything=True)
    assert not store.call(readings.thin, math.inf, [])
    assert list(store.call(read_all, "daq.a")[0]) == []
    assert store.rows("journal") == store.call(readings.check) == 0


def test_a_batch_is_one_row_and_is_readable_at_once(store):
    store.append((f"i{n}", 1.0004, {"a.b": value, "é'%": 7}) for n, value in enumerate(ODD_VALUES))
    assert store.rows("journal") == 1
    store.assert_intact()
    store.compact(everything=True)
    assert store.rows("journal") == store.rows("runs") == 0
    store.assert_intact()


def test_a_span_includes_both_ends_in_every_store(store):
    clocks = np.arange(5000) + 0.0004
    store.append_series(clocks[:4500], clocks[:4500])
    store.call(compaction.sort_journal)
    store.compact()
    store.append_series(clocks[4500:], clocks[4500:])
    assert store.rows("blocks") and store.rows("runs") and store.rows("journal")
    for first, last in [(0, 4999), (7, 7), (4095, 4096), (4000, 4600), (4999, 4999)]:
        _, values = store.call(read_all, "dmm.v", clocks[first], clocks[last])
        assert values.tolist() == clocks[first : last + 1].tolist()
    assert store.call(lambda c: list(readings.read(c, "dmm.v", 7.2, 7.8))) == []


@pytest.mark.parametrize("seed", range(3))
def test_random_histories_with_rollbacks_and_restarts(store, seed, monkeypatch):
    monkeypatch.setattr(compaction, "JOURNAL_BYTES", 20_000)
    rng, clock = random.Random(seed), 0.0

    def samples():
        nonlocal clock
        for _ in range(rng.randrange(120)):
            clock += rng.choice([0, 0.001, 1, 30])
            instrument, width = rng.choice(
                [("one", 1), ("few", 3), ("wide", 5 + int(clock) // 900)]
            )
            names = rng.sample(range(width), rng.choice([width, rng.randint(0, width)]))
            pool = [round(rng.gauss(5, 0.01), 5)] * 20 + ODD_VALUES
            yield instrument, clock, {str(name): rng.choice(pool) for name in names}

    for _ in range(130):
        action = rng.random()
        if action < 0.55:
            store.append(samples())
        elif action < 0.85:
            for everything in [rng.random() < 0.2] * rng.randrange(8):
                store.call(store.writer.compact, everything=everything)
        elif action < 0.95:
            with store.engine.connect() as connection:
                store.writer.append(connection, batch_of([*samples(), ("lost", clock, {"x": 1})]))
                for _ in range(rng.randrange(12)):
                    store.writer.compact(connection, everything=True)
                connection.rollback()
            store.writer.reset()
        else:
            store.writer = readings.ReadingWriter()
    store.assert_intact()
    store.compact(everything=True)
    store.assert_intact()


def test_a_full_disk_loses_only_the_refused_batch(store):
    values = np.random.default_rng(0).random(9000)
    store.append_series(range(9000), values)
    store.sql("PRAGMA max_page_count = 1")
    with pytest.raises(OperationalError, match="full"):
        store.append(("new", 9000 + n, {"v": 1.0}) for n in range(9000))
    store.writer.reset()
    with pytest.raises(OperationalError, match="full"):
        store.compact(everything=True)
    store.writer.reset()
    store.assert_intact()
    store.sql("PRAGMA max_page_count = 100000")
    store.append([("new", 20_000, {"v": 2.0})])
    store.compact(everything=True)
    store.assert_intact()


WRITE_FOR_EVER = """
import itertools, sys
from labmon.store import readings
from tests.support.readings import Store, batch_of, read_all

store = Store(sys.argv[1])
for start in itertools.count(len(store.call(read_all, "daq.a")[0]), 100):
    samples = [("daq", n, {"a": n / 8, "b": -n}) for n in range(start, start + 100)]
    store.call(store.writer.append, batch_of(samples))
    print(start + 100, flush=True)
    store.compact(everything=start % 300 == 0)
"""


def test_a_reader_sees_whole_batches_while_the_writer_works_and_after_kill_9(store):
    def count_whole_readings(connection):
        clocks, values = read_all(connection, "daq.a")
        assert clocks.tolist() == list(range(len(clocks))) == (values * 8).tolist()
        assert readings.check(connection) == 2 * len(clocks)
        assert len(clocks) % 100 == 0
        return len(clocks)

    for lines in (5, 12):
        command = [sys.executable, "-c", WRITE_FOR_EVER, store.path]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[3]
        ) as child:
            try:
                committed = [int(child.stdout.readline()) for _ in range(lines)][-1]
                assert store.call(count_whole_readings) >= committed
            finally:
                child.kill()
            committed = max([committed, *map(int, child.stdout)])
        assert committed <= store.call(count_whole_readings) <= committed + 100


def test_a_snapshot_outlasts_compaction(store):
    store.append_series(range(10_000), range(10_000))
    while not store.rows("blocks"):
        store.call(store.writer.compact, everything=True)
    with store.engine.begin() as connection:
        pieces = readings.read(connection, "dmm.v")
        first, _ = next(pieces)
        store.compact(everything=True)
        rest = [clocks for clocks, _ in pieces]
    assert rest
    assert np.concatenate([first, *rest]).tolist() == list(range(10_000))


def test_a_retired_instrument_is_packed_after_a_week(store):
    store.append([("old", 0, {"v": 1.0})])
    for hour in range(compaction.JOURNAL_ROWS):
        store.append([("new", hour * 3600, {"v": 1.0})])
    store.compact()
    assert store.rows("runs") == 0
    store.assert_intact()


def test_idle_compaction_asks_the_database_nothing(store):
    store.append([("dmm", 0, {"v": 1.0})])
    store.compact()
    store.append([("dmm", 1, {"v": 1.0})])
    statements = []
    with store.engine.begin() as connection:
        event.listen(connection, "before_cursor_execute", lambda *args: statements.append(args[2]))
        assert not store.writer.compact(connection)
    assert statements == []


def test_a_long_journal_is_worked_off_in_little_memory(store):
    values = {str(name): 5.0 for name in range(1000)}
    for start in range(0, 1100, 10):
        samples = [("daq", clock, values) for clock in range(start, start + 10)]
        store.call(store.writer.append, batch_of(samples))
    tracemalloc.start()
    try:
        store.compact()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert store.rows("blocks") == 50
    assert peak < 5e6


@pytest.mark.parametrize(("instruments", "width", "polls"), [(1, 20, 12_000), (2, 1, 50_000)])
def test_six_random_digits_grow_the_file_by_under_four_bytes(store, instruments, width, polls):
    rng = np.random.default_rng(1)
    names = [str(name) for name in range(width)]

    def pages_after(start, count):
        for instrument in range(instruments):
            clocks = 10 * np.arange(start, start + count) + rng.uniform(0, 0.02, count)
            rows = (rng.integers(100_000, 1_000_000, (count, width)) / 1e5).tolist()
            samples = [
                (f"i{instrument}", clock, dict(zip(names, row, strict=True)))
                for clock, row in zip(clocks.tolist(), rows, strict=True)
            ]
            store.call(store.writer.append, batch_of(samples))
        store.compact(everything=True)
        return store.sql("PRAGMA page_count")[0][0] - store.sql("PRAGMA freelist_count")[0][0]

    before = pages_after(0, 1)
    assert (pages_after(1, polls) - before) * 4096 / (instruments * width * polls) < 4
