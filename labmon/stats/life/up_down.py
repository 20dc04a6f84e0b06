"""Up-and-down (staircase) tests: the stress that half the units withstand, and its spread."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labmon.stats.life.data import LifeData, NoEstimateError, column, refuse_rows
from labmon.stats.life.fit import Fit
from labmon.stats.life.models import fit_life


@dataclass(frozen=True)
class DixonMood:
    """The classic hand calculation. Its sigma is None where the formula does not hold."""

    mean: float
    sigma: float | None
    step: float


@dataclass(frozen=True)
class Endurance:
    """`fit` is a normal distribution of strength; where there is none, `no_fit` says why."""

    trials: LifeData
    fit: Fit | None
    no_fit: str | None
    dixon_mood: DixonMood | None


def _dixon_mood(trials: LifeData) -> DixonMood | None:
    """None unless the trials, in their order, are a staircase of equal steps."""
    moves = np.diff(trials.time) * np.where(trials.failed[:-1], -1, 1)
    step = float(moves.mean())
    if (trials.count != 1).any() or step <= 0 or not np.allclose(moves, step, 0.02, 0):
        return None
    use_failures = 2 * trials.failures <= trials.units
    levels = trials.time[trials.failed == use_failures]
    variance = float(levels.var()) / step**2
    return DixonMood(
        float(levels.mean()) + (-step if use_failures else step) / 2,
        1.62 * step * (variance + 0.029) if variance >= 0.3 else None,
        step,
    )


def up_and_down(
    stress: ArrayLike,
    failed: ArrayLike,
    count: ArrayLike | None = None,
    *,
    confidence: float = 0.9,
    sides: int = 2,
) -> Endurance:
    """Each trial shows only whether one unit's strength was below its stress or above it."""
    levels = column(stress, "stress")
    refuse_rows(~(levels > 0), "the stress must be above 0")
    trials = LifeData(levels, failed, count, np.zeros_like(levels))
    if trials.failures in (0, trials.units):
        raise NoEstimateError("no estimate exists: it takes both failures and survivals")
    classic = _dixon_mood(trials)
    try:
        fit = fit_life(trials, "normal", confidence=confidence, sides=sides)
        return Endurance(trials, fit, None, classic)
    except NoEstimateError:
        tried = trials.grouped()
        survived, broke = tried.time[~tried.failed].max(), tried.time[tried.failed].min()
    reason = "no maximum-likelihood estimate exists: " + (
        f"nothing failed below {broke:g} and nothing survived above {survived:g}, so the spread "
        "is too small for these steps to measure. Test with smaller steps"
        if survived <= broke
        else "the share that failed does not rise with the stress"
    )
    if classic is None:
        raise NoEstimateError(reason)
    return Endurance(trials, None, reason, classic)
