"""A line fitted to data, and how far a figure can move before the data object."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labmon.stats.life.data import Floats
from labmon.stats.life.likelihood import Likelihood
from labmon.stats.life.lines import Line, Quantity
from labmon.stats.life.newton import Peak, Surface, maximise
from labmon.stats.roots import find_root


def crossing(excess: Callable[[float], float], start: float, end: float) -> float:
    """Where a function on the scale of a log-likelihood is 0, between two values in any units."""

    def along(part: float) -> float:
        value = excess(end if part == 1 else start + part * (end - start))
        return 0.0 if abs(value) < 1e-9 else value

    return start + find_root(along, 0, 1, 1e-10) * (end - start)


class _LostError(Exception):
    """A climb with a figure held did not reach its top."""


def _differences(quantity: Quantity, slope: float) -> tuple[float, float, float]:
    """A quantity's bend and its two derivatives."""
    if quantity.bend is None:
        return 0.0, 0.0, 0.0
    step = slope * 1e-4
    below, here, above = (quantity.bend(slope + side * step) for side in (-1, 0, 1))
    return here, (above - below) / (2 * step), (above - 2 * here + below) / step / step


@dataclass(frozen=True)
class Summit:
    """The most likely line. Only the first `free` parameters of `point` were fitted."""

    line: Line
    likelihood: Likelihood
    point: Floats
    free: int
    peak: Peak

    @classmethod
    def climb(cls, line: Line, likelihood: Likelihood, slope: float | None = None) -> Summit:
        """Fit the line, with its slope held if one is given."""
        size = len(line.row(0))
        free = size if slope is None else size - 1
        if (sample := likelihood.thinned()) and (
            near := cls.climb(line, sample, slope)
        ).peak.reached:
            summit = cls._climb_from(near.point, line, likelihood, free)
            if summit.peak.reached:  # a row that the sample missed can make its summit a bad start
                return summit
        return cls._climb_from(likelihood.start(slope, size), line, likelihood, free)

    @classmethod
    def _climb_from(cls, start: Floats, line: Line, likelihood: Likelihood, free: int) -> Summit:
        def objective(point: Floats) -> Surface:
            value, gradient, hessian = likelihood(np.concatenate([point, start[free:]]))
            return value, gradient[:free], hessian[:free, :free]

        peak = maximise(objective, start[:free])
        return cls(line, likelihood, np.concatenate([peak.point, start[free:]]), free, peak)

    def estimate(self, quantity: Quantity) -> float:
        return quantity.natural(quantity.working(self.point))

    def standard_error(self, quantity: Quantity) -> float:
        """Of the working value, by the delta method."""
        value = quantity.working(self.point)
        normal, _ = quantity.plane(value)
        normal = normal - np.eye(len(normal))[-1] * _differences(quantity, self.point[-1])[1]
        step = 1e-6 * max(abs(value), 1 / self.point[-1] if quantity.is_time else 1)
        (low, low_level), (high, high_level) = (quantity.plane(value + s) for s in (-step, step))
        rate = ((high - low) @ self.point - (high_level - low_level)) / (2 * step)
        normal = normal[: self.free]
        return math.sqrt(max(normal @ self.peak.covariance @ normal, 0)) / abs(float(rate))

    def _held(self, quantity: Quantity, value: float, near: Floats) -> tuple[float, Floats]:
        """The highest log-likelihood with a figure held at `value`, and where it lies."""
        normal, level = quantity.plane(value)
        # One parameter follows from the others: the intercept where it can.
        bound = int(np.flatnonzero(normal)[0])
        rest = [index for index in range(self.free) if index != bound]
        last = np.eye(len(near))[-1]

        def complete(others: Floats) -> tuple[Floats, Floats, float]:
            point = near.copy()
            point[rest], point[bound] = others, 0
            bend, first, second = _differences(quantity, max(point[-1], 1e-100))
            point[bound] = (level + bend - normal @ point) / normal[bound]
            tangents = np.eye(len(near))
            tangents[bound] = (first * last - normal) / normal[bound]
            return point, tangents[:, rest], second / normal[bound]

        def objective(others: Floats) -> Surface:
            point, tangents, curvature = complete(others)
            height, gradient, hessian = self.likelihood(point)
            reduced = tangents.T @ hessian @ tangents
            if curvature and self.free == len(near):
                reduced[-1, -1] += min(gradient[bound] * curvature, -0.9 * reduced[-1, -1])
            return height, gradient @ tangents, reduced

        # Reach the plane along the likelihood's ridge, or else by moving any one parameter.
        bend, first, _ = _differences(quantity, near[-1])
        miss, across = level + bend - normal @ near, (normal - first * last)[: self.free]
        ways = [self.peak.covariance @ across, *np.eye(self.free)[across != 0]]
        best: tuple[Floats, Surface] | None = None
        for way in ways:
            start = (near[: self.free] + way * miss / (way @ across))[rest]
            surface = objective(start)
            if best is None or surface[0] > best[1][0]:
                best = start, surface
            if surface[0] > self.peak.value - 30:
                break
        assert best is not None
        peak = maximise(objective, *best)
        if rest and not peak.reached:
            raise _LostError
        return peak.value, complete(peak.point)[0]

    def profile_limit(self, quantity: Quantity, drop: float, side: int) -> float:
        """The working value, on one side, at which the best log-likelihood is `drop` lower.

        Infinite where it never falls that far, and NaN where the search failed.
        """
        centre = quantity.working(self.point)
        target = math.sqrt(2 * drop)
        guess = target * self.standard_error(quantity)
        if not guess > 0:
            return centre if guess == 0 else math.nan
        known = {0.0: (-target, self.point)}

        def excess(distance: float) -> float:
            if distance not in known:
                near = known[max(seen for seen in known if seen < distance)][1]
                height, point = self._held(quantity, centre + side * distance, near)
                fall = min(max(self.peak.value - height, 0), 1e6)
                known[distance] = math.sqrt(2 * fall) - target, point
            return known[distance][0]

        reach = min(quantity.reach, guess * 1e7)
        inner, outer = 0.0, min(guess, reach / 20)
        with np.errstate(all="ignore"):
            for _ in range(100):
                try:
                    if excess(outer) >= 0:
                        return centre + side * crossing(excess, inner, outer)
                except _LostError:
                    outer = (inner + outer) / 2
                    continue
                if outer >= reach:
                    return side * math.inf
                growth = 1.1 * target / max(excess(outer) + target, target / 3)
                inner, outer = outer, min(outer * max(growth, 2 if inner else 1), reach)
        return math.nan
