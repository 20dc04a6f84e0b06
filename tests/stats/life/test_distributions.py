import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from labmon.errors import InputError
from labmon.stats.life import (
    Gamma,
    Lognormal,
    Normal,
    TwoSegmentWeibull,
    Weibull,
    binomial_probability,
    poisson_probability,
)


def test_worked_hazards_and_failure_rates():
    assert Normal(75, 10.3).hazard(85.3) == approx(0.148071, abs=1e-6)
    assert Normal(75, 10.3).failure_rate(85.3, 10.3) == approx(0.083166, abs=1e-6)
    assert Weibull(1, 1000).failure_rate(0, 10) == approx(9.95017e-4, rel=1e-6)
    gamma = Gamma(2.25, 2400)
    found = gamma.mean, gamma.reliability(5000), gamma.hazard(5000), gamma.failure_rate(5000, 1000)
    assert found == approx((5400, 0.455644, 2.51536e-4, 2.30017e-4), rel=3e-6)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Weibull(0.7, 50, 5), stats.weibull_min(0.7, 5, 50)),
        (Lognormal(3, 0.8), stats.lognorm(0.8, scale=math.exp(3))),
        (Normal(100, 9), stats.norm(100, 9)),
        (Gamma(0.3, 20), stats.gamma(0.3, scale=20)),
        (Gamma(400, 2), stats.gamma(400, scale=2)),
    ],
)
def test_against_scipy(ours, theirs):
    assert ours.mean == approx(theirs.mean())
    for share in (1e-4, 0.1, 0.5, 0.999999):
        age = theirs.ppf(share)
        assert ours.life(share) == approx(age)
        assert ours.reliability(age) == approx(1 - share)
        assert ours.hazard(age) == approx(theirs.pdf(age) / theirs.sf(age))


def test_hazards_at_zero_and_far_into_the_tail():
    assert [Weibull(shape, 10).hazard(0) for shape in (0.5, 1, 2)] == [math.inf, 0.1, 0]
    assert Gamma(2, 1).hazard(1000) == approx(1000 / 1001)
    assert Normal(0, 1).hazard(100) == approx(100.01, rel=1e-5)


def test_two_segments_meet_and_have_the_right_mean():
    life = TwoSegmentWeibull(0.7, 4000, 4, 1000)
    assert life.reliability(1000.000001) == approx(Weibull(0.7, 4000).reliability(1000))
    assert life.mean == approx(integrate.quad(life.reliability, 0, 5000, points=[1000])[0])
    assert [life.reliability(life.life(share)) for share in (0.1, 0.9)] == approx([0.9, 0.1])


def test_worked_counts():
    expected = 10000 / 8586.33
    assert poisson_probability(expected, 5, 5) == approx(0.0055716, abs=1e-7)
    assert poisson_probability(expected, 6, 10) == approx(0.0012914, abs=1e-7)
    found = [binomial_probability(4, 0.15, *counts) for counts in ((0, 0), (1, 1), (2, None))]
    assert found == approx([0.522006, 0.368475, 0.109519], abs=1e-6)


def test_counts_keep_their_digits_in_both_tails_and_at_the_edges():
    for count in (0, 3, 60, 200):
        assert np.log(poisson_probability(60, count, count)) == approx(
            stats.poisson.logpmf(count, 60)
        )
    assert [binomial_probability(4, p, 4, 9) for p in (0, 1)] == [0, 1]
    assert poisson_probability(0, 0, 0) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: Weibull(-1, 10),
        lambda: Normal(1, math.nan),
        lambda: Weibull(1, 10).life(1),
        lambda: Weibull(1, 10).reliability(-1),
        lambda: Weibull(1, 10).failure_rate(1, 0),
        lambda: poisson_probability(1, 3, 2),
        lambda: binomial_probability(4, 15, 0, 0),
    ],
)
def test_impossible_arguments(call):
    with pytest.raises(InputError):
        call()
