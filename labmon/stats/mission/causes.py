"""The ways in which a part fails. Each has a hazard, and a part's hazards add up."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from labmon.errors import InputError
from labmon.stats.arguments import not_negative, positive, probability, whole
from labmon.stats.life import Distribution, Gamma, Lognormal, Normal, TwoSegmentWeibull, Weibull
from labmon.stats.life.families import LogGamma
from labmon.stats.mtbf import mtbf_limits

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class ConstantRate:
    """Chance failures, which come at the same rate at any age."""

    rate: float

    def __post_init__(self) -> None:
        not_negative("rate", self.rate)

    def hazard(self, age: float) -> float:
        return self.rate


@dataclass(frozen=True)
class DemonstratedRate:
    """Chance failures at the one-sided upper limit that a time-terminated test has shown."""

    exposure: float
    failures: int
    confidence: float = 0.9

    def __post_init__(self) -> None:
        positive("exposure", self.exposure)
        whole("failures", self.failures)
        probability("confidence", self.confidence)

    @property
    def rate(self) -> float:
        lower = mtbf_limits(self.exposure, self.failures, self.confidence, sides=1).lower
        return 1 / lower if lower else math.inf

    def hazard(self, age: float) -> float:
        return self.rate


@dataclass(frozen=True)
class EarlyFailures:
    """A hazard that starts at `rate` and dies away as exp(-age / decay)."""

    rate: float
    decay: float

    def __post_init__(self) -> None:
        not_negative("rate", self.rate)
        positive("decay", self.decay)

    def hazard(self, age: float) -> float:
        return self.rate * math.exp(-age / self.decay)


Cause = ConstantRate | DemonstratedRate | EarlyFailures | Distribution


def cumulative_hazard(cause: Cause, ages: Floats) -> Floats:
    """Minus the logarithm of the reliability, at whole grids of ages at once."""
    with np.errstate(all="ignore"):
        return np.asarray(_cumulative_hazard(cause, ages))


def _cumulative_hazard(cause: Cause, ages: Floats) -> object:
    match cause:
        case ConstantRate() | DemonstratedRate():
            return cause.rate * ages
        case EarlyFailures(rate, decay):
            return -rate * decay * np.expm1(-ages / decay)
        case Weibull(shape, scale, threshold):
            return (np.maximum(ages - threshold, 0) / scale) ** shape
        case TwoSegmentWeibull(shape1, scale1, shape2, partition):
            first = (np.minimum(ages, partition) / scale1) ** shape1
            return first * np.maximum(ages / partition, 1) ** shape2
        case Normal(mu, sigma):
            return -special.log_ndtr((mu - ages) / sigma)
        case Lognormal(mu, sigma):
            return -special.log_ndtr((mu - np.log(ages)) / sigma)
        case Gamma(shape, scale):
            return -LogGamma(shape).survival(np.log(ages / scale))[0]
    raise InputError(f"{cause!r} is not a cause of failure")
