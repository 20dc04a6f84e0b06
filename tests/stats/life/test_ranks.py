import json
from dataclasses import asdict

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from labmon.stats.life import (
    LifeData,
    NoEstimateError,
    TwoSegmentWeibull,
    Weibull,
    fit_life,
    fit_ranks,
    kaplan_meier,
    probability_plot_data,
)
from labmon.stats.life.ranks import adjusted_ranks
from tests.support.life import censored_sample, lives


def test_the_published_ranks_of_ten():
    ranks = adjusted_ranks(LifeData(range(1, 11)))
    table = np.array([ranks.share(p) for p in (0.05, 0.5, 0.95)]).T[[0, 1, 4, 9]] * 100
    expected = [
        [0.51, 6.70, 25.89],
        [3.68, 16.23, 39.42],
        [22.24, 45.17, 69.65],
        [74.11, 93.3, 99.49],
    ]
    assert table == approx(np.array(expected), abs=0.005)


def test_adjusted_ranks_follow_johnsons_rule_whatever_the_grouping():
    sample = censored_sample(2)
    time, count = sample.time.round(-2) + 1, np.random.default_rng(2).integers(0, 4, 40)
    units = sorted(zip(time.repeat(count), ~sample.failed.repeat(count), strict=True))
    expected = [0]
    for place, (_, suspended) in enumerate(units):
        if not suspended:
            expected.append(
                expected[-1] + (len(units) + 1 - expected[-1]) / (len(units) - place + 1)
            )
    assert adjusted_ranks(LifeData(time, sample.failed, count)).order == approx(expected[1:])


@pytest.mark.parametrize("on_time", [False, True])
def test_regression_is_least_squares(on_time):
    fit = fit_ranks(censored_sample(3), on_time=on_time)
    x, z = np.log(fit.ranks.time), np.log(-np.log(1 - fit.ranks.share()))
    line = stats.linregress(x, z) if on_time else stats.linregress(z, x)
    assert fit.parameters["shape"] == approx(line.slope if on_time else 1 / line.slope)
    assert fit.r_squared == approx(line.rvalue**2)


@pytest.mark.parametrize("on_time", [False, True])
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("exponential", Weibull(1, 800)),
        ("weibull", Weibull(2, 800)),
        ("weibull3", Weibull(0.8, 800, 300)),
        ("two-segment", TwoSegmentWeibull(0.7, 4000, 4, 1000)),
    ],
)
def test_points_on_a_line_give_that_line(model, truth, on_time):
    shares = adjusted_ranks(LifeData(range(1, 31))).share()
    fit = fit_ranks(LifeData([truth.life(share) for share in shares]), model, on_time=on_time)
    assert fit.distribution.parameters == approx(truth.parameters, rel=1e-4)


def test_one_point_makes_no_line():
    with pytest.raises(NoEstimateError, match="2 different ages"):
        fit_ranks(lives([5, 5], [9]))


def test_turnbull_shares_out_overlapping_intervals():
    # (0, 2] twice, (1, 3] five times, (2, 4] once: the mass lies at 2 and 3, as 2 to 1.
    curve = kaplan_meier(LifeData([2, 3, 4], count=[2, 5, 1], after=[0, 1, 2]))
    assert (curve.method, curve.reliability) == ("turnbull", approx([1 / 3, 0, 0], abs=1e-6))


def test_turnbull_is_kaplan_meier_when_the_intervals_are_tiny():
    data = censored_sample(4)
    narrow = LifeData(data.time, data.failed, after=data.time - 1e-6)
    assert kaplan_meier(narrow).reliability == approx(kaplan_meier(data).reliability, abs=1e-5)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: fit_life(censored_sample(1)),
        lambda: fit_life(censored_sample(1, inspected=True), "lognormal"),
        lambda: fit_life(lives([400], [100, 500, 1000])),
        lambda: fit_life(LifeData([1, 2, 3], count=[10**9] * 3), "normal"),
        lambda: fit_ranks(censored_sample(1)),
    ],
)
def test_plot_data_are_plain_finite_numbers_within_the_frame(fit):
    plot = probability_plot_data(fit())
    json.dumps(asdict(plot), allow_nan=False)
    assert 0 < len(plot.points) <= 400
    assert all(plot.ticks[0][1] <= point.y <= plot.ticks[-1][1] for point in plot.points)
    line = [point.y for point in plot.line], [point.time for point in plot.line]
    early, late = plot.lower[len(plot.lower) // 2], plot.upper[len(plot.upper) // 2]
    assert early.time < np.interp(early.y, *line) and np.interp(late.y, *line) < late.time * 1.001
