"""The two types of plan: one counts exposure, the other pass/fail trials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from labmon.errors import InputError
from labmon.stats.arguments import not_negative, positive, whole
from labmon.stats.plans.base import BasePlan
from labmon.stats.plans.boundaries import Decision, Lines, Table, first_crossing
from labmon.stats.plans.forecast import chance_in_table
from labmon.stats.plans.recursion import Failures, prospects

_LEAST_RATE = 1e-100  # as good as no failures, yet safe to divide by
_remembered_prospects = lru_cache(maxsize=64)(prospects)


@dataclass(frozen=True, kw_only=True)
class Plan(BasePlan):
    """An accept and a reject boundary for each count of failures. Build one with `make_plan`."""

    theta0: float | None = None
    theta1: float | None = None

    @property
    def qualities(self) -> dict[str, float | None]:
        return {"theta0": self.theta0, "theta1": self.theta1}

    def _failures(self, quality: float) -> Failures:
        mtbf = math.inf if quality == math.inf else positive("mtbf", quality)
        return Failures(min(max(1 / mtbf, _LEAST_RATE), 1 / _LEAST_RATE))

    @property
    def horizon(self) -> float:
        """The exposure by which the test has ended; if not truncated, by which most tests have."""
        if isinstance(self.boundaries, Table):
            return self.boundaries.accept[-1]
        lines = self.boundaries
        typical = -lines.accept_intercept * lines.reject_intercept / lines.slope
        return max(2 * typical, lines.accept_intercept)

    @property
    def mtbf_guess(self) -> float:
        """An MTBF that the plan finds hard to judge: the one to tune anytime limits to."""
        if isinstance(self.boundaries, Lines):
            return self.boundaries.slope
        return self.horizon / len(self.boundaries.accept)

    def reject_before(self, failure: int, /) -> float | None:
        """Failure number `failure` rejects if it comes before this; None if it cannot reject."""
        return self.boundaries.reject_before(whole("failure", failure)) or None

    def decide(self, failure_exposures: Sequence[float], exposure: float) -> Decision:
        """The first crossing by a path with failures at these exposures, in rising order."""
        exposure = not_negative("exposure", exposure)
        return first_crossing(self.boundaries, failure_exposures, exposure)

    def chance_of_acceptance(self, failures: int, exposure: float, mtbf: float) -> float:
        """The chance that a test undecided so far goes on to accept, if `mtbf` is the truth."""
        settled = self._settled_chance(failures, not_negative("exposure", exposure))
        if settled is not None:
            return settled
        if mtbf == 0:  # the estimate after a failure at no exposure
            return 0.0
        if isinstance(self.boundaries, Lines):
            return prospects(self.boundaries, self._failures(mtbf), int(failures), exposure)[0]
        return chance_in_table(self.boundaries, int(failures), exposure, self._failures(mtbf).rate)


@dataclass(frozen=True, kw_only=True)
class BinomialPlan(BasePlan):
    """A plan for pass/fail trials. In its boundaries, a failure stands at the trials before it."""

    r0: float | None = None
    r1: float | None = None

    @property
    def qualities(self) -> dict[str, float | None]:
        return {"r0": self.r0, "r1": self.r1}

    def _failures(self, quality: float) -> Failures:
        if not_negative("reliability", quality) > 1:
            raise InputError(f"reliability cannot be above 1, and is {quality:g}")
        return Failures(max(1 - quality, _LEAST_RATE), in_trials=True)

    def reject_before(self, failure: int, /) -> float | None:
        """Failure number `failure` rejects at a trial number below this; None if it cannot."""
        within = self.boundaries.reject_before(whole("failure", failure))
        return within + 1 if within else None

    def decide(self, outcomes: Sequence[bool]) -> Decision:
        """The first crossing by these trials, True for a pass. Its exposure is a trial's number."""
        failed_after = [before for before, passed in enumerate(outcomes) if not passed]
        decision = first_crossing(self.boundaries, failed_after, len(outcomes))
        if decision.verdict == "reject":
            return replace(decision, exposure=failed_after[decision.failures - 1] + 1)
        return decision

    def chance_of_acceptance(self, failures: int, trials: int, reliability: float) -> float:
        """The chance that a test undecided so far goes on to accept, at this true reliability."""
        failures, trials = whole("failures", failures), whole("trials", trials)
        if failures > trials:
            raise InputError(f"{failures} failures cannot come from {trials} trials")
        law = self._failures(reliability)
        if trials and trials <= self.boundaries.reject_before(failures):
            return 0.0
        settled = self._settled_chance(failures, trials)
        if settled is not None:
            return settled
        return _remembered_prospects(self.boundaries, law, failures, trials)[0]
