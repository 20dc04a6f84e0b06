import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labmon.errors import InputError
from labmon.stats.plans import check_constant_rate
from tests.support.simulated_verdicts import RIGS, first_trends

WORN = [810, 850, 880, 900, 930, 950, 970, 990]


def test_false_alarms_over_all_looks_stay_below_five_percent():
    trends = [
        trend
        for seed, rig in enumerate(RIGS.values())
        for trend in first_trends(1, 20, 50, seed, **rig)
    ]
    assert trends.count("none") >= 0.95 * len(trends)


@pytest.mark.parametrize(("shape", "trend"), [(3, "wear-out"), (0.4, "infant-mortality")])
@pytest.mark.parametrize("rig", ["10 slots, replaced, staggered", "50 units, not replaced"])
def test_a_real_trend_is_found(shape, trend, rig):
    assert first_trends(shape, 20, 30, **RIGS[rig]).count(trend) >= 25


def test_the_shape_is_the_weibull_estimate():
    failed = [120, 340, 560, 800]
    check = check_constant_rate([*failed, 1000, 1000, 1000, 0], failed)
    assert (check.trend, check.shape) == ("none", pytest.approx(1.239726, abs=1e-6))


def test_a_death_at_turn_on_neither_cries_wolf_nor_hides_wear_out():
    steady = [0, 300, 500, 900]
    assert check_constant_rate([*steady, *[1000] * 10], steady).trend == "none"
    check = check_constant_rate([0, *WORN, 1000], [0, *WORN])
    assert check.trend == "wear-out"
    assert "9 failures" in check.message


def test_many_deaths_at_turn_on_are_infant_mortality():
    assert check_constant_rate([0, 0, 0, 1000, 1000], [0, 0, 0]).trend == "infant-mortality"


@pytest.mark.parametrize(("ages", "failed"), [([], []), ([5, 5], [1, 2]), ([0, 0, 0], [0, 0, 0])])
def test_too_little_data(ages, failed):
    check = check_constant_rate(ages, failed)
    assert (check.trend, check.evidence, check.shape) == ("none", 1, None)


def test_failures_all_at_the_end_have_no_shape():
    check = check_constant_rate([250] * 6, [250] * 6)
    assert (check.trend, check.shape) == ("wear-out", None)


@given(st.lists(st.integers(0, 10**6), min_size=3, max_size=300), st.sampled_from([1e-9, 1e9]))
def test_the_unit_of_exposure_does_not_matter(failed, scale):
    plain = check_constant_rate([*failed, 500], failed)
    scaled = [age * scale for age in failed]
    assert math.isfinite(plain.evidence)
    assert check_constant_rate([*scaled, 500 * scale], scaled).evidence == pytest.approx(
        plain.evidence
    )


@pytest.mark.parametrize(("ages", "failed"), [([-1], []), ([1], [math.nan]), ([1], [2])])
def test_impossible_ages(ages, failed):
    with pytest.raises(InputError):
        check_constant_rate(ages, failed)
