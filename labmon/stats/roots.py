"""A root finder, so that the service need not load scipy.optimize."""

from bisect import bisect_left
from collections.abc import Callable


def find_root(
    function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-12
) -> float:
    """Where `function` crosses zero between `low` and `high`; with no crossing, the nearer end.

    Ridders' method: it converges quadratically, and never more slowly than bisection.
    """
    at_low, at_high = function(low), function(high)
    if at_low == 0 or at_high == 0 or (at_low > 0) == (at_high > 0):
        return low if abs(at_low) <= abs(at_high) else high
    root = low
    while high - low > tolerance * max(1.0, abs(low)):
        middle = (low + high) / 2
        at_middle = function(middle)
        if at_middle == 0:
            return middle
        pull = at_middle / (at_middle**2 - at_low * at_high or 1.0) ** 0.5
        root = middle + (middle - low) * (pull if at_low > 0 else -pull)
        at_root = function(root)
        if at_root == 0:
            break
        for place, value in ((middle, at_middle), (root, at_root)):
            if low < place < high and (value > 0) == (at_low > 0):
                low, at_low = place, value
            elif low < place < high:
                high, at_high = place, value
    return root


def first_whole(holds: Callable[[int], bool], low: int, high: int) -> int | None:
    """The least whole number from `low` to `high` for which `holds`, which then stays true."""
    found = low + bisect_left(range(low, high + 1), True, key=holds)
    return found if found <= high else None
