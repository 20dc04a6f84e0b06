"""Gathers what a test's units earned and lost, and records it with like units grouped."""

from collections import defaultdict
from collections.abc import Iterable

from labmon.engine.environment import Stamp
from labmon.engine.events import EventType, list_some, pack_units
from labmon.engine.exposure import Span
from labmon.engine.recorder import Recorder
from labmon.engine.state import LifeTest
from labmon.engine.watch import OpenSpan


def span_of(units: Iterable[int], span: OpenSpan) -> Span:
    first, last, lost_seconds, lost_exposure, uncredited = span
    seconds = max(last.clock - first.clock - lost_seconds, 0.0)
    exposure = max(last.exposure - first.exposure - lost_exposure, 0.0)
    return Span(frozenset(units), first.clock, last.clock, seconds, exposure, uncredited)


class Book:
    def __init__(self, test: LifeTest, recorder: Recorder) -> None:
        self._test, self._recorder = test, recorder
        self.started: list[int] = []
        self._closed: dict[OpenSpan, list[int]] = defaultdict(list)
        self._lost: dict[tuple[float, float, float], list[int]] = defaultdict(list)
        self._gaps: dict[tuple[float, float, float, float, bool], list[int]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self.started or self._closed or self._lost or self._gaps)

    def close(self, unit: int, span: OpenSpan) -> None:
        self._closed[span].append(unit)

    def lose(self, unit: int, start: float, end: float, seconds: float) -> None:
        self._lost[start, end, seconds].append(unit)

    def note_gap(self, unit: int, before: Stamp, after: Stamp) -> None:
        barred = after.barred - before.barred
        seconds = after.clock - before.clock - (after.idle - before.idle) - barred
        held = bool(before.stretch and after.stretch)
        # A side without a valid stress has no factor to offer.
        factor = min(before.factor, after.factor)
        if seconds > 1e-6:
            self._gaps[before.clock, after.clock, seconds, factor, held].append(unit)

    def _naming(self, units: list[int]) -> dict[str, str]:
        slots = list_some(self._test.units[number].slot for number in units)
        return {"units": pack_units(frozenset(units)), "slots": slots}

    def record(self) -> None:
        emit, name = self._recorder.emit, self._test.name
        if self.started:
            emit(EventType.UNITS_STARTED, name, **self._naming(self.started))
        spans = [span_of(units, span) for span, units in self._closed.items()]
        spans += [
            Span(frozenset(units), start, end, 0.0, 0.0, seconds)
            for (start, end, seconds), units in self._lost.items()
        ]
        if spans:
            emit(EventType.SPANS, name, spans=[span.to_row() for span in spans])
        for (start, end, seconds, factor, held), units in self._gaps.items():
            gap = emit(
                EventType.GAP,
                name,
                **self._naming(units),
                start=start,
                end=end,
                since=self._recorder.time_of(start),
                seconds=seconds,
                factor=factor,
                conditions_held=held,
            )
            if held and seconds <= self._test.spec.bridge:
                reason = "no longer than `bridge`"
                emit(EventType.CREDIT, name, gap=gap.seq, seconds=seconds, by=None, reason=reason)
        self.started.clear()
        self._closed.clear()
        self._lost.clear()
        self._gaps.clear()
