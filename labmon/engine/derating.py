"""Keeps each derated part's worst stress, and alerts on overstress."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from labmon.engine.events import EventType
from labmon.engine.recorder import Recorder
from labmon.engine.spec import split_channel
from labmon.text import figure, timestamp

# A peak that creeps up must not fill the ledger: a small rise waits this long to be recorded.
_SMALL_RISE = 1.01
_WAIT_SECONDS = 600.0


class Derating:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._state = recorder, recorder.state
        self._unrecorded: dict[str, tuple[float, float]] = {}  # stress, and when
        self._over: set[str] = set()
        self.reconfigure()

    def reconfigure(self) -> None:
        self._on: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name, part in self._state.rig.parts.items():
            instrument, key = split_channel(part.channel)
            self._on[instrument].append((name, key))

    def _recorded(self, name: str) -> tuple[float, float] | None:
        event = self._state.worst_stress.get(name)
        if event is None or event.data["channel"] != self._state.rig.parts[name].channel:
            return None
        return event.data["stress"], event.data["at"]

    def read(self, instrument: str, values: Mapping[str, float]) -> None:
        for name, key in self._on.get(instrument, ()):
            stress = abs(values.get(key, math.nan))
            if math.isnan(stress):
                continue
            part, recorded = self._state.rig.parts[name], self._recorded(name)
            over = stress / part.rating > part.allowed
            worst = self._unrecorded.get(name, recorded)
            if math.isfinite(stress) and (worst is None or stress > worst[0]):
                self._unrecorded[name] = (stress, self._recorder.now.clock)
                newly_over = over and name not in self._over
                if recorded is None or stress > recorded[0] * _SMALL_RISE or newly_over:
                    self._record(name)
            if over != (name in self._over):
                self._over ^= {name}
                self._alert(name, stress, over)

    def _alert(self, name: str, stress: float, over: bool) -> None:
        part = self._state.rig.parts[name]
        seen = f"{figure(stress)}, {figure(stress / part.rating, 3)} of its rating"
        seen = seen if math.isfinite(stress) else "overload"
        message = (
            f"{name} is {'overstressed' if over else 'back within its derating'}: {part.channel} "
            f"reads {seen}; {figure(part.allowed)} is allowed"
        )
        severity = "warning" if over else "info"
        self._recorder.damped_alert(f"part {name}", "overstress", severity, message)

    def _record(self, name: str) -> None:
        stress, at = self._unrecorded.pop(name)
        channel = self._state.rig.parts[name].channel
        self._recorder.emit(
            EventType.PART_STRESSED, part=name, channel=channel, stress=stress, at=at
        )

    def record(self, *, everything: bool = False) -> None:
        for name in list(self._unrecorded):
            waited = self._recorder.now.clock - self._state.worst_stress[name].clock
            if everything or waited >= _WAIT_SECONDS:
                self._record(name)

    def table(self) -> list[dict[str, Any]]:
        rows = []
        for name, part in self._state.rig.parts.items():
            worst = self._unrecorded.get(name, self._recorded(name))
            ratio = worst[0] / part.rating if worst else None
            rows.append(
                {
                    "part": name,
                    "channel": part.channel,
                    "rating": part.rating,
                    "allowed": part.allowed,
                    "worst": worst[0] if worst else None,
                    "worst_time": timestamp(self._state.timeline.wall(worst[1])) if worst else None,
                    "ratio": ratio,
                    "overstressed": ratio is not None and ratio > part.allowed,
                }
            )
        return rows
