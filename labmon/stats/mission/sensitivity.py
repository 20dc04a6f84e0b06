"""Which part matters most."""

from dataclasses import dataclass

import numpy as np

from labmon.stats.mission.causes import Floats
from labmon.stats.mission.lives import Life, Part


@dataclass(frozen=True)
class Importance:
    """The shares of a system's failures that go, if every unit of one kind of part is bettered."""

    part: Part
    if_halved: float  # with half its hazard
    if_perfect: float


class _Halved(Part):
    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.asarray(super()._cumulative_hazard(times) / 2)


def importance(system: Life, time: float) -> list[Importance]:
    """Every kind of part, the one that it pays most to improve first."""
    failed = system.unreliability(time)

    def saved(part: Part, better: Part) -> float:
        left = system._with(part, better).unreliability(time)
        return max(1 - left / failed, 0.0) if failed else 0.0

    found = [
        Importance(part, saved(part, _Halved(*part.causes, age=part.age)), saved(part, Part()))
        for part in system.parts
    ]
    # Where a system is all but sure to fail, no single change shows; the weakest part leads.
    return sorted(
        found,
        key=lambda one: (one.if_halved, one.if_perfect, one.part.unreliability(time)),
        reverse=True,
    )
