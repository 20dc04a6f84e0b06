from functools import cache

import numpy as np
import pytest

from labmon.errors import InputError
from labmon.stats.mtbf import mtbf_limits
from labmon.stats.plans import limits_at_verdict, make_plan, reliability_limits
from tests.support.simulated_verdicts import PASS_FAIL, TWO_TO_ONE, decisions, side_missed


def numbers(limits):
    return limits.estimate, limits.lower, limits.upper


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(
    ("failures", "terminated"), [([], "time"), ([5, 9], "time"), ([5, 9, 30, 70], "failure")]
)
def test_a_fixed_length_test_gives_the_chi_square_limits(failures, terminated, sides):
    plan = make_plan("time", max_time=100, max_failures=3)
    decision = plan.decide(failures, 100)
    expected = mtbf_limits(decision.exposure, len(failures), terminated=terminated, sides=sides)
    assert numbers(limits_at_verdict(plan, decision, 0.9, sides)) == pytest.approx(
        numbers(expected)
    )


@pytest.mark.parametrize("failures", [0, 2])
def test_an_accepted_single_sample_gives_the_exact_binomial_limits(failures):
    plan = make_plan("single", max_trials=30, max_failures=2)
    decision = plan.decide([False] * failures + [True] * 30)
    expected = numbers(reliability_limits(30, failures))
    assert numbers(limits_at_verdict(plan, decision, 0.9)) == pytest.approx(expected)


@pytest.mark.parametrize("trial", [1, 7])
def test_a_broken_success_run_gives_the_geometric_limits(trial):
    plan = make_plan("success-run", r1=0.9, beta=0.1)
    limits = limits_at_verdict(plan, plan.decide([True] * (trial - 1) + [False]), 0.9)
    lower = 0.05 ** (1 / (trial - 1)) if trial > 1 else 0
    assert (limits.lower, limits.upper) == pytest.approx((lower, 0.95 ** (1 / trial)))


def test_the_last_accept_shows_theta1_with_the_confidence_of_the_true_beta():
    plan = make_plan("standard", name="VI-D", theta1=1000)
    decision = plan.decide([2000, 4000], 4500)
    limits = limits_at_verdict(plan, decision, 1 - plan.risks().true_beta, sides=1)
    assert limits.lower == pytest.approx(1000)


@pytest.mark.parametrize(
    ("kind", "keys", "truth"),
    [
        ("standard", {"name": "IV-D", "theta1": 1000}, 900),
        ("wald", TWO_TO_ONE | {"theta0": 3000}, 1200),
        ("binomial", PASS_FAIL, 0.92),
    ],
)
def test_coverage(kind, keys, truth):
    plan = make_plan(kind, **keys)
    limits = cache(lambda decision: limits_at_verdict(plan, decision, 0.6))
    missed = np.mean([side_missed(limits(d), truth) for d in decisions(plan, truth, 300)], axis=0)
    assert (missed < 0.2 + 0.06).all()
    assert missed[1] > 0.2 - 0.08  # and not by being uselessly wide


def test_a_reject_at_no_exposure():
    plan = make_plan("time", max_time=100, max_failures=0)
    assert numbers(limits_at_verdict(plan, plan.decide([0], 0), 0.9)) == (0, 0, 0)


def test_no_verdict_yet():
    plan = make_plan("wald", **TWO_TO_ONE)
    with pytest.raises(InputError, match="no verdict yet"):
        limits_at_verdict(plan, plan.decide([], 1), 0.9)


def test_limits_far_from_the_estimate_are_found():
    plan = make_plan("table", accept=[1] * 50 + [1e6], reject=[0] * 51)
    limits = limits_at_verdict(plan, plan.decide([0.5] * 50, 1e6), 0.9)
    assert limits.upper == pytest.approx(mtbf_limits(1, 50).upper)
