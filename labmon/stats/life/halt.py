"""The limits found by a highly accelerated life test (HALT)."""

from collections.abc import Sequence
from dataclasses import dataclass

from labmon.errors import InputError
from labmon.stats.life.models import check_choice

OUTCOMES = ("ok", "recovered", "destroyed")
NO_RELIABILITY = (
    "A HALT gives no reliability figure. It drives a few units far past their ratings to find "
    "weak points; they fail in ways that use may never cause, so no acceleration factor links "
    "their hours to hours of use."
)


@dataclass(frozen=True)
class HaltLimit:
    """One stress, stepped one way (`upper` or `lower`). A limit that was not reached is None.

    `last_good` is the harshest level short of any trouble, `operating` the mildest at which a
    unit stopped working, and `destruct` the mildest from which one did not recover.
    """

    stress: str
    side: str
    last_good: float | None
    operating: float | None
    destruct: float | None
    tested_to: float


def _one_way(stress: str, sign: int, steps: list[tuple[float, str]]) -> HaltLimit:
    steps = sorted(steps, key=lambda step: sign * step[0])
    operating = next((level for level, outcome in steps if outcome != "ok"), None)
    destruct = next((level for level, outcome in steps if outcome == "destroyed"), None)
    good = [level for level, _ in steps if operating is None or sign * level < sign * operating]
    side = "upper" if sign > 0 else "lower"
    return HaltLimit(stress, side, good[-1] if good else None, operating, destruct, steps[-1][0])


def halt_limits(
    stress: Sequence[str], level: Sequence[float], outcome: Sequence[str]
) -> list[HaltLimit]:
    """The limits of each named stress, outward from its first good level, over all units.

    An outcome is `ok`, `recovered` (failed, but worked again at a milder level) or `destroyed`.
    """
    if not len(stress) == len(level) == len(outcome):
        raise InputError("each step needs a stress, a level and an outcome")
    by_stress: dict[str, list[tuple[float, str]]] = {}
    for name, value, result in zip(stress, level, outcome, strict=True):
        check_choice(result, OUTCOMES, "an outcome")
        by_stress.setdefault(name, []).append((float(value), result))
    limits = []
    for name, steps in by_stress.items():
        start = next((value for value, result in steps if result == "ok"), steps[0][0])
        signs = [sign for sign in (-1, 1) if any(sign * (value - start) > 0 for value, _ in steps)]
        for sign in signs or [1]:
            limits.append(_one_way(name, sign, [s for s in steps if sign * (s[0] - start) >= 0]))
    return limits
