"""Exact limits on reliability from pass/fail trials."""

from scipy.special import betaincinv

from labmon.errors import InputError
from labmon.stats.arguments import tail_risk, whole
from labmon.stats.mtbf import Limits


def reliability_limits(
    trials: int, failures: int, confidence: float = 0.9, sides: int = 2
) -> Limits:
    """Clopper-Pearson limits on the chance that one trial passes."""
    trials, failures = whole("trials", trials), whole("failures", failures)
    if failures > trials:
        raise InputError(f"{failures} failures cannot come from {trials} trials")
    tail = tail_risk(confidence, sides)
    passes = trials - failures
    lower = float(betaincinv(passes, failures + 1, tail)) if passes else 0.0
    upper = float(betaincinv(passes + 1, failures, 1 - tail)) if failures else 1.0
    estimate = passes / trials if trials else None
    method = "exact binomial (Clopper-Pearson)"
    return Limits(estimate, lower, upper if sides == 2 else None, confidence, sides, method)
