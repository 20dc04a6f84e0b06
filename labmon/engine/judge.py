"""Records a test's verdict, its revisions, and the doubts that belong beside it."""

import math

from labmon.engine.detector import Detector
from labmon.engine.events import EventType
from labmon.engine.recorder import Recorder
from labmon.engine.state import LifeTest
from labmon.engine.summary import Live, failures_to_reject, uncredited_warning
from labmon.engine.verdict import accept_waits_for, failure_ages, failure_path, first_crossing
from labmon.stats.plans import Decision, Plan, check_constant_rate
from labmon.text import counted, figure

UNDECIDED = Decision("continue", None, 0)


def judge(
    test: LifeTest, recorder: Recorder, detector: Detector | None, live: Live, cause: str | None
) -> None:
    """Record the verdict if it has changed. `cause` names what made the whole path replay."""
    if test.plan is None:
        return
    if not cause and _standing(test, detector, live).verdict == test.verdict:
        return
    if detector:  # a verdict must rest on the ledger alone
        detector.close_spans()
    decision = _standing(test, detector, Live())
    recorded = test.revisions[-1].data["exposure"] if test.revisions else None
    moved = recorded is not None and not math.isclose(decision.exposure or 0.0, recorded)
    if decision.verdict != test.verdict or (cause and moved):
        record_verdict(test, recorder, decision, cause)


def _standing(test: LifeTest, detector: Detector | None, live: Live) -> Decision:
    decision = first_crossing(test, live.spans) or UNDECIDED
    if decision.verdict == test.verdict:
        return decision
    if decision.verdict == "accept" and accept_waits_for(test):
        return UNDECIDED
    if decision.verdict == "reject" and detector and isinstance(test.plan, Plan):
        # Units read a moment later may still add the exposure that keeps the path inside.
        step = failure_path(test, live.spans)[decision.failures - 1]
        boundary = test.plan.reject_before(decision.failures) or 0.0
        if step.exposure + detector.exposure_still_due(step.failure.at) >= boundary:
            return UNDECIDED
    return decision


def record_verdict(
    test: LifeTest, recorder: Recorder, decision: Decision, cause: str | None
) -> None:
    previous, decided = test.verdict, decision.verdict != "continue"
    recorder.emit(
        EventType.VERDICT,
        test.name,
        verdict=decision.verdict,
        previous=previous,
        revision=len(test.revisions) + 1,
        exposure=decision.exposure if decided else None,
        failures=decision.failures if decided else None,
        cause=cause,
    )
    if decision.verdict == previous:
        return
    if not decided:
        message = f"{test.name}: {previous} is revised to continue, after {cause or 'late hours'}"
        recorder.alert("revision", "warning", message, test.name)
        return
    message = (
        f"{test.name}: {decision.verdict.upper()} at {figure(decision.exposure)} {test.plan_unit} "
        f"with {counted(decision.failures, 'failure')}"
    )
    if caution := uncredited_warning(test, Live()):
        message += f". Note: {caution}"
    severity = "critical" if decision.verdict == "reject" else "warning"
    recorder.alert(decision.verdict, severity, message, test.name)


def warn_if_near_reject(test: LifeTest, recorder: Recorder) -> None:
    if test.stop is None and failures_to_reject(test, Live(), most=1):
        message = f"{test.name}: one more failure now would reject"
        recorder.alert("near_reject", "warning", message, test.name)


def check_assumption(test: LifeTest, recorder: Recorder, *, may_withdraw: bool) -> None:
    """Look for wear-out or infant mortality. Only a revised record withdraws a doubt."""
    if test.spec.trial is not None or not test.failures or (test.rate_doubt and not may_withdraw):
        return
    failures = [failure for failure in test.counting_failures() if failure.unit]
    ages = [totals.exposure for totals in test.log.by_unit().values() if totals.exposure > 0]
    found = check_constant_rate(ages, failure_ages(test, failures))
    if found.trend != (test.rate_doubt.data["trend"] if test.rate_doubt else "none"):
        recorder.emit(EventType.RATE_CHECKED, test.name, trend=found.trend, detail=found.message)
        if test.rate_doubt:
            recorder.alert("assumption", "warning", f"{test.name}: {found.message}", test.name)
