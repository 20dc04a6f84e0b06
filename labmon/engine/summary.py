"""A test's published state: flat, with the same keys whatever the test, and never NaN."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from labmon.engine.events import Moment
from labmon.engine.exposure import Span
from labmon.engine.spec import HOUR
from labmon.engine.state import LifeTest, Phase, StationState, UnitStatus
from labmon.engine.verdict import accept_waits_for, first_crossing, trial_outcomes
from labmon.stats.mtbf import Limits, mtbf_limits
from labmon.stats.plans import (
    BinomialPlan,
    Decision,
    Plan,
    anytime_limits,
    limits_at_verdict,
    reliability_limits,
)
from labmon.text import counted, percent, timestamp

UNCREDITED_WARNING_SHARE = 0.05
_CODES = {"accept": 1, "reject": -1}
_FARTHEST_ETA = 100 * 365 * 86400.0
_MOST_FAILURES_AHEAD = 1000
_REMEMBERED = 2048  # more than a station has tests


@dataclass(frozen=True)
class Live:
    """What is known of a test beyond its ledger."""

    spans: tuple[Span, ...] = ()
    silent_seconds: float = 0.0  # that units may have run in a gap which has not ended
    pace: float = 0.0  # exposure a second


def summarize(state: StationState, test: LifeTest, live: Live, now: Moment) -> dict[str, Any]:
    totals = test.log.totals(live.spans)
    hours, failures = totals.seconds / HOUR, len(test.counting_failures())
    latest = test.revisions[-1].data if test.revisions and test.plan else {}
    uncredited, share, uncredited_failures = _uncredited(test, live)
    warnings = [uncredited_warning(test, live), test.rate_doubt and test.rate_doubt.data["detail"]]
    return {
        "station": state.name,
        "time": timestamp(now.wall),
        "test": test.name,
        "simulated": state.simulated,
        "running": test.phase is Phase.RUNNING,
        "phase": test.phase.value,
        "verdict": test.verdict,
        "verdict_code": _CODES.get(test.verdict, 0),
        "revision": len(test.revisions),
        "decided_exposure": latest.get("exposure"),
        "waiting": _waiting(test, live),
        "warning": "; ".join(warning for warning in warnings if warning) or None,
        "running_hours": test.running_seconds(now.clock) / HOUR,
        # Without acceleration the two sums differ only by rounding, and should not be seen to.
        "unit_hours": totals.exposure if math.isclose(hours, totals.exposure) else hours,
        "credited_hours": totals.credited / HOUR,
        "imported_hours": totals.imported / HOUR,
        "uncredited_hours": uncredited / HOUR,
        "uncredited_share": share,
        "uncredited_failures": uncredited_failures,
        "basis": test.spec.basis,
        "exposure": totals.exposure,
        "failures": failures,
        "failures_non_relevant": sum(not (f.relevant or f.revoked) for f in test.failures.values()),
        "units_running": sum(unit.status is UnitStatus.RUNNING for unit in test.slots.values()),
        "confidence": test.spec.confidence,
        **_mtbf(test, totals.exposure, failures),
        **_trials(test, live),
        **_plan(test),
        **_forecast(test, live, now),
    }


def ended_on_failure(test: LifeTest) -> bool:
    stopped_by_one = test.stop is not None and test.stop.data["cause"] == "failures"
    return stopped_by_one and any(failure.at == test.end for failure in test.counting_failures())


def _uncredited(test: LifeTest, live: Live) -> tuple[float, float, int]:
    totals = test.log.totals(live.spans)
    seconds = max(totals.uncredited, 0.0) + live.silent_seconds
    failures = sum(
        bool(failure.event.data.get("after_gap"))
        or failure.event.data.get("conditions_held") is False
        for failure in test.counting_failures()
    )
    return seconds, seconds / (seconds + totals.seconds) if seconds else 0.0, failures


def uncredited_warning(test: LifeTest, live: Live) -> str | None:
    _, share, failures = _uncredited(test, live)
    if share <= UNCREDITED_WARNING_SHARE:
        return None
    effect = "leans the test toward reject" if test.plan else "understates the MTBF"
    return (
        f"{percent(round(share, 3))} of the running time is uncredited, with "
        f"{counted(failures, 'failure')} in it; this {effect}"
    )


def _waiting(test: LifeTest, live: Live) -> str | None:
    if test.verdict != "continue" or not test.unresolved:
        return None
    decision = first_crossing(test, live.spans)
    return accept_waits_for(test) if decision and decision.verdict == "accept" else None


_limits_at_verdict = lru_cache(maxsize=_REMEMBERED)(limits_at_verdict)


def verdict_limits(test: LifeTest, sides: int = 2) -> Limits | None:
    """Limits on the MTBF, or the reliability, that allow for the plan's stopping rule."""
    if test.plan is None or test.verdict == "continue":
        return None
    latest = test.revisions[-1].data
    decision = Decision(latest["verdict"], latest["exposure"], latest["failures"])
    return _limits_at_verdict(test.plan, decision, test.spec.confidence, sides)


def _named(limits: Limits | None, lower: str, upper: str) -> dict[str, float | None]:
    ends = (limits.lower, limits.upper) if limits else (None, None)
    finite = [end if end is not None and math.isfinite(end) else None for end in ends]
    return dict(zip((lower, upper), finite, strict=True))


