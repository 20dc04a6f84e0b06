"""A root finder, so that the service need not load scipy.optimize."""

from bisect import bisect_left
from collections.abc import Callable


def find_root(
    function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-12
) -> float:
    """Where `function` crosses zero between `low` and `high`; with no crossing, the nearer end.

    Chandrupatla's method: inverse quadratic interpolation where that is safe, else bisection.
    """
    new, at_new, far, at_far = low, function(low), high, function(high)
    share = 0.5
    while at_new and at_far and (at_new > 0) != (at_far > 0):
        least_share = tolerance * max(1.0, abs(new)) / abs(far - new)
        if least_share > 0.5:
            break
        place = new + min(max(share, least_share), 1 - least_share) * (far - new)
        value = function(place)
        if (value > 0) == (at_new > 0):
            old, at_old = new, at_new
        else:
            old, at_old, far, at_far = far, at_far, new, at_new
        new, at_new = place, value
        along, rise = (new - far) / (old - far), (at_new - at_far) / (at_old - at_far)
        share = 0.5
        if rise**2 < along and (1 - rise) ** 2 < 1 - along:
            share = at_new / (at_far - at_new) * at_old / (at_far - at_old)
            share += (
                (old - new) / (far - new) * at_new / (at_old - at_new) * at_far / (at_old - at_far)
            )
    return new if abs(at_new) <= abs(at_far) else far


def first_whole(holds: Callable[[int], bool], low: int, high: int) -> int | None:
    """The least whole number from `low` to `high` for which `holds`, which then stays true."""
    found = low + bisect_left(range(low, high + 1), True, key=holds)
    return found if found <= high else None
