"""The exact risks, against published values, another library and simulation."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from surpyval.test_planning import sequential_demonstration_test, sequential_mtbf_test

from labmon.stats.plans import make_plan
from tests.support.simulated_verdicts import PASS_FAIL, TWO_TO_ONE, decisions


def test_wald_untruncated():
    plan = make_plan("wald", **TWO_TO_ONE)
    assert [plan.accept_at(0), plan.accept_at(1)] == pytest.approx([4394.45, 5780.74], abs=0.006)
    assert [plan.reject_before(3), plan.reject_before(4)] == [
        None,
        pytest.approx(1150.73, abs=0.01),
    ]
    risks = astuple(plan.risks())
    assert risks[:2] == pytest.approx((0.0793, 0.1023), abs=6e-5)
    assert risks[2:] == pytest.approx((11939, 10179), abs=0.6)


@pytest.mark.parametrize(
    ("allowed", "expected"), [(None, (0.2065, 0.1638)), (7, (0.118, 0.257)), (8, (0.0691, 0.3602))]
)
def test_wald_cut_short(allowed, expected):
    plan = make_plan("wald", **TWO_TO_ONE, max_time=9600, max_failures=allowed)
    assert astuple(plan.risks())[:2] == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize("truncate", [True, False])
@pytest.mark.parametrize(
    ("theta0", "alpha", "beta"), [(200, 0.1, 0.1), (300, 0.1, 0.1), (170, 0.2, 0.05)]
)
def test_agrees_with_surpyval_on_mtbf(theta0, alpha, beta, truncate):
    peer = sequential_mtbf_test(100, theta0, alpha_ci=beta, producer_risk=alpha, truncate=truncate)
    cut = {"max_time": peer.max_time, "max_failures": peer.max_failures - 1} if truncate else {}
    plan = make_plan("wald", theta0=theta0, theta1=100, alpha=alpha, beta=beta, **cut)
    for mtbf in (60, 100, 140, theta0):
        expected = (peer.pass_probability(mtbf), peer.expected_test_time(mtbf))
        assert astuple(plan.operating_point(mtbf)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("r0", "r1"), [(0.99, 0.9), (0.97, 0.9), (0.7, 0.4)])
def test_agrees_with_surpyval_on_trials(r0, r1):
    peer = sequential_demonstration_test(r1, r0, alpha_ci=0.1, producer_risk=0.05, truncate=False)
    plan = make_plan("binomial", r0=r0, r1=r1, alpha=0.05, beta=0.1)
    for reliability in (r1, (r0 + r1) / 2, r0):
        expected = (peer.pass_probability(reliability), peer.expected_units(reliability))
        assert astuple(plan.operating_point(reliability)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "keys", "quality"),
    [
        ("wald", TWO_TO_ONE, 1400),
        ("optimal", TWO_TO_ONE | {"max_time": 25000}, 2000),
        ("table", {"accept": [10, 10, 40, 45], "reject": [0, 2, 15, 15]}, 12),
        ("binomial", PASS_FAIL | {"max_trials": 60}, 0.95),
        ("double", PASS_FAIL, 0.95),
    ],
)
def test_simulated_verdicts_come_at_the_stated_rates(kind, keys, quality):
    plan = make_plan(kind, **keys)
    seen = np.array([(d.verdict == "accept", d.exposure) for d in decisions(plan, quality, 3000)])
    error = seen.std(axis=0) / math.sqrt(len(seen))
    assert (abs(seen.mean(axis=0) - astuple(plan.operating_point(quality))) < 3.5 * error).all()


@pytest.mark.parametrize("keys", [{}, {"max_time": 20000}])
def test_extreme_products(keys):
    plan = make_plan("wald", **TWO_TO_ONE, **keys)
    for perfect in (1e30, math.inf):
        assert astuple(plan.operating_point(perfect)) == pytest.approx((1, plan.accept_at(0)))
    assert astuple(plan.operating_point(1e-6)) == pytest.approx((0, 4e-6))


def test_extreme_reliabilities():
    plan = make_plan("binomial", **PASS_FAIL)
    assert astuple(plan.operating_point(1)) == pytest.approx((1, 24))
    assert astuple(plan.operating_point(0)) == pytest.approx((0, 2))
