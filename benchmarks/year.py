"""What stored readings cost: a generated year, a tenth of it, and writing second by second.

python -m benchmarks.year [--days 365] [--minutes 15]
"""

import argparse
import math
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from sqlalchemy import Connection, Engine, create_engine, event

from labmon.cli.output import print_table
from labmon.store import readings

DAY = 86_400
CHANNEL = "i0.0"


class Lab:
    """Instruments that read 5 V to six digits, with 10 mV of noise and up to 20 ms of jitter."""

    def __init__(self, instruments: int, width: int, every: float) -> None:
        self._instruments = [f"i{number}" for number in range(instruments)]
        self._names = [str(number) for number in range(width)]
        self._every = every
        self._random = np.random.default_rng(1)

    def batch(self, start: float, seconds: float) -> readings.ReadingBatch:
        polls = start + self._every * np.arange(round(seconds / self._every))
        buffer = readings.ReadingBuffer()
        for instrument in self._instruments:
            clocks = polls + self._random.uniform(0, 0.02, len(polls))
            rows = self._random.normal(5, 0.01, (len(polls), len(self._names))).round(5)
            for clock, row in zip(clocks.tolist(), rows.tolist(), strict=True):
                buffer.add(instrument, clock, dict(zip(self._names, row, strict=True)))
        return buffer.take()


def generate(
    engine: Engine, days: float, *, start: float = 0, width: int = 20, deadline: float = math.inf
) -> int:
    """Write 100 channels every 10 s for `days` from the clock `start`, and count the readings.

    The tables must exist. It stops early when `time.monotonic()` passes `deadline`.
    """
    lab, writer, count = Lab(100 // width, width, 10), readings.ReadingWriter(), 0
    for hour in range(round(days * 24)):
        if time.monotonic() > deadline:
            break
        batch = lab.batch(start + hour * 3600, 3600)
        count += len(batch)
        with engine.begin() as connection:
            writer.append(connection, batch)
            while writer.compact(connection):
                pass
    return count


@contextmanager
def database() -> Iterator[tuple[Engine, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "year.db")
        engine = create_engine(f"sqlite:///{path}")
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "secure_delete=OFF"):
            event.listen(engine, "connect", lambda link, _, p=pragma: link.execute(f"PRAGMA {p}"))
        readings.metadata.create_all(engine)
        yield engine, path
        engine.dispose()


def chart_ms(engine: Engine, days: float) -> str:
    began = time.perf_counter()
    with engine.begin() as connection:
        readings.chart(connection, CHANNEL, 0, days * DAY)
    return f"{(time.perf_counter() - began) * 1000:.0f}"


def stored(days: float, width: int, deadline: float) -> list[object]:
    with database() as (engine, path):
        count = generate(engine, days, width=width, deadline=deadline)
        days = count * 10 / 100 / DAY
        engine.dispose()  # which empties the write-ahead log into the file
        size, chart = path.stat().st_size, chart_ms(engine, days)
        began = time.perf_counter()
        with engine.begin() as connection:
            writer = readings.ReadingWriter()
            writer.append(connection, Lab(100 // width, width, 10).batch(days * DAY, 10))
            writer.compact(connection)
        start_up = time.perf_counter() - began
        with engine.begin() as connection:
            while readings.thin(connection, math.inf, []):
                pass
            pages, free, page = (
                connection.exec_driver_sql(f"PRAGMA {name}").scalar_one()
                for name in ("page_count", "freelist_count", "page_size")
            )
        return [
            f"{100 // width} x {width}",
            f"{days:g}",
            count,
            f"{size / max(count, 1):.2f}",
            chart,
            f"{start_up * 1000:.0f}",
            f"{(pages - free) * page / max(count, 1):.2f}",
            chart_ms(engine, days),
        ]


def one_second(
    connection: Connection, writer: readings.ReadingWriter, batch: readings.ReadingBatch
) -> list[float]:
    """Store a batch as the service does, and give the CPU time of each transaction."""
    began = time.process_time()
    writer.append(connection, batch)
    connection.commit()
    marks, more = [began, time.process_time()], True
    while more:
        more = writer.compact(connection)
        connection.commit()
        marks.append(time.process_time())
    return np.diff(marks).tolist()


def live(instruments: int, width: int, rate: int) -> list[object]:
    """Long enough for every channel to fill a block; then again in part, tracing memory."""
    lab, writer, seconds = Lab(instruments, width, 1 / rate), readings.ReadingWriter(), 1100
    cpu, steps = 0.0, []
    with database() as (engine, _), engine.connect() as connection:
        for second in range(seconds):
            append, *compactions = one_second(connection, writer, lab.batch(second, 1))
            cpu += append + sum(compactions)
            steps += compactions[:-1]
        tracemalloc.start()
        for second in range(seconds, seconds + 70):
            one_second(connection, writer, lab.batch(second, 1))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    return [
        f"{instruments} x {width} at {rate} Hz",
        f"{cpu / (seconds * instruments * width * rate) * 1e6:.2f}",
        *(f"{step * 1000:.1f}" for step in np.percentile(steps, [50, 99])),
        f"{peak / 1e6:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=365)
    parser.add_argument("--minutes", type=float, default=15, help="stop generating after these")
    options = parser.parse_args()
    deadline = time.monotonic() + options.minutes * 60
    cases = [(options.days / 10, 20), (options.days / 10, 1), (options.days, 20)]
    print_table(
        [
            *("instruments x channels", "days", "readings", "bytes each", "chart ms"),
            *("first write ms", "thinned: bytes each", "chart ms"),
        ],
        [stored(days, width, deadline) for days, width in cases],
    )
    print()
    print_table(
        ["load", "CPU us a reading", "step ms: median", "p99", "peak MB"],
        [live(50, 20, 1), live(500, 20, 1), live(100, 1, 10)],
    )


if __name__ == "__main__":
    main()
