"""A database of readings alone, and what it should hold."""

from collections import defaultdict

import numpy as np
from sqlalchemy import create_engine, event

from labmon.store import readings


def open_engine(path):
    engine = create_engine(f"sqlite:///{path}")

    @event.listens_for(engine, "connect")
    def configure(connection, _):
        connection.isolation_level = None
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA synchronous=OFF")

    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    readings.metadata.create_all(engine)
    return engine


def batch_of(samples):
    buffer = readings.ReadingBuffer()
    for sample in samples:
        buffer.add(*sample)
    return buffer.take()


def bits(values):
    return np.asarray(values, np.float64).view(np.int64).tolist()


def read_all(connection, channel, *span):
    pieces = [(np.empty(0), np.empty(0)), *readings.read(connection, channel, *span)]
    return tuple(np.concatenate(side) for side in zip(*pieces, strict=True))


class Store:
    def __init__(self, path):
        self.path = path
        self.engine = open_engine(path)
        self.writer = readings.ReadingWriter()
        self.expected = defaultdict(list)

    def append(self, samples):
        samples = list(samples)
        self.call(self.writer.append, batch_of(samples))
        for instrument, clock, values in samples:
            for name, value in values.items():
                self.expected[f"{instrument}.{name}"].append((round(clock * 1000) / 1000, value))

    def append_series(self, clocks, values):
        """Add readings of the channel `dmm.v`."""
        self.append(("dmm", c, {"v": v}) for c, v in zip(clocks, values, strict=True))

    def call(self, function, *args, **options):
        """Call a function of a connection in a transaction of its own."""
        with self.engine.begin() as connection:
            return function(connection, *args, **options)

    def sql(self, statement, *parameters):
        with self.engine.begin() as connection:
            result = connection.exec_driver_sql(statement, parameters)
            return result.all() if result.returns_rows else None

    def rows(self, table):
        return self.sql(f"SELECT count(*) FROM reading_{table}")[0][0]

    def compact(self, everything=False):
        while self.call(self.writer.compact, everything=everything):
            pass

    def thin(self, before, spare=()):
        while self.call(readings.thin, before, spare):
            pass

    def assert_intact(self):
        with self.engine.begin() as connection:
            assert readings.channels(connection) == sorted(self.expected)
            for channel, pairs in self.expected.items():
                clocks, values = read_all(connection, channel)
                assert clocks.tolist() == [clock for clock, _ in pairs]
                assert bits(values) == bits([value for _, value in pairs])
            assert readings.check(connection) == sum(map(len, self.expected.values()))
