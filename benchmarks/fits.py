"""Censored fits with Wald limits, against the quickest of surpyval, reliability and lifelines.

python -m benchmarks.fits

Times are CPU seconds on one thread: the least of several runs, after one to warm up. Every
package gets the same arrays. A peer that is over 3 times slower than the quickest at 10,000 rows
sits out the million.
"""

import contextlib
import io
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

os.environ.setdefault("MPLBACKEND", "agg")

import numpy as np

from labmon.cli.output import print_table
from labmon.stats.acceleration import BOLTZMANN, ZERO_CELSIUS
from labmon.stats.life import LifeData, fit_life, fit_stress

QUIET = {"show_probability_plot": False, "print_results": False}


# Each function fits, works out 90% limits on every parameter, and returns the log-likelihood.
def labmon_weibull(times, failed):
    fit = fit_life(LifeData(times, failed), limits="wald")
    assert fit.limits
    return fit.log_likelihood


def surpyval_weibull(times, failed):
    import surpyval

    model = surpyval.Weibull.fit(times, c=(~failed).astype(int))
    for name in ("alpha", "beta"):
        model.param_cb(name, alpha_ci=0.1)
    return -model.neg_ll()


def reliability_weibull(times, failed):
    from reliability.Fitters import Fit_Weibull_2P

    return Fit_Weibull_2P(times[failed], times[~failed], CI=0.9, **QUIET).loglik


def lifelines_weibull(times, failed):
    from lifelines import WeibullFitter

    fitter = WeibullFitter(alpha=0.1).fit(times, failed, timeline=[times.max()])
    assert len(fitter.summary)
    return fitter.log_likelihood_


def labmon_arrhenius(times, failed, celsius):
    fit = fit_stress(LifeData(times, failed), "arrhenius", celsius, limits="wald")
    assert fit.limits
    return fit.log_likelihood


def surpyval_arrhenius(times, failed, celsius):
    import surpyval

    covariate = 1 / (BOLTZMANN * (celsius + ZERO_CELSIUS))
    model = surpyval.WeibullAFT.fit(
        times, Z=(covariate - covariate.mean())[:, None], c=(~failed).astype(int)
    )
    model.standard_errors()
    return -model.neg_ll()


def reliability_arrhenius(times, failed, celsius):
    from reliability.ALT_fitters import Fit_Weibull_Exponential

    kelvin = celsius + ZERO_CELSIUS
    samples = times[failed], kelvin[failed], times[~failed], kelvin[~failed]
    return Fit_Weibull_Exponential(*samples, CI=0.9, show_life_stress_plot=False, **QUIET).loglik


def lifelines_arrhenius(times, failed, celsius):
    import pandas
    from lifelines import WeibullAFTFitter

    covariate = 1 / (BOLTZMANN * (celsius + ZERO_CELSIUS))
    frame = pandas.DataFrame({"time": times, "failed": failed, "x": covariate - covariate.mean()})
    fitter = WeibullAFTFitter(alpha=0.1).fit(frame, "time", "failed")
    assert len(fitter.summary)
    return fitter.log_likelihood_


def censored(scales, seed):
    rng = np.random.default_rng(seed)
    lives, ends = scales * rng.weibull(1.7, len(scales)), rng.uniform(200, 2000, len(scales))
    return np.minimum(lives, ends), lives <= ends


def measure(fit: Callable[[], float]) -> tuple[float, float]:
    """The least CPU time of the runs that fit in about 2 s, and the log-likelihood."""
    runs: list[float] = []
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        while len(runs) < 2 or (sum(runs[1:]) < 2 and len(runs) < 30):
            start = time.process_time()
            height = fit()
            runs.append(time.process_time() - start)
    return min(runs[1:]), float(height)


def compare(name, ours, peers, sample) -> dict[str, Any]:
    seconds, height = measure(partial(ours, *sample))
    results = {peer: measure(partial(fit, *sample)) for peer, fit in peers.items()}
    for peer, (_, theirs) in results.items():
        assert height >= theirs - 1e-9 * abs(theirs), f"{name}: {peer} found a higher likelihood"
    times = {peer: result[0] for peer, result in results.items()}
    quickest = min(times, key=times.__getitem__)
    return {
        "name": name,
        "ours": seconds,
        "peer_name": quickest,
        "peer": times[quickest],
        "ratio": times[quickest] / seconds,
        "peers": times,
    }


def run() -> list[dict[str, Any]]:
    peers = {
        "surpyval": surpyval_weibull,
        "reliability": reliability_weibull,
        "lifelines": lifelines_weibull,
    }
    results = []
    for rows in (30, 10_000, 1_000_000):
        sample = censored(np.full(rows, 1000.0), rows)
        result = compare(f"Weibull, {rows:,} rows", labmon_weibull, peers, sample)
        results.append(result)
        if rows == 10_000:
            peers = {p: fit for p, fit in peers.items() if result["peers"][p] <= 3 * result["peer"]}
    celsius = np.repeat([85.0, 105.0, 125.0], 50)
    scales = 1500 * np.exp(0.7 / BOLTZMANN * (1 / (celsius + ZERO_CELSIUS) - 1 / 358.15))
    peers = {
        "surpyval": surpyval_arrhenius,
        "reliability": reliability_arrhenius,
        "lifelines": lifelines_arrhenius,
    }
    sample = *censored(scales, 150), celsius
    return [*results, compare("Arrhenius-Weibull, 150 rows", labmon_arrhenius, peers, sample)]


if __name__ == "__main__":
    print_table(
        ["fit", "labmon (s)", "quickest peer", "ratio", "all peers (s)"],
        [
            [
                result["name"],
                f"{result['ours']:.3g}",
                result["peer_name"],
                f"{result['ratio']:.1f}",
                ", ".join(f"{peer} {seconds:.3g}" for peer, seconds in result["peers"].items()),
            ]
            for result in run()
        ],
    )
