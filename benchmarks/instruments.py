"""Many simulated instruments, in a process of their own."""

import asyncio
import json
import random
import resource
import socket
import subprocess
import sys
import time
from contextlib import AsyncExitStack, contextmanager

from labmon_drivers import parse_instrument
from labmon_drivers.sim import Fault, serve_tcp, simulator_for

REGISTERS = 20


def table(kind, index):
    """An instrument's keys, less its address. Every channel is named for a slot of its own."""
    if kind == "scpi":
        queries = [{"ask": "READ?", "channels": [f"u{index}"]}]
        return {"driver": "scpi", "every": "100 ms", "queries": queries}
    registers = [{"channel": f"u{n}", "address": n, "scale": 0.001} for n in range(REGISTERS)]
    return {"driver": "modbus", "every": "1 s", "registers": registers}


class Instruments:
    def __init__(self, process):
        self._process = process
        self.addresses = json.loads(process.stdout.readline())

    def ask(self, command):
        print(command, file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def take_polls(self):
        """For each instrument that answers, the monotonic times of its polls since last asked."""
        return self.ask("polls")


@contextmanager
def instruments(kind, count, unwell=0):
    """Of the `unwell` ones, which are spread evenly, half refuse connections and half hang."""
    command = [sys.executable, "-m", __name__, kind, str(count), str(unwell)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        try:
            yield Instruments(run)
        finally:
            run.kill()


async def _serve(kind, count, unwell):
    noise, polls, addresses, simulators = random.Random(1), {}, [], []

    def values_of(index):
        first = "u0" if kind == "modbus" else f"u{index}"

        def value(channel):
            if channel == first:
                polls.setdefault(index, []).append(time.monotonic())
            return round(5 + noise.random() / 50, 3 if kind == "modbus" else 5)

        return value

    async with AsyncExitStack() as stack:
        for index in range(count):
            sick = unwell and index % (count // unwell) == 0
            if sick and index // (count // unwell) % 2:
                closed = stack.enter_context(socket.socket())  # bound, so that it stays ours
                closed.bind(("127.0.0.1", 0))
                addresses.append(f"tcp://127.0.0.1:{closed.getsockname()[1]}")
                continue
            settings = parse_instrument({**table(kind, index), "address": "tcp://127.0.0.1:1"})
            simulators.append(simulator_for(settings, {} if sick else values_of(index)))
            addresses.append(await stack.enter_async_context(serve_tcp(simulators[-1])))
        print(json.dumps(addresses), flush=True)
        while command := (await asyncio.to_thread(sys.stdin.readline)).strip():
            if command == "churn":  # a new tenth of them hangs, or hangs up
                for simulator in simulators:
                    fault = noise.choice([Fault(silent=True), Fault(hang_up=True)])
                    simulator.fault = fault if noise.random() < 0.1 else Fault()
            print(json.dumps(list(polls.values())), flush=True)
            polls.clear()


if __name__ == "__main__":
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
    asyncio.run(_serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
