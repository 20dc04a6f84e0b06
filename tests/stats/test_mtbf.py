import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from labmon.errors import InputError
from labmon.stats.mtbf import confidence_above, mtbf_limits


@pytest.mark.parametrize(
    ("exposure", "failures", "confidence", "terminated", "expected"),
    [
        (9410, 4, 0.95, "failure", (2352.5, 1073.31, 8634.09)),
        (11050, 3, 0.9, "time", (3683.33, 1425.13, 13513.65)),
        (28150, 5, 0.9, "time", (5630, 2677.63, 14288.26)),
        (15000, 15, 0.98, "failure", (1000, 589.48, 2006.23)),
        (15000, 15, 0.98, "time", (1000, 560.90, 2006.23)),
        (20000, 20, 0.98, "failure", (1000, 628.03, 1804.71)),
    ],
)
def test_classic_problems(exposure, failures, confidence, terminated, expected):
    limits = mtbf_limits(exposure, failures, confidence, terminated=terminated)
    assert (limits.estimate, limits.lower, limits.upper) == pytest.approx(expected, abs=0.006)
    assert terminated in limits.method


@pytest.mark.parametrize("terminated", ["time", "failure"])
@pytest.mark.parametrize(("confidence", "lower"), [(0.6, 7696.57), (0.9, 3062.77)])
def test_no_failure_has_only_a_lower_limit(confidence, lower, terminated):
    limits = mtbf_limits(7052.3, 0, confidence, sides=1, terminated=terminated)
    assert (limits.estimate, limits.upper, limits.sides) == (None, None, 1)
    assert limits.lower == pytest.approx(lower, abs=0.006)


def test_confidence_that_the_mtbf_exceeds_a_value():
    assert confidence_above(7052.3, 0, 4320) == pytest.approx(0.80456, abs=6e-6)


@pytest.mark.parametrize("failures", [0, 2])
def test_no_exposure_shows_nothing(failures):
    assert mtbf_limits(0, failures).lower == 0
    assert confidence_above(0, failures, 10) == 0


@given(st.floats(1e-6, 1e12), st.integers(1, 5000), st.floats(0.5, 0.9999))
def test_limits_match_scipy_and_invert_the_confidence(exposure, failures, confidence):
    limits = mtbf_limits(exposure, failures, confidence)
    tail = (1 - confidence) / 2
    assert limits.lower == pytest.approx(2 * exposure / chi2.isf(tail, 2 * failures + 2))
    assert limits.upper == pytest.approx(2 * exposure / chi2.ppf(tail, 2 * failures))
    one_sided = mtbf_limits(exposure, failures, confidence, sides=1)
    assert one_sided.upper is None
    assert confidence_above(exposure, failures, one_sided.lower) == pytest.approx(confidence)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure": -1}, "exposure cannot be negative"),
        ({"exposure": math.nan}, "exposure must be a finite number"),
        ({"exposure": "5"}, "exposure must be a number"),
        ({"failures": 1.5}, "failures must be a whole number"),
        ({"confidence": 90}, "write 90% as 0.9"),
        ({"sides": 3}, "sides must be 1 or 2"),
        ({"terminated": "never"}, "terminated must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        mtbf_limits(**{"exposure": 10, "failures": 1} | change)
