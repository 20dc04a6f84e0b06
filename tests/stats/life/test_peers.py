"""Cross-checks against other packages, all in one file because they are slow to import."""

import math

import numpy as np
import pytest
from pytest import approx

from labmon.stats.acceleration import BOLTZMANN
from labmon.stats.life import LifeData, fit_life, fit_stress, kaplan_meier
from tests.support.life import censored_sample

pytestmark = pytest.mark.filterwarnings("ignore")  # the peers' own

SURPYVAL = {
    "exponential": "Exponential",
    "weibull": "Weibull",
    "lognormal": "LogNormal",
    "normal": "Normal",
    "gamma": "Gamma",
}


def assert_never_lower(ours, theirs):
    assert ours >= theirs - 1e-9
    assert ours == approx(theirs, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", SURPYVAL)
def test_surpyval(model, seed):
    import surpyval

    data = censored_sample(seed, 15 + 30 * seed, 0.8 + seed, inspected=seed % 2)
    left = data.failed & (data.after == 0)
    codes = np.select([~data.failed, left, data.after < data.time], [1, -1, 2], 0)
    bounds = np.column_stack([np.where(left, data.time, data.after), data.time])
    theirs = getattr(surpyval, SURPYVAL[model]).fit(bounds if seed % 2 else data.time, c=codes)
    assert_never_lower(fit_life(data, model).log_likelihood, -theirs.neg_ll())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("model", "fitter"), [("weibull", "Weibull"), ("lognormal", "LogNormal")])
def test_lifelines(model, fitter, seed):
    import lifelines

    data = censored_sample(seed, 15 + 30 * seed, 0.8 + seed)
    theirs = getattr(lifelines, f"{fitter}Fitter")().fit(data.time, data.failed)
    ours = fit_life(data, model, limits="wald")
    assert_never_lower(ours.log_likelihood, theirs.log_likelihood_)
    name, row = ("shape", "rho_") if model == "weibull" else ("sigma", "sigma_")
    error = math.log(ours.limits[name][1] / ours.parameters[name]) / 1.644854
    assert error * ours.parameters[name] == approx(theirs.summary["se(coef)"][row], rel=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_lifelines_arrhenius(seed):
    import lifelines
    import pandas

    celsius = np.repeat([85.0, 105.0, 125.0], 20)
    x = (1 / (celsius + 273.15) - 1 / 378.15) / BOLTZMANN
    life = 1000 * np.exp(0.7 * x) * np.random.default_rng(seed).weibull(2, 60)
    frame = pandas.DataFrame({"time": np.minimum(life, 2000), "failed": life < 2000, "x": x})
    theirs = lifelines.WeibullAFTFitter().fit(frame, "time", "failed")
    ours = fit_stress(LifeData(frame.time, frame.failed), "arrhenius", celsius, limits="wald")
    assert_never_lower(ours.log_likelihood, theirs.log_likelihood_)
    ea, error = theirs.summary.loc[("lambda_", "x"), ["coef", "se(coef)"]]
    assert ours.limits["ea"] == approx((ea - 1.644854 * error, ea + 1.644854 * error), rel=1e-3)


def test_lifelines_kaplan_meier():
    import lifelines

    sample = censored_sample(5, 80)
    data = LifeData(sample.time.round(-2), sample.failed)
    theirs = lifelines.KaplanMeierFitter(alpha=0.1).fit(data.time, data.failed)
    ours = kaplan_meier(data)
    alive = ours.reliability > 0
    assert ours.reliability == approx(theirs.predict(ours.time).to_numpy())
    limits = theirs.confidence_interval_.loc[ours.time[alive]].to_numpy()
    assert np.column_stack([ours.lower, ours.upper])[alive] == approx(limits)
