"""The exact chances of a plan's outcomes.

Between two neighbouring entries of a table, the counts of failures that leave a test undecided do
not change. So the distribution over those counts is carried from each entry to the next in one
step, with no grid and no simulation.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, gammainc

from labmon.stats.plans.boundaries import Boundaries, Lines, Table

Array = NDArray[np.float64]
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True)
class Failures:
    """How failures come: at a constant rate per unit of exposure, or with a chance per trial."""

    rate: float
    in_trials: bool = False

    def none(self, span: float) -> float:
        """The chance that `span` brings no failure."""
        return math.pow(1 - self.rate, span) if self.in_trials else math.exp(-self.rate * span)

    def more_than(self, counts: Array, span: float) -> Array:
        """For each count, the chance that `span` brings more failures than that."""
        if not self.in_trials:
            return np.asarray(gammainc(counts + 1, self.rate * span))
        tails = betainc(counts + 1, np.maximum(span - counts, 1), self.rate)
        return np.where(counts < span, tails, 0.0)


@dataclass(frozen=True)
class Outcomes:
    """What became of the tests. Each array has a row for each count that they started from."""

    accepted: Array  # a column for each count of failures at acceptance
    rejected: Array
    length: Array  # the exposure spent, on average
    undecided: Array  # a column for each count, from the least that is still undecided


def follow(
    table: Table,
    failures: Failures,
    counts: range = range(1),
    start: float = 0.0,
    until: float = math.inf,
    negligible: float = 0.0,
) -> Outcomes:
    """Follow tests that stand undecided at exposure `start`, one for each of `counts`."""
    mass, least = np.eye(len(counts)), counts.start
    accepted = np.zeros((len(counts), len(table.accept)))
    rejected, length = np.zeros(len(counts)), np.zeros(len(counts))
    now = start
    while now < until and mass.size and not (negligible and mass.sum() < negligible):
        rejecting = bisect_right(table.reject, now)
        room = max(rejecting - least, 0)
        if mass.shape[1] > room:
            rejected += mass[:, room:].sum(axis=1)
            mass = mass[:, :room]
            continue
        then = min(table.accept[least], table.reject_before(rejecting), until)
        mass, leaving, spent = _step(mass, failures, then - now, room)
        rejected += leaving
        length += spent
        now = then
        accepting = min(max(bisect_right(table.accept, now) - least, 0), room)
        accepted[:, least : least + accepting] = mass[:, :accepting]
        mass, least = mass[:, accepting:], least + accepting
    return Outcomes(accepted, rejected, length, mass)


def _step(mass: Array, failures: Failures, span: float, room: int) -> tuple[Array, Array, Array]:
    """The mass on `room` counts after `span`, the mass gone past them, and the exposure spent."""
    beyond = failures.more_than(np.arange(float(room)), span)
    exactly = np.concatenate(([failures.none(span)], beyond[:-1] - beyond[1:]))
    held = mass.shape[1]
    if len(mass) == 1:
        moved = np.convolve(mass[0], exactly)[None, :room]
    else:
        gains = np.arange(room) - np.arange(held)[:, None]
        moved = mass @ np.where(gains < 0, 0.0, exactly[gains])
    # By Wald's identity, the exposure spent is the failures met on the way, over their rate.
    return moved, mass @ beyond[::-1][:held], mass @ beyond.cumsum()[::-1][:held] / failures.rate


def prospects(
    boundaries: Boundaries, failures: Failures, count: int = 0, start: float = 0.0
) -> tuple[float, float, float]:
    """From an undecided point: the chances of accept and of reject, and the exposure to come."""
    if isinstance(boundaries, Table):
        totals = _totals(follow(boundaries, failures, range(count, count + 1), start))[0]
    elif boundaries.whole:
        totals = _along_rounded_lines(boundaries, failures, count, start)
    else:
        totals = _along_lines(boundaries, failures, count, start)
    accept, reject, length = map(float, totals)
    return min(max(accept, 0.0), 1.0), min(max(reject, 0.0), 1.0), length


def _totals(outcomes: Outcomes) -> Array:
    return np.array([outcomes.accepted.sum(axis=1), outcomes.rejected, outcomes.length]).T


@lru_cache(maxsize=32)
def _first_rows(lines: Lines, rows: int) -> Table:
    return lines.first_rows(rows)


def _along_lines(lines: Lines, failures: Failures, count: int, start: float) -> Array:
    """One slope later, a test with one more failure faces the same future: a linear system."""
    periods = math.floor((start - lines.accept_intercept) / lines.slope)
    count, start = count - periods, start - periods * lines.slope
    width = lines.width
    table = _first_rows(lines, width + 3)
    begin, end = table.accept[:2]
    period = follow(table, failures, range(1, width + 1), begin, end)
    returns = np.zeros((width, width))
    returns[:, : period.undecided.shape[1]] = period.undecided
    future = np.linalg.solve(np.eye(width) - returns, _totals(period))
    if count < 1:  # on the accept line, but for rounding
        return np.array([1.0, 0.0, 0.0])
    # Nor may rounding carry the point over the reject line, or out of the period.
    start = min(max(start, begin, table.reject[count]), math.nextafter(end, 0))
    first = follow(table, failures, range(count, count + 1), start, end)
    reached = future[max(count - 2, 0) :][: first.undecided.shape[1]]
    return np.ravel(_totals(first) + first.undecided @ reached)


def _along_rounded_lines(lines: Lines, failures: Failures, count: int, start: float) -> Array:
    """Rounded lines never repeat, so they are followed until nothing is left undecided."""
    rows = count + 8 * (lines.width + 2) ** 2
    while True:
        table = _first_rows(lines, rows)
        until = table.reject[-1]
        outcomes = follow(table, failures, range(count, count + 1), start, until, _NEGLIGIBLE)
        if outcomes.undecided.sum() < _NEGLIGIBLE:
            return _totals(outcomes).ravel()
        rows *= 4
