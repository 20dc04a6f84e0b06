import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from labmon.errors import InputError
from labmon.stats import acceleration
from labmon.stats.life import (
    LifeData,
    NoEstimateError,
    Step,
    fit_life,
    fit_step_stress,
    fit_stress,
    halt_limits,
    up_and_down,
)
from tests.support.life import lives, log_likelihood

STRESS = np.repeat([85.0, 105.0, 125.0, 125.0], 60)
HUMIDITY = np.repeat([85.0, 60.0, 85.0, 40.0], 60)
# The factor against a use stress of 40 and 50% humidity, and the true coefficients.
LAWS = {
    "arrhenius": (lambda s, h, ea: acceleration.arrhenius_factor(s, 40, ea), [0.7]),
    "eyring": (lambda s, h, ea: acceleration.eyring_factor(s, 40, ea), [0.7]),
    "inverse-power": (lambda s, h, n: acceleration.inverse_power_factor(s, 40, n), [4]),
    "temperature-humidity": (lambda s, h, *c: acceleration.peck_factor(s, h, 40, 50, *c), [0.7, 3]),
}


def factors(relation, coefficients):
    pairs = zip(STRESS, HUMIDITY, strict=True)
    return np.array([LAWS[relation][0](*pair, *coefficients) for pair in pairs])


def sample(relation, shape=2.0):
    life = 1e5 / factors(relation, LAWS[relation][1]) * np.random.default_rng(1).weibull(shape, 240)
    return LifeData(np.minimum(life, 3000), life < 3000)


@pytest.mark.parametrize("relation", LAWS)
def test_each_relation_reaches_the_maximum_and_agrees_with_the_live_factors(relation):
    data, humid = sample(relation), relation == "temperature-humidity"
    fit = fit_stress(data, relation, STRESS, HUMIDITY if humid else None, confidence=0.99)
    use = fit.at(40, 50 if humid else None)
    *coefficients, shape, _ = fit.parameters.values()
    best = np.array([*coefficients, shape, use.parameters["scale"]])

    def height(x):
        return log_likelihood(
            data, stats.weibull_min(x[-2], scale=x[-1] / factors(relation, x[:-2]))
        )

    assert height(best) == approx(fit.log_likelihood)
    for nudge in np.eye(len(best)) * 1e-5:
        assert max(height(best * (1 + nudge)), height(best * (1 - nudge))) < height(best)
    for (lower, upper), truth in zip(fit.limits.values(), [*LAWS[relation][1], 2], strict=False):
        assert lower < truth < upper
    assert use.limits["scale"][0] < 1e5 < use.limits["scale"][1]
    assert use.data.time == approx(data.time * factors(relation, coefficients))
    assert fit.warnings == ()


def test_the_likelihood_has_fallen_just_enough_at_a_limit_of_ea():
    data = sample("arrhenius")
    fit = fit_stress(data, "arrhenius", STRESS)
    factor = factors("arrhenius", [fit.limits["ea"][0]])
    held = fit_life(LifeData(data.time * factor, data.failed))
    height = held.log_likelihood + np.log(factor) @ data.failed
    assert 2 * (fit.log_likelihood - height) == approx(stats.chi2.ppf(0.9, 1))


def test_a_shape_that_differs_between_levels_is_warned_of():
    fit = fit_stress(sample("arrhenius", np.where(STRESS > 110, 0.8, 3)), "arrhenius", STRESS)
    assert fit.same_shape_p < 1e-6
    assert "shape differs" in fit.warnings[0]


def test_lives_off_the_relation_are_warned_of():
    data = sample("arrhenius")
    bent = LifeData(data.time / np.where(STRESS == 105, 3, 1), data.failed)
    assert "do not follow" in fit_stress(bent, "arrhenius", STRESS).warnings[-1]


def test_a_level_with_no_failure_still_counts():
    data, stress = lives([50, 90, 140, 300, 700], [1000] * 5), [125] * 3 + [105] * 2 + [85] * 5
    without = fit_stress(lives([50, 90, 140, 300, 700]), "arrhenius", stress[:5])
    assert fit_stress(data, "arrhenius", stress).parameters["ea"] > without.parameters["ea"]


@pytest.mark.parametrize(
    ("data", "stress"),
    [
        (lives([50, 90, 140]), [125] * 3),
        (lives([50, 90, 140], [1000]), [125] * 3 + [85]),
        (lives([50, 900]), [125, 85]),
    ],
)
def test_stresses_that_fix_no_slope_have_no_estimate(data, stress):
    with pytest.raises(NoEstimateError, match="no finite estimate"):
        fit_stress(data, "arrhenius", stress)


def test_impossible_stresses_are_named():
    with pytest.raises(InputError, match=r"row 2: .*absolute zero"):
        fit_stress(lives([1, 2]), "arrhenius", [20, -300])
    with pytest.raises(InputError, match="above 0"):
        fit_stress(sample("inverse-power"), "inverse-power", STRESS).at(0)


