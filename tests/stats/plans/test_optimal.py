from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labmon.errors import InputError
from labmon.stats.plans import make_plan
from tests.support.simulated_verdicts import TWO_TO_ONE


@pytest.mark.parametrize(
    ("alpha", "beta", "ratio", "longest", "best", "fixed"),
    [
        (0.1283, 0.1282, 2, 20.6, (9.63, 7.78), 15.98),
        (0.1, 0.1, 2, 25, (11.97, 9.75), 20.13),
        (0.1, 0.1, 3, 12, (6.20, 4.31), 9.27),
        (0.2, 0.2, 1.5, 30, (13.70, 12.00), 21.44),
    ],
)
def test_as_short_as_the_best_known(alpha, beta, ratio, longest, best, fixed):
    goal = {"theta0": ratio, "theta1": 1, "alpha": alpha, "beta": beta}
    plan = make_plan("optimal", **goal, max_time=longest)
    assert astuple(plan.risks())[2:] == pytest.approx(best, rel=0.003)
    assert make_plan("time", **goal).longest == pytest.approx(fixed, abs=0.006)


@settings(max_examples=25)
@given(st.floats(1.8, 12), st.floats(0.03, 0.4), st.floats(0.03, 0.4), st.floats(1, 3))
def test_keeps_its_promises_and_is_no_longer_than_a_fixed_test(ratio, alpha, beta, room):
    goal = {"theta0": 700 * ratio, "theta1": 700, "alpha": alpha, "beta": beta}
    fixed = make_plan("time", **goal)
    plan = make_plan("optimal", **goal, max_time=fixed.longest * room)
    risks = plan.risks()
    assert risks.true_alpha <= alpha
    assert risks.true_beta <= beta
    assert plan.longest <= fixed.longest * room
    assert sum(astuple(risks)[2:]) <= sum(astuple(fixed.risks())[2:])
    record = plan.to_dict()
    assert make_plan("table", accept=record["accept"], reject=record["reject"]).longest


def test_says_how_long_the_test_must_be():
    with pytest.raises(InputError, match=r"at least 20128\.1,"):
        make_plan("optimal", **TWO_TO_ONE, max_time=9600)
    assert make_plan("optimal", **TWO_TO_ONE, max_time=20128.1).warnings() == []


def test_a_limit_far_away_does_not_make_a_huge_table():
    plan = make_plan("optimal", **TWO_TO_ONE, max_time=1e15)
    assert plan.max_failures < 100
    assert (
        plan.risks().expected_time_theta0
        < make_plan("wald", **TWO_TO_ONE).risks().expected_time_theta0
    )
