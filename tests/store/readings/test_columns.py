import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labmon.store.readings import integers
from labmon.store.readings.columns import decode_column, encode_column
from tests.support.readings import bits

COUNT = 1024
INT64 = st.integers(-(2**63), 2**63 - 1)


def round_trip(values):
    values = np.asarray(values, np.float64)
    packed = encode_column(values)
    assert bits(decode_column(memoryview(packed))) == bits(values)
    return len(packed) / len(values)


def six_digits(values):
    return np.array([float(f"{value:.5e}") for value in values])


def sprinkled(rng, values, share, strays):
    return np.where(rng.random(COUNT) < share, rng.choice(strays, COUNT), values)


SIGNALS = {
    "a supply with 10 mV of noise": (lambda r: six_digits(r.normal(5, 0.01, COUNT)), 1.8),
    "six random digits": (lambda r: six_digits(r.uniform(1, 10, COUNT)), 2.7),
    "noise about zero": (lambda r: six_digits(r.normal(0, 1e-3, COUNT)), 3.1),
    "noise about a decade's edge": (lambda r: six_digits(r.normal(10, 0.01, COUNT)), 2.2),
    "picoamperes": (lambda r: six_digits(r.normal(3e-12, 1e-14, COUNT)), 1.8),
    "gigahertz": (lambda r: six_digits(r.normal(3e9, 1e7, COUNT)), 1.8),
    "twenty decades": (lambda r: six_digits(10 ** r.uniform(-10, 10, COUNT)), 3.4),
    "a scaled register": (lambda r: r.integers(200, 260, COUNT) * 0.1, 1.1),
    "scale and offset": (lambda r: r.integers(380, 420, COUNT) * 0.1 - 40, 2.5),
    "converter codes": (lambda r: r.integers(16000, 16200, COUNT) * (10 / 32768), 2.2),
    "float32": (lambda r: r.normal(5, 0.01, COUNT).astype(np.float32), 2.4),
    "a large counter": (lambda r: 2.0**52 + np.cumsum(r.integers(990, 1010, COUNT)), 0.8),
    "a constant": (lambda r: np.full(COUNT, 24.1), 0.1),
    "no signal": (lambda r: np.full(COUNT, np.nan), 0.1),
    "a switch": (lambda r: r.integers(0, 2, COUNT), 0.4),
    "overloads among readings": (
        lambda r: sprinkled(r, six_digits(r.normal(5, 0.01, COUNT)), 0.2, [np.nan, np.inf, 9.9e37]),
        2.2,
    ),
    "computed values": (lambda r: r.normal(5, 0.01, COUNT), 6.3),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_lifelike_signals_come_back_exactly_and_small(name):
    signal, limit = SIGNALS[name]
    for seed in range(10):
        assert round_trip(signal(np.random.default_rng(seed))) <= limit


def test_the_edges_of_float64_come_back_exactly():
    edges = [0.0, -0.0, np.nan, -np.nan, np.inf, -np.inf, 5e-324, 1.7976931348623157e308, 2.0**63]
    round_trip(edges)
    for edge in edges:
        round_trip([edge])
        round_trip([edge, -edge])
        round_trip([1.25] * 40 + [edge])


@given(st.lists(INT64, min_size=1))
def test_any_bits_come_back(patterns):
    round_trip(np.array(patterns, np.int64).view(np.float64))


@given(
    st.lists(
        st.floats() | st.floats(width=32) | st.integers(-999, 999).map((0.1).__mul__), min_size=1
    )
)
def test_any_mixture_comes_back(values):
    round_trip(values)


@given(
    st.lists(
        st.lists(INT64 | st.integers(-3, 3) | st.sampled_from([-(2**63), 2**63 - 1])), max_size=5
    )
)
def test_any_integers_come_back(several):
    packed = integers.pack(*(np.array(series, np.int64) for series in several))
    assert [series.tolist() for series in integers.unpack(packed)] == several
