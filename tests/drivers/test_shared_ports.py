"""Several instruments on one wire."""

import asyncio
import contextlib
import itertools
import os

import pytest

from labmon_drivers.ports import Ports
from labmon_drivers.sim import Fault, serve_pty, serve_tcp
from tests.support.drivers import VALUES, instrument, settings_for, until, watching


@pytest.mark.parametrize("serve", [serve_tcp, serve_pty])
async def test_units_on_one_bus_take_turns_and_a_dead_one_holds_nobody_up(serve, tmp_path):
    keys = {"protocol": "rtu", "timeout": "400 ms", "baud": 115200}
    values = [{"a": 10.0 * unit, "b": 10.0 * unit + 1} for unit in (1, 2, 3)]
    units = [instrument("modbus", own, unit=n, **keys) for n, own in enumerate(values, 1)]
    units[0].fault = units[1].fault = Fault(delay=0.005)  # Time for a request to overlap.
    units[2].fault = Fault(silent=True)
    ports = Ports()
    async with serve(*units) as address, contextlib.AsyncExitStack() as stack:
        watches = []
        for unit in (1, 2, 3):
            own_address = address
            if serve is serve_pty:
                own_address = str(tmp_path / f"name{unit}")
                os.symlink(address, own_address)
            settings = settings_for("modbus", own_address, unit=unit, **keys)
            watches.append(await stack.enter_async_context(watching(settings, ports)))
        await until(lambda: watches[2].poller.errors >= 3)
        tries = watches[2].poller.polls
        await asyncio.gather(*(watches[n].reads(values[n], times=10) for n in (0, 1)))
        assert watches[2].poller.polls - tries <= 2
    assert [watch.states for watch in watches] == [[True], [True], [False]]
    spans = sorted((s.started, s.ended) for watch in watches for s in watch.samples)
    assert all(one[1] <= other[0] for one, other in itertools.pairwise(spans))
    for watch, own in zip(watches, values, strict=True):
        watch.assert_only(own)


async def test_a_late_reply_that_names_no_sender_does_not_reach_a_neighbour():
    values = [{"temperature": t, "setpoint": t, "alarm": 0} for t in (25, 85)]
    keys = {"humidity": False, "timeout": "300 ms"}
    chambers = [instrument("espec", own, unit=n, **keys) for n, own in enumerate(values, 1)]
    ports = Ports()
    async with (
        serve_pty(*chambers) as address,
        watching(settings_for("espec", address, unit=1, **keys), ports) as cool,
        watching(settings_for("espec", address, unit=2, **keys), ports) as hot,
    ):
        await cool.reads(values[0])
        chambers[0].next_faults.extend([Fault(delay=0.4)] * 2)
        await until(lambda: not chambers[0].next_faults)
        await asyncio.gather(cool.reads(values[0], times=2), hot.reads(values[1], times=2))
    cool.assert_only(values[0])
    hot.assert_only(values[1])


async def test_two_speeds_on_one_port_are_refused():
    ports = Ports()
    async with (
        serve_pty(instrument()) as address,
        watching(settings_for("scpi", address), ports) as first,
    ):
        await first.reads(VALUES)
        async with watching(settings_for("scpi", address, baud=19200), ports) as second:
            assert "asks for 19200 baud" in (await second.goes(online=False)).error
