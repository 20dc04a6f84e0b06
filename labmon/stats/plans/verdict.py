"""Confidence limits at a verdict, which allow for the rule that stopped the test.

Outcomes are ranked from best to worst: accepts by their count of failures, then rejects from the
latest to the earliest. A limit is the quality at which an outcome as good as the one seen, or as
poor, has just the chance that the confidence leaves.
"""

import math

from labmon.errors import InputError
from labmon.stats.arguments import tail_risk
from labmon.stats.mtbf import Limits
from labmon.stats.plans.boundaries import Decision, Lines, Table
from labmon.stats.plans.plan import BinomialPlan, Plan
from labmon.stats.plans.recursion import Failures, follow
from labmon.stats.roots import find_root

_METHOD = "exact, allowing for the stopping rule"
_SEARCH_E_FOLDS = 40.0


def limits_at_verdict(
    plan: Plan | BinomialPlan, decision: Decision, confidence: float, sides: int = 2
) -> Limits:
    """Limits on the MTBF, or on the reliability, from the path up to its crossing."""
    tail = tail_risk(confidence, sides)
    exposure, count = decision.exposure, decision.failures
    if exposure is None:
        raise InputError("the test has no verdict yet; use the anytime limits until it has")
    if exposure == 0:
        return Limits(0.0, 0.0, 0.0 if sides == 2 else None, confidence, sides, _METHOD)
    in_trials = isinstance(plan, BinomialPlan)
    table = plan.boundaries
    if isinstance(table, Lines):
        table = table.first_rows(count + table.width + 2)

    def rate_at(chance: float, or_equal: bool) -> float:
        """The failure rate at which better outcomes have this chance."""
        centre = math.log(max(count, 1) / exposure)

        def excess(log_rate: float) -> float:
            failures = Failures(math.exp(log_rate), in_trials)
            return _chance_of_better(table, failures, decision, or_equal) - chance

        # Many failures pin the rate down and make each step dear, so look close by first.
        for reach in (_SEARCH_E_FOLDS / math.sqrt(max(count, 1)), _SEARCH_E_FOLDS):
            low, high = centre - reach, min(centre + reach, 0.0 if in_trials else math.inf)
            log_rate = find_root(excess, low, high, tolerance=1e-10)
            if low < log_rate < high:
                break
        return math.exp(log_rate)

    worst = rate_at(tail, or_equal=True)
    best = rate_at(1 - tail, or_equal=False) if count and sides == 2 else None
    if in_trials:
        upper = 1 - (best or 0.0) if sides == 2 else None
        lower = 1 - worst if count < exposure else 0.0
        return Limits(1 - count / exposure, lower, upper, confidence, sides, _METHOD)
    estimate = exposure / count if count else None
    return Limits(estimate, 1 / worst, 1 / best if best else None, confidence, sides, _METHOD)


def _chance_of_better(table: Table, failures: Failures, seen: Decision, or_equal: bool) -> float:
    until = seen.exposure or 0.0
    if seen.verdict == "accept":
        accepted = follow(table, failures, until=until).accepted
        return float(accepted[0, : seen.failures + or_equal].sum())
    if failures.in_trials and or_equal:
        until -= 1
    return 1 - float(follow(table, failures, until=until).rejected[0])
