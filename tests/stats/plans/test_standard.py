import pytest

from labmon.stats.plans import make_plan
from labmon.stats.plans.standard import STANDARD_PLANS

# True alpha, true beta, and the expected lengths at theta0 and theta1, in theta1.
EXPECTED = {
    "I-D": (0.11128, 0.11969, 27.363, 24.735),
    "II-D": (0.22702, 0.23198, 11.347, 9.6),
    "III-D": (0.12835, 0.12816, 10.235, 7.671),
    "IV-D": (0.2231, 0.22497, 4.822, 3.72),
    "V-D": (0.11114, 0.10941, 6.126, 3.98),
    "VI-D": (0.18249, 0.19258, 3.431, 2.582),
    "VII-D": (0.31916, 0.3216, 5.082, 4.342),
    "VIII-D": (0.29278, 0.29935, 2.528, 2.265),
    "I-C": (0.11473, 0.12529, 25.926, 23.5),
    "IX-D": (0.11963, 0.09944, 44.557, 36.66),
    "X-D": (0.10924, 0.21351, 29.583, 25.279),
    "XI-D": (0.19739, 0.19647, 20.947, 17.442),
    "XII-D": (0.09581, 0.10621, 18.564, 13.753),
    "XIII-D": (0.09838, 0.20919, 12.209, 9.527),
    "XIV-D": (0.19944, 0.21025, 7.451, 5.61),
    "XV-D": (0.09433, 0.09865, 9.121, 5.833),
    "XVI-D": (0.10871, 0.21329, 5.25, 3.659),
    "XVII-D": (0.17461, 0.19735, 4.067, 2.717),
    "XIX-D": (0.29833, 0.30131, 7.556, 6.367),
    "XX-D": (0.2828, 0.28543, 3.355, 2.574),
    "XXI-D": (0.30696, 0.33287, 0.921, 0.667),
}


@pytest.mark.parametrize("name", sorted(EXPECTED | STANDARD_PLANS))
def test_true_risks_and_lengths(name):
    risks = make_plan("standard", name=name, theta1=1).risks()
    assert (risks.true_alpha, risks.true_beta) == pytest.approx(EXPECTED[name][:2], abs=6e-6)
    lengths = (risks.expected_time_theta0, risks.expected_time_theta1)
    assert lengths == pytest.approx(EXPECTED[name][2:], abs=6e-4)


def test_the_table_scales_to_round_figures():
    plan = make_plan("standard", name="iii-d", theta1=100, theta0=200)
    assert (plan.name, plan.accept_at(0), plan.reject_before(3)) == ("III-D", 440, 70)
