"""Replacement policies in the long run: their rates, and the interval that costs least."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.optimize import minimize_scalar

from labmon.errors import InputError
from labmon.stats.arguments import positive
from labmon.stats.mission.lives import Life
from labmon.stats.mission.renewals import check_renewals, constant_rate, renewal_counts
from labmon.text import suggestion

Kind = Literal["failure", "age", "schedule"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_LEAST_SAVING = 1e-4
_LONGEST_INTERVAL = 20  # mean lives


@dataclass(frozen=True)
class Policy:
    """A failed part is always replaced at once. Besides that:

    `failure`: nothing. `age` (type 1): a part is replaced when it has run for `interval`.
    `schedule` (type 2): every part is replaced at each multiple of `interval`.
    """

    kind: Kind = "failure"
    interval: float = math.inf

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown policy {self.kind!r}{suggestion(str(self.kind), KINDS)}")
        if self.kind != "failure":
            positive("interval", self.interval)
        elif self.interval != math.inf:
            raise InputError("replacement on failure only has no interval")


@dataclass(frozen=True)
class Rates:
    """For one socket, per unit of time."""

    failures: float
    planned: float

    @property
    def replacements(self) -> float:
        return self.failures + self.planned

    def cost(self, planned_cost: float, failure_cost: float) -> float:
        return self.planned * planned_cost + self.failures * failure_cost


def long_run_rates(life: Life, policy: Policy) -> Rates:
    """Failures and planned replacements in unit time, once the policy has run for long."""
    interval = policy.interval
    if policy.kind == "failure":
        return Rates(1 / life.mean_life, 0.0)
    if policy.kind == "age":
        failed, served = life.unreliability(interval), life.time_served(interval)
        return Rates(failed / served, (1 - failed) / served)
    if (rate := constant_rate(life)) is None:
        check_renewals(life, interval)
        chances = renewal_counts(life, interval)
        # The first failure's chance is known exactly, however small it is.
        later = float(np.arange(len(chances) - 1) @ chances[1:])
        rate = (life.unreliability(interval) + later) / interval
    return Rates(rate, 1 / interval)


def best_interval(life: Life, kind: Kind, planned_cost: float, failure_cost: float) -> float | None:
    """The interval with the least cost in the long run; None if waiting for failures is as cheap.

    `failure_cost` is all that a failure costs, its replacement included.
    """
    ratio = positive("planned_cost", planned_cost) / positive("failure_cost", failure_cost)
    mean = life.mean_life
    if kind == "failure" or ratio >= 1 or mean == math.inf:
        return None

    def relative_cost(log_interval: float) -> float:
        policy = Policy(kind, mean * math.exp(log_interval))
        return long_run_rates(life, policy).cost(ratio, 1) * mean

    # Below `ratio` mean lives, the planned replacements alone cost more than all failures would.
    # The cost can have several dips, so it is scanned before the best one is refined.
    tried = np.linspace(math.log(ratio), math.log(_LONGEST_INTERVAL), 100)
    best = int(np.argmin([relative_cost(point) for point in tried]))
    around = tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]
    found = minimize_scalar(relative_cost, bounds=around, options={"xatol": 1e-7})
    return mean * math.exp(found.x) if found.fun < 1 - _LEAST_SAVING else None