def _mtbf(test: LifeTest, exposure: float, failures: int) -> dict[str, float | None]:
    confidence = test.spec.confidence
    terminated: Literal["time", "failure"] = "failure" if ended_on_failure(test) else "time"
    both = mtbf_limits(exposure, failures, confidence, terminated=terminated)
    one = mtbf_limits(exposure, failures, confidence, terminated=terminated, sides=1)
    anytime = anytime_limits(exposure, failures, confidence, test.tuning)
    final = verdict_limits(test) if isinstance(test.plan, Plan) else None
    return {
        "mtbf": both.estimate,
        **_named(both, "mtbf_lower", "mtbf_upper"),
        "mtbf_lower_one_sided": one.lower,
        **_named(anytime, "mtbf_lower_anytime", "mtbf_upper_anytime"),
        **_named(final, "mtbf_lower_at_verdict", "mtbf_upper_at_verdict"),
    }


def _trials(test: LifeTest, live: Live) -> dict[str, float | None]:
    trials = failed = limits = final = None
    if isinstance(test.plan, BinomialPlan):
        outcomes = trial_outcomes(test, live.spans)
        trials, failed = len(outcomes) - outcomes.count(None), outcomes.count(False)
        limits = reliability_limits(trials, failed, test.spec.confidence, 2) if trials else None
        final = verdict_limits(test)
    return {
        "trials": trials,
        "trials_failed": failed,
        "reliability": limits.estimate if limits else None,
        **_named(limits, "reliability_lower", "reliability_upper"),
        **_named(final, "reliability_lower_at_verdict", "reliability_upper_at_verdict"),
    }


def _plan(test: LifeTest) -> dict[str, Any]:
    plan = test.plan
    risks = plan.risks() if plan else None
    return {
        "plan": plan.describe() if plan else None,
        "plan_unit": test.plan_unit,
        "alpha": plan.alpha if plan else None,
        "beta": plan.beta if plan else None,
        "true_alpha": risks.true_alpha if risks else None,
        "true_beta": risks.true_beta if risks else None,
    }


def _position(test: LifeTest, live: Live) -> tuple[int, float]:
    """Where the path stands: failures, and exposure or trials."""
    if isinstance(test.plan, BinomialPlan):
        outcomes = trial_outcomes(test, live.spans)
        return outcomes.count(False), len(outcomes) - outcomes.count(None)
    return len(test.counting_failures()), test.log.totals(live.spans).exposure


def failures_to_reject(test: LifeTest, live: Live, most: int = _MOST_FAILURES_AHEAD) -> int | None:
    """How many more failures, all at once, would reject; None if more than `most`."""
    if test.plan is None or test.verdict != "continue":
        return None
    failures, exposure = _position(test, live)
    per_failure = isinstance(test.plan, BinomialPlan)  # a failed trial is a trial
    for more in range(1, most + 1):
        if exposure + more * per_failure < (test.plan.reject_before(failures + more) or 0.0):
            return more
    return None


@lru_cache(maxsize=_REMEMBERED)
def _chances(plan: Plan | BinomialPlan, failures: int, exposure: float) -> list[float | None]:
    if isinstance(plan, BinomialPlan):
        trials = int(exposure)
        truths = (plan.r0, plan.r1, 1 - failures / trials if 0 < failures < trials else None)
        return [plan.chance_of_acceptance(failures, trials, r) if r else None for r in truths]
    truths = (plan.theta0, plan.theta1, exposure / failures if failures else None)
    return [plan.chance_of_acceptance(failures, exposure, m) if m else None for m in truths]


def _coarse(plan: Plan, failures: int, exposure: float, accept_at: float) -> float:
    """A little less exposure. The chances move slowly, and are too dear to find every second."""
    step = accept_at / 500
    while failures and step > exposure / 50 > 0:  # the estimate must stay close too
        step /= 2
    inside = (plan.reject_before(failures) or 0.0) if failures else 0.0
    return min(exposure, max(exposure // step * step, inside))


def _forecast(test: LifeTest, live: Live, now: Moment) -> dict[str, Any]:
    chance_keys = ("accept_chance_if_good", "accept_chance_if_bad", "accept_chance")
    keys = ("accept_at", "reject_before", "accept_eta", "failures_to_reject", *chance_keys)
    forecast: dict[str, Any] = dict.fromkeys(keys)
    if test.plan is None or test.verdict != "continue":
        return forecast
    failures, exposure = _position(test, live)
    accept_at, reject_before = test.plan.accept_at(failures), test.plan.reject_before(failures + 1)
    # Where one more failure rejects whenever it comes, it does so up to the accept.
    forecast["reject_before"] = accept_at if reject_before == math.inf else reject_before
    forecast["accept_at"] = accept_at
    forecast["failures_to_reject"] = failures_to_reject(test, live)
    if test.stop is not None or accept_at is None:
        return forecast
    if isinstance(test.plan, Plan):
        seconds = max(accept_at - exposure, 0.0) / live.pace if live.pace > 0 else math.inf
        left = (test.spec.stop_after or math.inf) - test.running_seconds(now.clock)
        if seconds <= min(left, _FARTHEST_ETA):
            forecast["accept_eta"] = timestamp(now.wall + seconds)
        exposure = _coarse(test.plan, failures, exposure, accept_at)
    forecast.update(zip(chance_keys, _chances(test.plan, failures, exposure), strict=True))
    return forecast
