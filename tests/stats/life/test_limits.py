"""Likelihood-ratio limits, against a profile worked out with scipy's own distributions."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from labmon.errors import InputError
from labmon.stats.life import LifeData, fit_life
from tests.support.life import censored_sample, log_likelihood

DROP = stats.chi2.ppf(0.9, 1) / 2

# Each takes a spread and a scale. The normal's spread is sigma as a share of mu.
FROZEN = {
    "weibull": lambda spread, scale: stats.weibull_min(spread, scale=scale),
    "lognormal": lambda spread, scale: stats.lognorm(spread, scale=scale),
    "gamma": lambda spread, scale: stats.gamma(spread, scale=scale),
    "normal": lambda spread, scale: stats.norm(scale, spread * scale),
}


def highest(height, low, high):
    found = optimize.minimize_scalar(lambda x: -max(height(x), -1e9), bounds=(low, high))
    return -found.fun


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize("model", FROZEN)
def test_the_likelihood_has_fallen_just_enough_at_each_limit(model, inspected):
    data = censored_sample(7, inspected=inspected)
    fit, frozen = fit_life(data, model), FROZEN[model]
    spreads = (0.2, 0.75) if model == "normal" else (0.3, 6)
    life, mean = fit.life(0.1), fit.mean()
    held = [
        lambda s: frozen(s, life.lower / frozen(s, 1).ppf(0.1)),
        lambda s: frozen(s, mean.upper / frozen(s, 1).mean()),
    ]
    for distribution in held:
        height = highest(lambda s, d=distribution: log_likelihood(data, d(s)), *spreads)
        assert fit.log_likelihood - height == approx(DROP, abs=1e-4)
    assert fit.reliability(life.upper).upper == approx(0.9, abs=1e-5)


@pytest.mark.parametrize("model", ["weibull", "gamma"])
def test_limits_of_the_shape(model):
    data = censored_sample(8)
    fit = fit_life(data, model)
    for shape in fit.limits["shape"]:
        height = highest(lambda x, s=shape: log_likelihood(data, FROZEN[model](s, x)), 100, 3000)
        assert fit.log_likelihood - height == approx(DROP, abs=1e-5)


def test_limits_of_a_threshold_and_of_a_life_that_allows_for_it():
    data = LifeData(500 + 1000 * np.random.default_rng(3).weibull(3, 150))
    fit = fit_life(data, "weibull3")
    shape, scale, threshold = fit.parameters.values()
    edge, age = fit.limits["threshold"][1], fit.life(0.01).lower

    def depth(shape, scale, threshold):
        return -log_likelihood(data, stats.weibull_min(shape, threshold, scale))

    def life_held(x):
        return depth(x[0], (age - x[1]) / (-math.log(0.99)) ** (1 / x[0]), x[1])

    for held, start in ((lambda x: depth(*x, edge), scale), (life_held, threshold / 2)):
        found = optimize.minimize(held, [shape, start], method="Nelder-Mead", tol=1e-2)
        assert fit.log_likelihood + found.fun == approx(DROP, abs=1e-3)


def test_limits_cover_the_truth_about_as_often_as_they_claim():
    truth = 1000 * (-math.log(0.9)) ** (1 / 1.8)
    covered = [
        fit_life(censored_sample(seed), sides=1).life(0.1).lower < truth for seed in range(300)
    ]
    assert 0.84 <= np.mean(covered) <= 0.94


def test_a_limit_that_the_data_do_not_bound_is_infinite():
    data = LifeData([10, 10, 20, 20], [1, 0, 1, 0], [2, 8, 3, 7], [0, 0, 0, 0])
    fit = fit_life(data)
    assert fit.limits["shape"][0] == 0
    assert fit.limits["scale"][1] == math.inf


@pytest.mark.parametrize(
    "settings",
    [
        {"confidence": 90},
        {"confidence": 0.3, "sides": 1},
        {"limits": "fisher"},
        {"limits": "chi-square"},
        {"model": "gamma", "limits": "wald"},
        {"model": "normal", "shape": 2},
        {"shape": math.nan},
        {"model": "weibul"},
    ],
)
def test_impossible_settings(settings):
    with pytest.raises(InputError):
        fit_life(censored_sample(1), **settings)
