import numpy as np
import pytest

from labmon.report.figures import new_figure, svg_text
from labmon.report.plan_charts import draw_decision_chart, draw_operating_characteristic
from labmon.stats.plans import make_plan
from tests.support.simulated_verdicts import PASS_FAIL, TWO_TO_ONE


def regions(axes):
    return {patch.get_label(): list(patch.get_data().values) for patch in axes.patches}


def test_the_chart_shows_the_table_and_the_path():
    axes = new_figure(6, 4).subplots()
    plan = make_plan("table", accept=[100, 200, 250], reject=[0, 0, 50])
    draw_decision_chart(axes, plan, [30, 80], 120, unit="cycles")
    right = axes.get_xlim()[1]
    assert regions(axes) == {"accept": [100, 200, 250, right], "reject": [0, 0, 50, right]}
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [30, 1], [80, 2], [120, 2]]
    assert "Exposure (cycles)" in svg_text(axes.figure)


def test_a_pass_fail_chart_ends_its_reject_region_at_the_last_trial_that_rejects():
    axes = new_figure(6, 4).subplots()
    draw_decision_chart(axes, make_plan("binomial", **PASS_FAIL))
    assert regions(axes)["reject"][:4] == [0, 0, 19, 45]


@pytest.mark.parametrize("keys", [{}, {"max_time": 9600}])
def test_a_path_that_ran_on_stays_in_view(keys):
    axes = new_figure(6, 4).subplots()
    draw_decision_chart(axes, make_plan("wald", **TWO_TO_ONE, **keys), range(1, 60), 5e5)
    assert axes.get_xlim()[1] > 5e5
    assert axes.get_ylim()[1] > 59


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (make_plan("wald", **TWO_TO_ONE), "true beta 10.23% (nominal 10%)"),
        (make_plan("time", max_time=10, max_failures=1), "True MTBF"),
        (make_plan("success-run", r1=0.9, beta=0.1), "r1 = 0.9: true beta 9.848%"),
    ],
)
def test_the_operating_characteristic_spans_reject_to_accept(plan, words):
    axes = new_figure(6, 4).subplots()
    draw_operating_characteristic(axes, plan)
    chances = axes.lines[0].get_ydata()
    assert chances[0] < 0.01
    assert chances[-1] > 0.95
    assert (np.diff(chances) >= 0).all()
    assert words in svg_text(axes.figure)
