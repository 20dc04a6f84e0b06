"""The numbers behind a probability plot, for any program that draws one."""

import contextlib
from dataclasses import dataclass

import numpy as np

from labmon.stats.life.data import LifeData, NoEstimateError
from labmon.stats.life.distributions import Distribution
from labmon.stats.life.families import EXTREME_VALUE, GAUSSIAN
from labmon.stats.life.fit import Fit
from labmon.stats.life.kaplan_meier import kaplan_meier
from labmon.stats.life.ranks import adjusted_ranks, thinned
from labmon.stats.life.regression import RankFit

_TICKS = (
    *(10.0**power for power in range(-13, -2)),
    *(0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999),
)


@dataclass(frozen=True)
class PlotPoint:
    """`share` has failed by `time`. `y` is that share's height on the paper."""

    time: float
    share: float
    y: float


@dataclass(frozen=True)
class ProbabilityPlot:
    """Plot `y` against `time`, on a logarithmic time axis if `log_time`. All numbers are finite.

    `lower` and `upper` are the band's early and late edges; either may be empty. `ticks` pairs
    shares with their heights, and its first and last entries frame the plot.
    """

    paper: str
    log_time: bool
    points: list[PlotPoint]
    line: list[PlotPoint]
    lower: list[PlotPoint]
    upper: list[PlotPoint]
    band: str
    ticks: list[tuple[float, float]]


def _observed(data: LifeData, most: int) -> list[tuple[float, float]]:
    if not data.inspected:
        ranks = adjusted_ranks(data, most)
        return list(zip(ranks.time.tolist(), ranks.share().tolist(), strict=True))
    with contextlib.suppress(NoEstimateError):
        curve = kaplan_meier(data)
        chosen = thinned(len(curve.time), most).astype(int)
        pairs = zip(curve.time[chosen].tolist(), curve.reliability[chosen].tolist(), strict=True)
        return [(time, 1 - left) for time, left in pairs if 1e-9 < left < 1 - 1e-13]
    return []


def probability_plot_data(
    fit: Fit | RankFit, *, data: LifeData | None = None, bands: bool = True, most_points: int = 400
) -> ProbabilityPlot:
    """Failures at their median ranks, the fitted line, and the limits of the age at each share.

    `data` replaces the fit's own as the points, as for one level of an accelerated test.
    """
    distribution: Distribution = fit.distribution
    paper = fit.model if fit.model in ("normal", "lognormal") else "weibull"
    family = EXTREME_VALUE if paper == "weibull" else GAUSSIAN

    def placed(pairs: list[tuple[float | None, float]]) -> list[PlotPoint]:
        earliest = -np.inf if paper == "normal" else 0
        return [
            PlotPoint(time, share, family.score(share))
            for time, share in pairs
            if time is not None and earliest < time < np.inf and 0 < share < 1
        ]

    points = placed([*_observed(data or fit.data, most_points)])
    least = min([0.011, *(point.share for point in points)])
    greatest = max([0.98, *(point.share for point in points)])
    bottom = max((tick for tick in _TICKS if tick < least), default=_TICKS[0])
    top = next((tick for tick in _TICKS if tick > greatest), max(greatest, _TICKS[-1]))
    ticks = sorted({top, *(tick for tick in _TICKS if bottom <= tick <= top)})

    def shares(count: int) -> list[float]:
        scores = np.linspace(family.score(bottom), family.score(top), count)
        return [float(share) for share in -np.expm1(family.survival(scores)[0])]

    lower: list[PlotPoint] = []
    upper: list[PlotPoint] = []
    band = ""
    if bands and isinstance(fit, RankFit):
        ranks = adjusted_ranks(fit.data, most_points)
        ages = [distribution.life(share) for share in ranks.share().tolist()]
        lower, upper = (
            placed(list(zip(ages, ranks.share(probability).tolist(), strict=True)))
            for probability in (0.95, 0.05)
        )
        band = "5% and 95% ranks"
    elif bands and isinstance(fit, Fit):
        lives = [(fit.life(share), share) for share in shares(9 if fit.searched else 17)]
        lower = placed([(life.lower, share) for life, share in lives])
        upper = placed([(life.upper, share) for life, share in lives])
        band = f"{fit.coverage} {fit.limits_method} limits"
    line = placed([(distribution.life(share), share) for share in shares(81)])
    heights = [(tick, family.score(tick)) for tick in ticks]
    return ProbabilityPlot(paper, paper != "normal", points, line, lower, upper, band, heights)
