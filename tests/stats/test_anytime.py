import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import gamma

from labmon.errors import InputError
from labmon.stats.mtbf import mtbf_limits
from labmon.stats.plans import anytime_limits, anytime_tuning
from tests.support.simulated_verdicts import ever_wrong

TUNINGS = [(20600, 1300), (None, 1300), (20600, None), (None, None)]


@pytest.mark.parametrize(("exposure", "failures"), [(9000, 0), (9000, 7), (50, 3), (0, 2)])
def test_at_each_limit_the_integrated_likelihood_ratio_is_ten(exposure, failures):
    tuning = anytime_tuning(20600, 1300, 0.9)
    prior = gamma(tuning["shape"], scale=1 / tuning["exposure"])

    def likelihood(rate):
        return rate**failures * math.exp(-rate * exposure)

    mixture, _ = quad(lambda rate: likelihood(rate) * prior.pdf(rate), 0, 0.02, epsabs=0)
    limits = anytime_limits(exposure, failures, 0.9, tuning)
    found = [limit for limit in (limits.lower, limits.upper) if limit]
    assert len(found) == bool(exposure) + bool(failures)
    for limit in found:
        assert mixture / likelihood(1 / limit) == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize(("horizon", "guess"), [(20600, 1300), (None, None)])
def test_watching_all_the_time_keeps_the_coverage(horizon, guess):
    tuning = anytime_tuning(horizon, guess, 0.9)

    def limits(exposure, failures):
        return anytime_limits(exposure, failures, 0.9, tuning)

    assert ever_wrong(limits, 1500, 40, 500) < 0.1


def test_watching_spoils_ordinary_limits():
    assert ever_wrong(mtbf_limits, 1500, 20, 1000) == pytest.approx(0.43, abs=0.05)


@given(st.floats(1e-9, 1e15), st.integers(1, 10**5), st.sampled_from(TUNINGS))
def test_limits_are_finite_and_enclose_the_estimate(exposure, failures, tuned_to):
    tuning = json.loads(json.dumps(anytime_tuning(*tuned_to, 0.9)))
    limits = anytime_limits(exposure, failures, 0.9, tuning)
    assert 0 < limits.lower < limits.estimate < limits.upper < math.inf


@pytest.mark.parametrize("failures", [0, 1, 2, 10])
@pytest.mark.parametrize("exposure", [1, 100, 1000, 1e4])
def test_they_never_claim_more_than_the_limits_for_one_look(exposure, failures):
    limits = anytime_limits(exposure, failures, 0.9, anytime_tuning(20600, 1300, 0.9))
    once = mtbf_limits(exposure, failures, 0.9)
    assert limits.lower <= once.lower
    assert limits.upper is once.upper is None or limits.upper >= once.upper


def test_tuning_narrows_the_limits_at_its_horizon_even_if_the_guess_is_off():
    def width(horizon, guess):
        limits = anytime_limits(20000, 12, 0.9, anytime_tuning(horizon, guess, 0.9))
        return limits.upper / limits.lower

    assert width(20000, 1000) < min(width(2000, 1000), width(2e6, 1000), width(None, None))


def test_before_any_exposure():
    limits = anytime_limits(0, 0, 0.9, anytime_tuning(None, None, 0.9))
    assert (limits.estimate, limits.lower, limits.upper) == (None, 0, None)


def test_bad_tuning():
    with pytest.raises(InputError, match="horizon must be above 0"):
        anytime_tuning(0, 1, 0.9)
    with pytest.raises(InputError, match="what anytime_tuning returned"):
        anytime_limits(1, 1, 0.9, {})
