"""Seeded life tests for checking the statistics. Run as a module, it prints the docs' figures."""

import numpy as np

from labmon.stats.mtbf import mtbf_limits
from labmon.stats.plans import (
    BinomialPlan,
    anytime_limits,
    check_constant_rate,
    limits_at_verdict,
    make_plan,
)
from labmon.stats.plans import anytime_tuning as tuned

TWO_TO_ONE = {"theta0": 2000, "theta1": 1000, "alpha": 0.1, "beta": 0.1}
PASS_FAIL = {"r0": 0.99, "r1": 0.9, "alpha": 0.05, "beta": 0.1}
RIGS = {
    "10 slots, replaced": {"slots": 10, "after_failure": "replace"},
    "10 slots, repaired": {"slots": 10, "after_failure": "repair"},
    "10 slots, replaced, staggered": {"slots": 10, "after_failure": "replace", "stagger": 2.0},
    "1 slot, repaired": {"slots": 1, "after_failure": "repair"},
    "50 units, not replaced": {"slots": 50, "after_failure": "remove"},
    "10 slots, replaced, 100 polls a life": {"slots": 10, "after_failure": "replace", "poll": 0.01},
}


def decisions(plan, quality, runs, seed=1):
    """The verdicts of tests on a product of this true MTBF or reliability."""
    random = np.random.default_rng(seed)
    for _ in range(runs):
        if isinstance(plan, BinomialPlan):
            decision = plan.decide((random.random(1000) < quality).tolist())
        else:
            failures = random.exponential(quality, 400).cumsum().tolist()
            decision = plan.decide(failures, failures[-1])
        assert decision.verdict != "continue"
        yield decision


def side_missed(limits, truth):
    """Whether the lower limit is too high, and whether the upper one is too low."""
    return limits.lower > truth, limits.upper is not None and limits.upper < truth


def ever_wrong(limits_of, mtbf, failures, runs, seed=2):
    """The share of tests in which the limits exclude the truth at any moment.

    Both limits rise between failures and drop at one, so the moments around failures decide.
    """
    paths = np.random.default_rng(seed).exponential(mtbf, (runs, failures)).cumsum(axis=1)
    return np.mean(
        [
            any(
                any(side_missed(limits_of(exposure, count), mtbf))
                for before, exposure in enumerate(path)
                for count in (before, before + 1)
            )
            for path in paths.tolist()
        ]
    )


def looks(random, shape, failures, slots, after_failure, stagger=0.0, poll=0.0):
    """The units' ages and the failures' ages, just before and just after each failure."""

    def next_failure(age):
        return (age**shape + random.exponential()) ** (1 / shape)

    def as_read(ages):
        return (np.floor(np.array(ages) / poll) * poll).tolist() if poll else list(ages)

    born = random.uniform(0, stagger, slots)
    due = born + [next_failure(0.0) for _ in range(slots)]
    retired, failure_ages = [], []
    for _ in range(failures):
        slot = due.argmin()
        now = due[slot]
        age = now - born[slot]
        ages = as_read([*retired, *(now - born[born <= now])])
        yield ages, as_read(failure_ages)
        failure_ages.append(age)
        yield ages, as_read(failure_ages)
        if after_failure != "repair":
            retired.append(age)
            born[slot], age = (now if after_failure == "replace" else np.inf), 0.0
        due[slot] = born[slot] + next_failure(age)


def first_trends(shape, failures, runs, seed=3, **rig):
    """For each test, the first trend reported at any look, or "none"."""
    random = np.random.default_rng(seed)
    found = []
    for _ in range(runs):
        trends = (
            check_constant_rate(*look).trend for look in looks(random, shape, failures, **rig)
        )
        found.append(next((trend for trend in trends if trend != "none"), "none"))
    return found


def _print_anytime_figures():
    plan = make_plan("standard", name="III-D", theta1=1000)
    tunings = {
        "tuned": tuned(plan.horizon, plan.mtbf_guess, 0.9),
        "no plan": tuned(None, None, 0.9),
    }
    methods = {"chi-square": mtbf_limits} | {
        name: lambda exposure, count, tuning=tuning: anytime_limits(exposure, count, 0.9, tuning)
        for name, tuning in tunings.items()
    }
    for name, method in methods.items():
        wrong = [f"{ever_wrong(method, 1500, count, 4000):.1%}" for count in (20, 100)]
        limits = method(15000, 10)
        print(f"{name}: ever wrong by 20, 100 failures", *wrong, limits.lower, limits.upper)


def _print_verdict_figures():
    plan = make_plan("standard", name="III-D", theta1=1000)
    for mtbf in (700, 1000, 1400, 2000):
        misses = [
            side_missed(limits_at_verdict(plan, decision, 0.9), mtbf)
            + side_missed(
                mtbf_limits(
                    decision.exposure,
                    decision.failures,
                    terminated="time" if decision.verdict == "accept" else "failure",
                ),
                mtbf,
            )
            for decision in decisions(plan, mtbf, 2000)
        ]
        print(f"III-D at {mtbf}: missed by exact, then chi-square", np.mean(misses, axis=0))


def _print_rate_figures():
    for name, rig in RIGS.items():
        false_alarms = 1 - first_trends(1, 50, 1000, **rig).count("none") / 1000
        power = [
            first_trends(shape, failures, 200, **rig).count(trend) / 200
            for shape, failures, trend in (
                (3, 10, "wear-out"),
                (2, 20, "wear-out"),
                (2, 40, "wear-out"),
                (0.5, 20, "infant-mortality"),
            )
        ]
        print(f"{name}: false alarms {false_alarms:.1%}, power", *power, flush=True)
    long_tests = first_trends(1, 300, 300, **RIGS["10 slots, replaced, 100 polls a life"])
    print(f"the last, by 300 failures: false alarms {1 - long_tests.count('none') / 300:.1%}")


if __name__ == "__main__":
    _print_anytime_figures()
    _print_verdict_figures()
    _print_rate_figures()
