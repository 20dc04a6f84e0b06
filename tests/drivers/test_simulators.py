"""Every driver against its simulator, on both kinds of link, with and without faults."""

import asyncio
import math

import pytest

from labmon_drivers import parse_instrument, probe
from labmon_drivers.registry import BUILT_IN
from labmon_drivers.sim import Fault, serve_pty, serve_tcp, simulator_for
from tests.support.drivers import TABLES, distinct_values, settings_for, until, watching

LINKS = {"tcp://127.0.0.1:1": serve_tcp, "/dev/null": serve_pty}
SCOPES = [name for name, place in BUILT_IN.items() if place.startswith("scopes:")]
FAULTS = {
    "late": Fault(delay=0.45),
    "lost": Fault(silent=True),
    "partial": Fault(truncated=True),
    "noisy": Fault(prefix=b"\xff\x00"),
    "echoed in pieces": Fault(echo=True, drip=0.001),
    "garbled": Fault(garbled=True),
}


def test_every_driver_is_tested():
    assert TABLES.keys() == BUILT_IN.keys()


@pytest.mark.parametrize("driver", TABLES)
def test_settings_survive_a_round_trip_through_json(driver):
    settings = settings_for(driver)
    assert parse_instrument(settings.model_dump(mode="json")) == settings


async def survive(driver, kind, fault, position):
    """Spoil one reply, `position` replies from now."""
    keys = {"timeout": "300 ms"} | ({"crc_replies": True} if driver == "pololu-tic" else {})
    settings = settings_for(driver, kind, **keys)
    values = distinct_values(settings)
    simulator = simulator_for(settings, values)
    async with (
        LINKS[kind](simulator) as address,
        watching(settings_for(driver, address, **keys)) as watch,
    ):
        await watch.reads(values)
        simulator.next_faults.extend([Fault()] * position + [fault])
        await until(lambda: not simulator.next_faults)
        await watch.reads(values, times=3)
    watch.assert_only(values)


@pytest.mark.filterwarnings("ignore:It is not known whether this device support SCPI")
@pytest.mark.parametrize("fault", FAULTS)
async def test_no_driver_stores_a_value_under_another_name(fault):
    settings_for("pymeasure")  # Loading it would stall the polls of the others.
    async with asyncio.TaskGroup() as group:
        for driver in TABLES:
            for position, kind in enumerate(LINKS):
                group.create_task(survive(driver, kind, FAULTS[fault], position))


async def probed(driver, values, tweak=None, **keys):
    simulator = simulator_for(settings_for(driver, "tcp://127.0.0.1:1", **keys), values)
    vars(simulator).update(tweak or {})
    async with serve_tcp(simulator) as address:
        return (await probe(settings_for(driver, address, **keys)))[1].values


@pytest.mark.parametrize(
    ("driver", "keys", "tweak"),
    [
        ("watlow-f4", {}, {"fahrenheit": True, "in_profile": True, "decimals": 0}),
        ("watlow-f4t", {"cascade": False, "word_order": "high-first"}, {"fahrenheit": True}),
        ("weiss-simserv", {}, {"fahrenheit": True}),
        ("thermotron", {"panel_units": "F", "model": 3800}, {}),
    ],
)
async def test_a_chamber_in_fahrenheit_gives_celsius(driver, keys, tweak):
    values = {"temperature": 85, "setpoint": -40, "humidity": 60, "humidity_setpoint": 65}
    assert await probed(driver, values, tweak, **keys) == values | {"alarm": 0}


@pytest.mark.parametrize("driver", ["watlow-f4", "watlow-f4t"])
async def test_a_broken_sensor_gives_nan(driver):
    found = await probed(driver, {"temperature": math.nan, "setpoint": 85, "humidity": 50})
    assert math.isnan(found["temperature"])
    assert found["setpoint"] == 85


@pytest.mark.parametrize(
    ("driver", "keys"),
    [*((name, {}) for name in SCOPES), *(("tektronix", {"family": f}) for f in ("mso", "tbs1000"))],
)
async def test_a_scope_gives_its_waveform_between_polls(driver, keys):
    values = {"ch1_max": 5.2, "ch1_min": 4.8, "ch1_pp": 0.4, "ch1_rms": 5, "ch1_frequency": 1000}
    keys = keys | {"inputs": [1]}
    async with (
        serve_pty(simulator_for(settings_for(driver, **keys), values)) as address,
        watching(settings_for(driver, address, **keys)) as watch,
    ):
        await watch.reads(values)
        assert not watch.poller.can_capture("ch2_max")
        assert await watch.poller.capture("ch2_max") is None
        wave = await watch.poller.capture("ch1_pp")
        await watch.reads(values)
        assert watch.poller.errors == 0
        values["ch1_frequency"] = math.inf
        await until(lambda: math.isnan(watch.samples[-1].values["ch1_frequency"]))
    assert (min(wave.volts), max(wave.volts)) == pytest.approx((4.8, 5.2), abs=0.003)
    assert (wave.start, wave.step * len(wave.volts)) == pytest.approx((-0.0015, 0.003), rel=1e-4)


async def test_a_capture_that_fails_gives_none_and_polling_goes_on():
    settings = settings_for("keysight-infiniivision", timeout="300 ms", every="1 h")
    simulator = simulator_for(settings, distinct_values(settings))
    async with (
        serve_tcp(simulator) as address,
        watching(settings.model_copy(update={"address": address})) as watch,
    ):
        await watch.goes(online=True)
        simulator.next_faults.extend([Fault(), Fault(truncated=True)])
        assert await watch.poller.capture("ch1_max") is None
        assert len((await watch.poller.capture("ch1_max")).volts) == 1400


@pytest.mark.parametrize("driver", ["keysight-34970a", "keithley-2700"])
async def test_a_scanner_that_restarted_gets_its_scan_list_again(driver):
    settings = settings_for(driver)
    values = distinct_values(settings)
    simulator = simulator_for(settings, values)
    async with (
        serve_pty(simulator) as address,
        watching(settings_for(driver, address, timeout="200 ms")) as watch,
    ):
        await watch.reads(values)
        simulator.restart()
        await watch.reads(values, times=2)
    watch.assert_only(values)
    assert not [sent for sent in simulator.requests if b"*RST" in sent or b"*CLS" in sent]


@pytest.mark.parametrize("serve", LINKS.values())
async def test_a_stream_gives_fresh_whole_lines(serve):
    queries = [{"reply": "{a}"}, {"reply": '{"b": {b}, "t": {}}'}]
    values = {"a": 123456, "b": -2.5}
    simulator = simulator_for(settings_for("line", queries=queries), values)
    simulator.stream_every = 0.05
    simulator.fault = Fault(drip=0.0001)  # Polls begin in the middle of lines.
    async with (
        serve(simulator) as address,
        watching(settings_for("line", address, queries=queries)) as watch,
    ):
        await watch.reads(values, times=5)
    watch.assert_only(values)
    assert not simulator.requests
