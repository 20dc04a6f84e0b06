import pytest
from scipy.stats import binomtest

from labmon.errors import InputError
from labmon.stats.plans import reliability_limits


@pytest.mark.parametrize(
    ("confidence", "low", "high"), [(0.8, 0.025996, 0.679539), (0.9, 0.012741, 0.751395)]
)
def test_one_failure_in_four(confidence, low, high):
    limits = reliability_limits(4, 1, confidence)
    assert (limits.estimate, 1 - limits.upper, 1 - limits.lower) == pytest.approx(
        (0.75, low, high), abs=6e-7
    )


@pytest.mark.parametrize("failures", [0, 1, 11, 22])
def test_matches_scipy(failures):
    limits = reliability_limits(22, failures, 0.95)
    assert (limits.lower, limits.upper) == pytest.approx(
        binomtest(22 - failures, 22).proportion_ci()
    )


def test_a_success_run_is_one_sided():
    limits = reliability_limits(22, 0, 0.9, sides=1)
    assert (limits.lower, limits.upper) == (pytest.approx(0.1 ** (1 / 22)), None)


def test_no_trials_say_nothing():
    limits = reliability_limits(0, 0)
    assert (limits.estimate, limits.lower, limits.upper) == (None, 0, 1)


def test_more_failures_than_trials():
    with pytest.raises(InputError, match="3 failures cannot come from 2 trials"):
        reliability_limits(2, 3)
