"""Memory over a long run in which instruments and the broker come and go."""

import time

import numpy as np

from benchmarks.instruments import instruments
from benchmarks.measuring import (
    Result,
    cpu_seconds,
    resident_mb,
    service,
    station_tables,
    workplace,
)

_STEP_SECONDS = 10


def memory(seconds):
    """Runs 30 times as long as the others. The first third of it is warm-up."""
    steps, samples, polls = 30 * seconds // _STEP_SECONDS, [], 0
    with (
        workplace() as (folder, broker),
        instruments("modbus", 50) as simulated,
        service(folder, broker, station_tables("modbus", simulated.addresses)) as bench,
    ):
        before = cpu_seconds(bench.process)
        for step in range(steps):
            time.sleep(_STEP_SECONDS)
            polls += sum(map(len, simulated.ask("churn" if step % 6 == 0 else "polls")))
            if step % 12 == 9:
                broker.stop()
            elif step % 12 == 11:
                broker.start()
            samples.append((step * _STEP_SECONDS / 3600, resident_mb(bench.process)))
        cpu = cpu_seconds(bench.process) - before
    print("resident MB each minute:", *(f"{size:.1f}" for _, size in samples[::6]))
    hours, sizes = np.array(samples[len(samples) // 3 :]).T
    what = f"{steps * _STEP_SECONDS // 60} minutes of outages"
    yield Result(f"{what}, most resident MB", max(size for _, size in samples), goal=120)
    yield Result(f"{what}, growth in MB an hour", np.polyfit(hours, sizes, 1)[0], goal=1)
    yield Result(f"{what}, CPU microseconds a reading", cpu * 1e6 / polls / 20)
