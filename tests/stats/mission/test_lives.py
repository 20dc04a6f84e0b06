import math

import numpy as np
import pytest
from scipy import stats

from labmon.errors import InputError
from labmon.stats.life import Gamma, Lognormal, Normal, TwoSegmentWeibull, Weibull
from labmon.stats.mission import ConstantRate, DemonstratedRate, EarlyFailures, Part, burn_in

CAUSES = (EarlyFailures(1e-5, 100), ConstantRate(1e-6), Normal(2400, 100))


def test_three_hazards_after_a_burn_in():
    curve = Part(*CAUSES, age=100).curve([1000, 2000, 2190, 2300])
    assert curve == pytest.approx([0.998633, 0.996288, 0.862126, 0.498668], abs=5e-7)
    factors = [Part(cause, age=100).reliability(2190) for cause in CAUSES]
    assert factors == pytest.approx([0.999632, 0.997812, 0.864334], abs=5e-7)


def test_the_hazard_is_a_bathtub_and_the_slope_of_the_log_reliability():
    part = Part(*CAUSES, age=10)
    assert part.hazard(0) > 5 * part.hazard(1000) < part.hazard(2200)
    for time in (1, 1000, 2200):
        before, after = np.log(part.curve([time - 0.01, time + 0.01]))
        assert part.hazard(time) == pytest.approx((before - after) / 0.02, rel=1e-5)


def test_parts_to_start_a_burn_in_with():
    result = burn_in(Part(*CAUSES), 100, 1000, needed=10_000, probability=0.95)
    assert 10_000 / Part(CAUSES[0]).reliability(100) == pytest.approx(10006.32, abs=0.005)
    assert (result.start_early, result.start_average) == (10_007, 10_008)
    fewer, enough = stats.binom.sf(9999, result.start_assured - np.r_[1, 0], result.surviving)
    assert fewer < 0.95 <= enough
    assert result.reliability_with == pytest.approx(0.998633, abs=5e-7)
    assert result.reliability_without == pytest.approx(math.exp(-2e-3), abs=1e-7)


def test_a_burn_in_buys_nothing_at_a_constant_rate_and_harms_what_wears():
    constant = burn_in(Part(ConstantRate(1e-3)), 100, 1000)
    assert constant.reliability_with == pytest.approx(constant.reliability_without)
    wearing = burn_in(Part(Weibull(3, 2000)), 100, 1000)
    assert wearing.reliability_with < wearing.reliability_without


@pytest.mark.parametrize(
    "life",
    [
        Weibull(0.3, 1e4),
        Weibull(40, 1e-3),
        Weibull(2, 500, 100),
        TwoSegmentWeibull(0.7, 9000, 4, 800),
        Normal(2400, 10),
        Lognormal(8, 2),
        Gamma(2.25, 2400),
        Gamma(0.4, 1e9),
    ],
)
def test_a_part_agrees_with_its_distribution(life):
    shares = np.array([1e-9, 0.01, 0.5, 0.999])
    part = Part(life)
    assert [part.unreliability(life.life(s)) for s in shares] == pytest.approx(shares, rel=1e-6)
    assert part.reliability(0) == 1
    assert part.mean_life == pytest.approx(life.mean, rel=1e-6)


def test_a_tested_rate_is_its_upper_limit():
    assert DemonstratedRate(1e7, 10, 0.9).rate == pytest.approx(1.540664e-6, abs=5e-13)


def test_some_parts_never_fail():
    assert Part(EarlyFailures(1e-3, 100)).mean_life == Part().mean_life == math.inf


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Part(Normal(100, 1), age=1000), "no part survives"),
        (lambda: Part(1000), "not a cause"),
        (lambda: Part().reliability(-1), "negative"),
        (lambda: Part().curve([math.nan]), "finite"),
        (lambda: EarlyFailures(1e-5, 0), "decay"),
        (lambda: DemonstratedRate(0, 0), "exposure"),
        (lambda: burn_in(Part(ConstantRate(1)), 100, 1), "next to no part"),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
