"""Test plans: their boundaries, their exact risks, and the limits that go with a verdict."""

from labmon.stats.anytime import anytime_limits, anytime_tuning
from labmon.stats.constant_rate import RateCheck, check_constant_rate
from labmon.stats.plans.base import OperatingPoint, Risks
from labmon.stats.plans.boundaries import Decision
from labmon.stats.plans.kinds import EXPOSURE_KINDS, PASS_FAIL_KINDS, make_plan, plan_from_dict
from labmon.stats.plans.plan import BinomialPlan, Plan
from labmon.stats.plans.verdict import limits_at_verdict
from labmon.stats.reliability import reliability_limits

__all__ = [
    "EXPOSURE_KINDS",
    "PASS_FAIL_KINDS",
    "BinomialPlan",
    "Decision",
    "OperatingPoint",
    "Plan",
    "RateCheck",
    "Risks",
    "anytime_limits",
    "anytime_tuning",
    "check_constant_rate",
    "limits_at_verdict",
    "make_plan",
    "plan_from_dict",
    "reliability_limits",
]
