import json
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, poisson

from labmon.errors import InputError
from labmon.stats.plans import Decision, make_plan, plan_from_dict
from tests.support.simulated_verdicts import PASS_FAIL, TWO_TO_ONE

TABLE = make_plan("table", accept=[100, 200, 250], reject=[0, 0, 50])
WALD = make_plan("wald", **TWO_TO_ONE)
BINOMIAL = make_plan("binomial", **PASS_FAIL)
III_D = make_plan("standard", name="III-D", theta1=1000)


@pytest.mark.parametrize(
    ("failures", "exposure", "expected"),
    [
        ([], 0, ("continue", None, 0)),
        ([], 100, ("accept", 100, 0)),
        ([100], 100, ("accept", 100, 0)),
        ([150, 151, 152], 160, ("accept", 100, 0)),
        ([0], 199, ("continue", None, 1)),
        ([0, 0, 0], 0, ("reject", 0, 2)),
        ([10, 49.9], 900, ("reject", 49.9, 2)),
        ([10, 50], 900, ("accept", 250, 2)),
        ([60, 60, 60, 60], 60, ("reject", 60, 3)),
    ],
)
def test_the_verdict_is_the_first_crossing(failures, exposure, expected):
    assert TABLE.decide(failures, exposure) == Decision(*expected)


def test_the_boundaries_past_the_table():
    assert [TABLE.accept_at(count) for count in (2, 3)] == [250, None]
    assert [TABLE.reject_before(count) for count in range(4)] == [None, None, 50, math.inf]


@given(st.lists(st.integers(0, 30).map(lambda n: n * 10.0), max_size=6).map(sorted))
def test_nothing_later_changes_a_verdict(failures):
    final = TABLE.decide(failures, 300)
    for count, exposure in enumerate(failures):
        for known in (failures[:count], failures[: count + 1]):
            earlier = TABLE.decide(known, exposure)
            assert earlier.verdict == "continue" or earlier == final


@pytest.mark.parametrize("failures", [[5, 4], [-1], [math.nan]])
def test_a_path_out_of_order_is_refused(failures):
    with pytest.raises(InputError, match="rising order"):
        TABLE.decide(failures, 10)


def test_binomial_boundaries():
    assert [BINOMIAL.accept_at(count) for count in range(3)] == [24, 49, 74]
    assert [BINOMIAL.reject_before(count) for count in range(4)] == [None, None, 20, 46]


@pytest.mark.parametrize(
    ("failed", "trials", "expected"),
    [
        ([], 23, ("continue", None, 0)),
        ([25], 30, ("accept", 24, 0)),
        ([24], 48, ("continue", None, 1)),
        ([1, 19], 99, ("reject", 19, 2)),
        ([1, 20], 99, ("accept", 74, 2)),
    ],
)
def test_trials_decide(failed, trials, expected):
    outcomes = [trial not in failed for trial in range(1, trials + 1)]
    assert BINOMIAL.decide(outcomes) == Decision(*expected)


@given(st.integers(0, 14), st.floats(0, 0.999), st.floats(1e-3, 1e3))
def test_forecast_of_a_fixed_length_test_is_a_poisson_sum(failures, exposure, mtbf):
    plan = make_plan("time", max_time=1, max_failures=12)
    expected = poisson.cdf(12 - failures, (1 - exposure) / mtbf)
    assert plan.chance_of_acceptance(failures, exposure, mtbf) == pytest.approx(expected)


@given(st.integers(0, 30), st.floats(0, 1), st.floats(300, 9000), st.sampled_from([2000, 3000]))
def test_forecast_on_endless_lines_matches_a_very_long_table(failures, share, mtbf, theta0):
    keys = TWO_TO_ONE | {"theta0": theta0}
    endless, long = make_plan("wald", **keys), make_plan("wald", **keys, max_time=3e5)
    low = endless.reject_before(failures) or 0
    exposure = low + share * (endless.accept_at(failures) - low)
    assert endless.chance_of_acceptance(failures, exposure, mtbf) == pytest.approx(
        long.chance_of_acceptance(failures, exposure, mtbf), abs=1e-6
    )


@pytest.mark.parametrize("theta0", [1500, 2000, 3000])
def test_forecast_exactly_on_a_line(theta0):
    plan = make_plan("wald", **TWO_TO_ONE | {"theta0": theta0})
    on_reject = [plan.chance_of_acceptance(n, plan.reject_before(n), 2000) for n in range(9, 99)]
    assert on_reject == pytest.approx([on_reject[0]] * 90)
    assert on_reject[0] > 0.01
    near_accept = [math.nextafter(plan.accept_at(count), 0) for count in range(90)]
    chances = [plan.chance_of_acceptance(*point, 2000) for point in enumerate(near_accept)]
    assert chances == pytest.approx([1] * 90)


def test_forecast_matches_simulated_futures():
    futures = 6000 + np.random.default_rng(4).exponential(1300, (4000, 16)).cumsum(axis=1)
    past = [1000, 2000, 3000, 4000, 5000]
    accepted = [III_D.decide(past + path, 1e9).verdict == "accept" for path in futures.tolist()]
    assert III_D.chance_of_acceptance(5, 6000, 1300) == pytest.approx(np.mean(accepted), abs=0.025)


def test_forecast_beyond_the_boundaries():
    assert III_D.chance_of_acceptance(0, 4400, 1) == 1
    assert III_D.chance_of_acceptance(3, 699, 1e9) == III_D.chance_of_acceptance(16, 2e4, 1e9) == 0
    assert III_D.chance_of_acceptance(1, 0, 0) == 0
    assert BINOMIAL.chance_of_acceptance(2, 19, 1) == 0
    assert BINOMIAL.chance_of_acceptance(2, 20, 1) == pytest.approx(1)


def test_forecast_of_a_single_sample_is_a_binomial_sum():
    plan = make_plan("single", max_trials=50, max_failures=3)
    assert plan.chance_of_acceptance(1, 20, 0.93) == pytest.approx(binom.cdf(2, 30, 0.07))


def test_true_risks_stand_beside_nominal_ones():
    assert "true alpha 12.83% (nominal 10%), true beta 12.82% (nominal 10%)" in III_D.describe()
    assert len(III_D.warnings()) == 2
    (warning,) = WALD.warnings()
    assert "10.23%, above the nominal beta of 10%" in warning
    assert (TABLE.risks(), TABLE.warnings()) == (None, [])
    assert "risks unknown" in TABLE.describe()


@pytest.mark.parametrize(
    "plan",
    [
        TABLE,
        WALD,
        III_D,
        BINOMIAL,
        make_plan("optimal", **TWO_TO_ONE, max_time=25000),
        make_plan("binomial", **PASS_FAIL, max_trials=80),
        make_plan("success-run", r1=0.9, beta=0.1),
    ],
)
def test_a_plan_survives_json(plan):
    again = plan_from_dict(json.loads(json.dumps(plan.to_dict(), allow_nan=False)))
    assert again == plan
    assert hash(again) == hash(plan)


def test_a_recorded_plan_is_never_designed_again():
    record = make_plan("optimal", **TWO_TO_ONE, max_time=25000).to_dict()
    record["accept"][0] = 1234.0
    assert plan_from_dict(record).accept_at(0) == 1234
    with pytest.raises(InputError, match="not the record of a plan"):
        plan_from_dict({"kind": "wald"})


def test_the_service_loads_nothing_heavy():
    code = "import sys, labmon.stats.plans, labmon.stats.mtbf; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.stats", "scipy.optimize", "matplotlib"} & set(loaded)
