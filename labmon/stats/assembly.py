"""The acceleration factor of an assembly whose classes of parts each have their own."""

import math
from collections.abc import Sequence

from labmon.errors import InputError


def class_weight(count: float, rate: float, hours: float) -> float:
    """How many of `count` parts, each failing at `rate` an hour, fail in a mission of `hours`."""
    for name, value in (("count", count), ("rate", rate), ("mission", hours)):
        if not 0 <= value < math.inf:
            raise InputError(f"a class's {name} must be a number of 0 or more, not {value}")
    return -count * math.expm1(-rate * hours)


def assembly_factor(weights: Sequence[float], factors: Sequence[float]) -> float:
    """The mean of the classes' acceleration factors, weighted by their expected failures."""
    if len(weights) != len(factors):
        raise InputError(f"{len(weights)} weights do not match {len(factors)} factors")
    if not all(0 <= weight < math.inf for weight in weights) or not any(weights):
        raise InputError("weights must be numbers of 0 or more, and at least one above 0")
    if not all(0 < factor < math.inf for factor in factors):
        raise InputError("acceleration factors must be numbers above 0")
    heaviest = max(weights)
    shares = [weight / heaviest for weight in weights]  # so that no sum overflows
    total = math.fsum(shares)
    return sum(share / total * factor for share, factor in zip(shares, factors, strict=True))
