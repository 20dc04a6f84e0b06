"""Limits on the MTBF that hold at every moment of a test, however often one looks.

Average the likelihood over a gamma distribution of failure rates, and divide by the likelihood at
the true rate. That ratio is a martingale that starts at 1, so the chance that it ever reaches
1 / (1 - confidence) is at most 1 - confidence. The limits enclose the rates where it is below that.
"""

import math
from collections.abc import Mapping

from labmon.errors import InputError
from labmon.stats.arguments import not_negative, positive, tail_risk, whole
from labmon.stats.mtbf import Limits, mtbf_limits

_METHOD = "anytime-valid (gamma mixture)"
_TYPICAL_FAILURES = 10
_LEAST_SHAPE = 0.5
# Spread almost evenly over the orders of magnitude, from seconds to billions of cycles.
_UNTUNED = {"shape": 0.05, "exposure": 1e-4}


def anytime_tuning(
    horizon: float | None, mtbf_guess: float | None, confidence: float
) -> dict[str, float]:
    """The mixture that makes the limits narrowest near `horizon` if the guess is right.

    Any tuning gives valid limits, provided it is fixed before the test starts. Given only one
    of the two, ten failures are expected by the horizon; given neither, no scale is favoured.
    """
    surprise = -2 * math.log(tail_risk(confidence, 1))
    if horizon is not None:
        horizon = positive("horizon", horizon)
    if mtbf_guess is not None:
        guess = positive("mtbf_guess", mtbf_guess)
    elif horizon is not None:
        guess = horizon / _TYPICAL_FAILURES
    else:
        return dict(_UNTUNED)
    expected = _TYPICAL_FAILURES if horizon is None else horizon / guess
    shape = max(expected / (surprise + math.log1p(surprise)), _LEAST_SHAPE)
    return {"shape": shape, "exposure": shape * guess}


def anytime_limits(
    exposure: float, failures: int, confidence: float, tuning: Mapping[str, float]
) -> Limits:
    """Two-sided limits. The chance that they ever exclude the truth is at most 1 - confidence."""
    mixed = _mixture_limits(exposure, failures, confidence, tuning)
    # Early on, the mixture spends all its risk on one side, and would claim more than one look.
    once = mtbf_limits(exposure, failures, confidence)
    lower = min(mixed.lower or 0.0, once.lower or 0.0)
    upper = mixed.upper and max(mixed.upper, once.upper or 0.0)
    return Limits(mixed.estimate, lower, upper, confidence, 2, _METHOD)


def _mixture_limits(
    exposure: float, failures: int, confidence: float, tuning: Mapping[str, float]
) -> Limits:
    exposure, failures = not_negative("exposure", exposure), whole("failures", failures)
    if "shape" not in tuning or "exposure" not in tuning:
        raise InputError("tuning must be what anytime_tuning returned")
    shape, prior = positive("shape", tuning["shape"]), positive("exposure", tuning["exposure"])
    # Minus the log likelihood of a rate at the limit, before the terms in the failures.
    bound = shape * math.log1p(exposure / prior) - math.log(tail_risk(confidence, 1))
    if not failures:
        return Limits(None, exposure / bound, None, confidence, 2, _METHOD)
    if not exposure:
        log_mixture = math.lgamma(shape + failures) - math.lgamma(shape)
        upper = prior * math.exp((bound - log_mixture) / failures)
        return Limits(0.0, 0.0, upper, confidence, 2, _METHOD)
    bound += math.lgamma(shape) - math.lgamma(shape + failures)
    level = bound / failures + math.log(failures) + math.log(prior + exposure) - math.log(exposure)
    estimate = exposure / failures
    lower, upper = (math.exp(math.log(estimate) - root) for root in _roots(level))
    return Limits(estimate, lower, upper, confidence, 2, _METHOD)


def _roots(level: float) -> list[float]:
    """The upper and the lower x at which exp(x) - x equals `level`, which is above 1."""
    roots = []
    # Started outside the roots of a convex function, Newton's method cannot overshoot.
    for root in (math.log(2 * level), -level):
        for _ in range(100):
            step = (math.exp(root) - root - level) / math.expm1(root)
            root -= step
            if abs(step) < 1e-12:
                break
        roots.append(root)
    return roots
