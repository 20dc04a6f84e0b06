"""A station under load, and what a process costs."""

import json
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.instruments import table
from tests.support.broker import Mosquitto
from tests.support.station import LONG_PLAN, Bench, Rig
from tests.support.waiting import free_port

WARM_UP_SECONDS = 8


class Result(NamedTuple):
    what: str
    ours: float
    beside: float | None = None
    goal: float | None = None  # the most that ours may be: as a ratio, if there is a `beside`

    def __str__(self):
        ratio = self.ours / self.beside if self.beside else None
        line = f"{self.what}: {self.ours:.4g}"
        line += f" beside {self.beside:.4g}, ratio {ratio:.3g}" if ratio else ""
        if self.goal is not None:
            line += (
                f" (goal {self.goal:g}: {'met' if (ratio or self.ours) <= self.goal else 'MISSED'})"
            )
        return line


def cpu_seconds(process):
    """User and system time of all its threads, from the kernel's clock for the process."""
    return time.clock_gettime(~process.pid << 3 | 2)


def resident_mb(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) / 1024


def cost(process, simulated, seconds):
    """After a warm-up: its CPU seconds, and each instrument's polls in that time."""
    time.sleep(WARM_UP_SECONDS + (0.55 - time.monotonic()) % 1)  # begin between two rounds
    simulated.take_polls()
    before = cpu_seconds(process)
    time.sleep(seconds)
    assert process.poll() is None, "it has ended"
    return cpu_seconds(process) - before, simulated.take_polls()


@contextmanager
def workplace():
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        yield Path(folder), broker


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def test_table(name, slots, channel):
    limits = f'limits = [{{ channel = "{channel}", min = 4.75, max = 5.25 }}]'
    return f'[tests.{name}]\nslots = "{slots}"\n{limits}\n{LONG_PLAN}'


def station_tables(kind, addresses):
    """Every channel is a unit under test: a test for each Modbus instrument, one for all SCPI."""
    text = ""
    for index, address in enumerate(addresses):
        keys = {**table(kind, index), "address": address}
        text += f"[instruments.u{index}]\n" + "".join(
            f"{k} = {_toml(v)}\n" for k, v in keys.items()
        )
        if kind == "modbus":
            text += test_table(f"t{index}", "u0-19", f"u{index}.{{slot}}")
    if kind == "scpi":
        text += test_table("t0", f"u0-{len(addresses) - 1}", "{slot}.{slot}")
    return text


@contextmanager
def service(folder, broker, tables):
    """labmon at its whole job: detection, storage, MQTT and the page's server."""
    (folder := folder / f"station-{time.monotonic_ns()}").mkdir()
    with Rig() as rig, Bench(folder, rig, broker.url) as bench:
        bench.configure(tables, web=f'listen = "127.0.0.1:{free_port()}"')
        yield bench.start()