def test_profiles_of_one_step_are_a_constant_stress_test():
    data = sample("eyring")
    steps = {str(stress): [Step(3000, stress)] for stress in set(STRESS)}
    stepped = fit_step_stress(data, "eyring", steps, [str(stress) for stress in STRESS])
    steady = fit_stress(data, "eyring", STRESS)
    assert stepped.parameters == approx(steady.parameters, rel=1e-6)
    assert stepped.limits["ea"] == approx(steady.limits["ea"], rel=1e-6)
    assert stepped.at(40).life(0.1).lower == approx(steady.at(40).life(0.1).lower, rel=1e-4)


def test_steps_and_ramps_against_numerical_integration():
    steps = [Step(300, 60), Step(200, 60, 120), Step(500, 120)]
    grid = np.linspace(0, 1000, 20001)
    celsius = np.interp(grid, [0, 300, 500, 1000], [60, 60, 120, 120])

    def clock(ea):
        rate = np.exp(ea / acceleration.BOLTZMANN * (1 / 313.15 - 1 / (celsius + 273.15)))
        return rate, integrate.cumulative_trapezoid(rate, grid, initial=0)

    times = np.interp(4000 * np.random.default_rng(2).weibull(1.5, 80), clock(0.6)[1], grid)

    def depth(x):
        rate, exposure = (np.interp(times, grid, values) for values in clock(x[0]))
        return -(stats.weibull_min.logpdf(exposure, x[1], scale=x[2] * 1000) + np.log(rate)).sum()

    theirs = optimize.minimize(depth, [0.6, 1.5, 4], method="Nelder-Mead", tol=1e-5)
    fit = fit_step_stress(LifeData(times), "arrhenius", steps)
    assert fit.log_likelihood == approx(-theirs.fun, abs=1e-4)
    found = fit.parameters["ea"], fit.parameters["shape"], fit.at(40).parameters["scale"] / 1000
    assert found == approx(tuple(theirs.x), rel=1e-3)


def test_ramps_from_zero_need_two_rates():
    # Under a power law with n = 3, exposure on a ramp of rate r is r**3 t**4 / 4.
    rates = np.repeat([1.0, 10.0], 50)
    times = (4e8 * np.random.default_rng(4).weibull(1.2, 100) / rates**3) ** 0.25
    ramps = {"1.0": [Step(1000, 0, 1000)], "10.0": [Step(100, 0, 1000)]}
    fit = fit_step_stress(LifeData(times), "inverse-power", ramps, list(map(str, rates)))
    # Each ramp's times are then Weibull, with a scale that goes as rate ** (-n / (n + 1)).
    power = fit_stress(LifeData(times), "inverse-power", rates).parameters["n"]
    assert fit.parameters["n"] == approx(power / (1 - power), rel=1e-5)
    with pytest.raises(NoEstimateError, match="two ramp rates"):
        fit_step_stress(LifeData(times[:50]), "inverse-power", ramps["1.0"])


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([Step(10, 50), Step(10, 80)], "row 3: the time is past the end"),
        ([Step(100, 50)], "never changes"),
        ([Step(100, 50), Step(0, 80)], "step 2"),
        ([Step(100, 50), Step(100, 80)], "no estimate exists"),
        ([], "from 1 to"),
    ],
)
def test_profiles_that_cannot_be_fitted(steps, message):
    with pytest.raises(InputError, match=message):
        fit_step_stress(lives([5, 15, 25]), "arrhenius", steps)


def staircase(strengths, start, step):
    stress = [start]
    for strength in strengths:
        stress.append(stress[-1] + (-step if stress[-1] > strength else step))
    return stress[:-1], np.array(stress[:-1]) > strengths


def test_up_and_down_is_a_probit_fit_and_dixon_mood_agrees():
    stress, failed = staircase(np.random.default_rng(6).normal(300, 12, 400), 310, 10)
    result = up_and_down(stress, failed)

    def depth(x):
        return -stats.norm.logcdf(np.where(failed, 1, -1) * (np.array(stress) - x[0]) / x[1]).sum()

    best = optimize.minimize(depth, [300, 10], method="Nelder-Mead").x
    assert tuple(result.fit.parameters.values()) == approx(tuple(best), rel=1e-4)
    assert result.dixon_mood.mean == approx(best[0], abs=0.3)
    assert result.dixon_mood.sigma == approx(best[1], rel=0.05)
    assert up_and_down(sorted(stress), failed[np.argsort(stress)]).dixon_mood is None


def test_a_staircase_between_two_levels_gives_a_mean_but_no_spread():
    result = up_and_down(*staircase(np.full(8, 305), 310, 10))
    assert (result.fit, result.dixon_mood.mean, result.dixon_mood.sigma) == (None, 305, None)
    assert "smaller steps" in result.no_fit


def test_halt_limits_each_way():
    steps = [
        ("temperature", 20, "ok"),
        ("temperature", -40, "ok"),
        ("temperature", -60, "recovered"),
        ("temperature", 100, "ok"),
        ("temperature", 110, "ok"),
        ("temperature", 110, "recovered"),
        ("temperature", 130, "destroyed"),
        ("vibration", 10, "ok"),
        ("vibration", 50, "ok"),
    ]
    assert [tuple(vars(limit).values()) for limit in halt_limits(*zip(*steps, strict=True))] == [
        ("temperature", "lower", -40, -60, None, -60),
        ("temperature", "upper", 100, 110, 130, 130),
        ("vibration", "upper", 50, None, None, 50),
    ]
