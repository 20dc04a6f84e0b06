"""Whatever bytes come, each parser gives a value or a named error."""

import asyncio
import contextlib
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labmon_drivers import Dialog, Garbled, InstrumentError
from labmon_drivers.durations import parse_duration
from labmon_drivers.instruments.line import LineQuery
from labmon_drivers.links.base import Link
from labmon_drivers.parsing import block_span, number
from labmon_drivers.registry import driver_class
from labmon_drivers.sim import simulator_for
from tests.support.drivers import TABLES, distinct_values, settings_for

NEAR_NUMBERS = st.text("0123456789+-.eE_naif #,\n", max_size=14).map(str.encode) | st.binary()


@given(st.floats(-8e37, 8e37))
def test_numbers_are_read_exactly(value):
    assert number(repr(value).encode()) == value


@given(NEAR_NUMBERS)
def test_only_a_marker_gives_a_number_that_is_not_finite(data):
    with contextlib.suppress(Garbled):
        assert math.isfinite(number(data)) or (abs(float(data)) >= 9e37 and b"n" not in data)


@given(NEAR_NUMBERS)
def test_block_headers(data):
    with contextlib.suppress(Garbled):
        start, end = block_span(b"#" + data) or (0, 0)
        assert start <= end <= start + 4_000_000


@pytest.mark.parametrize("header", [b"#9999999999", b"#0abc", b"#2-1", b"x" * 2000])
def test_a_block_without_a_sound_length_is_refused_at_once(header):
    with pytest.raises(Garbled):
        block_span(header)


@given(st.text("0123456789.e-+ msinhd", max_size=10) | st.text())
def test_durations(text):
    with contextlib.suppress(ValueError):
        assert 0 <= parse_duration(text) < math.inf


def test_no_line_makes_a_template_backtrack():
    pattern = LineQuery(reply="{} {} {},{},{},{} {a}!").pattern()
    assert not any(pattern.fullmatch(unit * 20000) for unit in (b" ", b", ", b"1 ,", b"1"))


class Mangler(Link):
    """Answers as a simulator does, but for a few bytes."""

    def __init__(self, simulator, seed):
        super().__init__()
        self.simulator, self.random = simulator, random.Random(seed)

    def write(self, data):
        reply = bytearray(self.simulator.answer(data) or b"")
        for _ in range(self.random.choice([0, 0, 0, 1, 3]) if reply else 0):
            start = self.random.randrange(min(len(reply), 80) + 1)
            junk = [self.random.randbytes(1), b"", b"0", b",", b"\n", b"E99", b"9.9E37", b"-"]
            reply[start : start + self.random.choice([0, 1, 9])] = self.random.choice(junk)
        self.pending = bytes(reply)

    def more(self, deadline, count=0):
        future = asyncio.Future()
        future.set_result(bool(self.pending))
        self.buffer += self.pending
        self.pending = b""
        return future


@pytest.mark.parametrize("name", [name for name in TABLES if name != "pymeasure"])
async def test_mangled_replies_give_values_or_named_errors(name):
    for address in ("/dev/null", "tcp://127.0.0.1:1"):
        settings = settings_for(name, address, baud=12_000_000)
        link = Mangler(simulator_for(settings, distinct_values(settings)), address)
        dialog, outcomes = Dialog(link, settings), set()
        dialog._wait_out_pause = lambda: asyncio.sleep(0)
        driver = driver_class(name)(settings)
        channels = settings.channel_names()
        for _ in range(40):
            calls = [driver.prepare, driver.identify, *(read.fetch for read in driver.reads())]
            if driver.can_capture(channels[0]):
                calls.append(lambda dialog, own=driver, c=channels[0]: own.capture(dialog, c))
            for call in calls:
                try:
                    result = await call(dialog)
                except InstrumentError:
                    outcomes.add("error")
                    continue
                if isinstance(result, dict):
                    outcomes.add("values")
                    assert result.keys() <= set(channels)
                    assert all(type(value) is float for value in result.values())
        assert outcomes == {"error", "values"}
