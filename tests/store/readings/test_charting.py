import math

import numpy as np
import pytest

from labmon.store import readings
from labmon.store.readings import charting
from tests.support.readings import bits, read_all

GAP = (5000, 7000)
END = 14_000


@pytest.fixture
def history(store):
    """A reading a second, with a gap, overloads and a channel that is sometimes left out."""
    rng = np.random.default_rng(3)
    clocks = np.r_[np.arange(GAP[0]), np.arange(GAP[1], END)].astype(float)
    values = np.round(np.sin(clocks / 900) + rng.normal(0, 0.01, len(clocks)), 5)
    values[rng.choice(len(values), 60)] = [math.nan, math.inf, -math.inf] * 20
    samples = [
        ("daq", clock, {"a": 1.0, "b": 2.0, "c": 3.0} | ({} if clock % 50 == 7 else {"v": value}))
        for clock, value in zip(clocks.tolist(), values.tolist(), strict=True)
    ]
    store.append(samples[:-300])
    store.compact(everything=True)
    store.append(samples[-300:])
    return np.array(store.expected["daq.v"]).T


@pytest.mark.parametrize(
    ("start", "end", "points"),
    [(0, END, 4), (0, END, 700), (-3000, 21_000, 3), (1000, 1100, 400), (13_000, 13_999, 9)],
)
def test_a_chart_equals_one_made_from_every_reading(store, history, start, end, points):
    clocks, values = history
    trace = store.call(readings.chart, "daq.v", start, end, points)
    length = (end - start) / points
    assert trace.clock == pytest.approx(start + length * (np.arange(points) + 0.5))
    for at in range(points):
        since, until = start + at * length, start + (at + 1) * length
        inside = values[(clocks >= since) & (clocks <= end if at == points - 1 else clocks < until)]
        finite = inside[np.isfinite(inside)]
        assert (trace.count[at], trace.nonfinite[at]) == (len(finite), len(inside) - len(finite))
        expected = [finite.min(), finite.max(), finite.mean()] if len(finite) else [math.nan] * 3
        found = [trace.low[at], trace.high[at], trace.mean[at]]
        assert found == pytest.approx(expected, nan_ok=True, abs=1e-12)


def test_a_chart_decodes_only_the_blocks_on_a_bucket_s_edge(store, history, monkeypatch):
    opened, block = [], charting.Block
    monkeypatch.setattr(charting, "Block", lambda *args: opened.append(args) or block(*args))
    store.call(readings.chart, "daq.v", 0, END, 3)
    assert store.rows("blocks") > 10
    assert len(opened) == 2


def test_the_largest_values_do_not_overflow_a_mean(store):
    store.append_series(range(3), [1.7e308] * 3)
    store.compact(everything=True)
    assert store.call(readings.chart, "dmm.v", 0, 3, 1).mean.tolist() == [1.7e308]
    store.assert_intact()


def test_odd_requests(store, history):
    assert np.isnan(store.call(readings.chart, "daq.never", 0, 10).mean).all()
    assert store.call(readings.chart, "daq.a", 3, 3).count.sum() == 1
    for request in [(5, 4, 9), (0, math.inf, 9), (math.nan, 1, 9), (0, 1, 0)]:
        with pytest.raises(ValueError, match="cannot chart"):
            store.call(readings.chart, "daq.v", *request)


def test_thinning_drops_only_old_readings_and_spares_those_asked_for(store, history):
    clocks, values = history
    spare = [(100, 130), (120, 140.5), (1000, 3200), (50_000, math.inf)]
    store.thin(10_000, spare)
    kept_clocks, kept_values = store.call(read_all, "daq.v")
    young = kept_clocks[kept_clocks > 3200][0]
    assert 10_000 - 1024 <= young <= 10_000
    kept = (clocks >= young) | np.any([(a <= clocks) & (clocks <= b) for a, b in spare], axis=0)
    assert kept_clocks.tolist() == clocks[kept].tolist()
    assert bits(kept_values) == bits(values[kept])
    raw = sum(len(store.call(read_all, channel)[0]) for channel in store.expected)
    assert store.call(readings.check) == raw

    store.thin(10_000)
    assert store.call(readings.check) == raw


def test_a_thinned_chart_keeps_its_extremes_counts_and_gaps(store, history):
    before = store.call(readings.chart, "daq.v", 0, END, 1400)
    size = "SELECT total(length(raw)) + total(length(rollups)) FROM reading_contents"
    [(raw_size,)] = store.sql(size)
    store.thin(math.inf, [(100, 130)])
    after = store.call(readings.chart, "daq.v", 0, END, 1400)
    assert store.sql(size)[0][0] < raw_size / 2
    assert (after.count.sum(), after.nonfinite.sum()) == (
        before.count.sum(),
        before.nonfinite.sum(),
    )
    assert np.isnan(after.mean).tolist() == [GAP[0] < clock < GAP[1] for clock in after.clock]
    assert np.nanmin(after.low) == np.nanmin(before.low)
    assert np.nanmax(after.high) == np.nanmax(before.high)
    assert np.nansum(after.mean * after.count) == pytest.approx(
        np.nansum(before.mean * before.count)
    )
    assert after.mean == pytest.approx(before.mean, abs=0.06, nan_ok=True)
    assert after.high[10:13].tolist() == before.high[10:13].tolist()


def test_thinning_with_nothing_due_does_not_scan_the_blocks(store, history):
    store.thin(10_000)
    steps = []
    with store.engine.begin() as connection:
        connection.connection.driver_connection.set_progress_handler(lambda: steps.append(1), 1)
        assert not readings.thin(connection, 10_000, [])
    assert len(steps) < 3 * store.rows("blocks")
