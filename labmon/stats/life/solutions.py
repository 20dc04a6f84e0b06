"""The ways to put limits on a figure, one class for each."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from labmon.stats.life.lines import Line, Quantity
from labmon.stats.life.summit import Summit, crossing
from labmon.stats.mtbf import Termination, mtbf_limits

# Picks a figure from a line. None stands for a reliability that is certainly 1.
Figure = Callable[[Line], Quantity | None]


def _drop(level: float) -> float:
    """How far the log-likelihood falls at a limit of this one-sided confidence."""
    return float(special.ndtri(level)) ** 2 / 2


def _working_side(quantity: Quantity, side: int) -> int:
    return side if quantity.rising else -side


class Solution(Protocol):
    @property
    def summit(self) -> Summit: ...

    @property
    def method(self) -> str: ...

    def limit(self, figure: Figure, level: float, side: int) -> float:
        """The lower (-1) or upper (1) limit of a figure, at a one-sided confidence `level`."""


def _profile_limit(summit: Summit, figure: Figure, drop: float, side: int) -> float:
    quantity = figure(summit.line)
    if quantity is None:
        return 1.0
    return quantity.natural(summit.profile_limit(quantity, drop, _working_side(quantity, side)))


@dataclass(frozen=True)
class LikelihoodRatio:
    summit: Summit
    method = "likelihood-ratio"

    def limit(self, figure: Figure, level: float, side: int) -> float:
        return _profile_limit(self.summit, figure, _drop(level), side)


@dataclass(frozen=True)
class Wald:
    summit: Summit
    method = "wald"

    def limit(self, figure: Figure, level: float, side: int) -> float:
        quantity = figure(self.summit.line)
        if quantity is None:
            return 1.0
        margin = float(special.ndtri(level)) * self.summit.standard_error(quantity)
        centre = quantity.working(self.summit.point)
        return quantity.natural(centre + _working_side(quantity, side) * margin)


@dataclass(frozen=True)
class ChiSquare:
    """With its shape known, a Weibull life raised to that power is exponential.

    `log_exposure` is the logarithm of the sum of those powers, in the line's own units.
    """

    summit: Summit
    log_exposure: float
    failures: int
    terminated: Termination
    method = "chi-square"

    def limit(self, figure: Figure, level: float, side: int) -> float:
        quantity = figure(self.summit.line)
        if quantity is None:
            return 1.0
        if side < 0:
            mean = mtbf_limits(1, self.failures, level, terminated=self.terminated, sides=1).lower
        else:
            mean = mtbf_limits(1, self.failures, 2 * level - 1).upper
        intercept = -math.log(mean or math.inf) - self.log_exposure
        return quantity.natural(quantity.working(np.array([intercept, self.summit.point[-1]])))


def best_between(height: Callable[[float], float], low: float, high: float, share: float) -> float:
    """Where `height` peaks between two values, to within `share` of their distance."""
    from scipy.optimize import minimize_scalar

    def depth(part: float) -> float:
        return -max(height(low + part * (high - low)), -1e100)

    found = minimize_scalar(depth, bounds=(0, 1), method="bounded", options={"xatol": share})
    return low + float(found.x) * (high - low)


class Ridge:
    """A model that is a line once one more parameter is held, such as a gamma's shape.

    That parameter is searched over `nodes` of a working scale, and the line is fitted afresh at
    each. A figure's limit is the farthest that any of these lines allows.
    """

    method = "likelihood-ratio"

    def __init__(
        self,
        name: str,
        solve: Callable[[float], Summit],
        natural: Callable[[float], float],
        nodes: Sequence[float],
    ) -> None:
        self.name, self.natural, self._solve = name, natural, solve
        self._heights: dict[float, float] = {}
        self.nodes = list(nodes)
        self.best = math.nan
        #: The parameter's limits if the likelihood is still high at the first or the last node.
        self.ends = natural(-math.inf), natural(math.inf)
        #: Whether the likelihood is continuous in the parameter.
        self.smooth = True

    def height(self, value: float) -> float:
        if value not in self._heights:
            peak = self._solve(value).peak
            self._heights[value] = peak.value if peak.reached else -math.inf
        return self._heights[value]

    def highest_node(self) -> int:
        return int(np.argmax([self.height(node) for node in self.nodes]))

    def settle(self, low: float, high: float, *rivals: float) -> None:
        """Take the best value between two, unless a rival is better."""
        self.best = max(*rivals, best_between(self.height, low, high, 1e-9), key=self.height)
        self.nodes = sorted({*self.nodes, self.best})

    @cached_property
    def summit(self) -> Summit:
        return self._solve(self.best)

    def _edge(self, floor: float, side: int) -> float:
        """The outermost value whose log-likelihood is at least `floor`."""
        outward = self.nodes[::side]
        last = max(i for i, node in enumerate(outward) if self.height(node) >= floor)
        if last + 1 == len(outward):
            return outward[last]
        return crossing(lambda value: max(self.height(value) - floor, -1e6), *outward[last:][:2])

    def own_limit(self, level: float, side: int) -> float:
        edge = self._edge(self.height(self.best) - _drop(level), side)
        at_end = edge == self.nodes[::side][-1]
        return self.ends[side > 0] if at_end else self.natural(edge)

    def limit(self, figure: Figure, level: float, side: int) -> float:
        floor = self.height(self.best) - _drop(level)
        found: dict[float, float] = {}

        def outwardness(value: float) -> float:
            if value not in found:
                summit = self._solve(value)
                spare = summit.peak.value - floor if summit.peak.reached else -math.inf
                found[value] = -math.inf
                if spare > -1e-6:
                    found[value] = side * _profile_limit(summit, figure, max(spare, 0), side)
            return found[value]

        if self.smooth:
            nodes = np.linspace(self._edge(floor, -1), self._edge(floor, 1), 7).tolist()
        else:
            nodes = [node for node in self.nodes if self.height(node) >= floor]
        nodes = sorted({*nodes, self.best})
        index = int(np.argmax([outwardness(node) for node in nodes]))
        if not math.isfinite(found[nodes[index]]):
            return side * found[nodes[index]]
        if self.smooth and len(nodes) > 1:
            low, high = nodes[max(index - 1, 0)], nodes[min(index + 1, len(nodes) - 1)]
            best_between(outwardness, low, high, 2e-3)
        quantity = figure(self.summit.line)
        for end, node in zip(self.ends, (self.nodes[0], self.nodes[-1]), strict=True):
            if quantity and math.isinf(end) and nodes[index] == node:
                # The figure was still moving where the search for the parameter stopped.
                return quantity.natural(_working_side(quantity, side) * math.inf)
        return side * float(np.max(list(found.values())))
