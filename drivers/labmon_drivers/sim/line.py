"""An instrument that fills in the `reply` lines of its settings."""

import math
import re

from labmon_drivers.instruments.line import FIELD, LineQuery, LineSettings
from labmon_drivers.sim.base import TextSimulator, Values


class Line(TextSimulator):
    reply_end = "\r\n"

    def __init__(self, settings: LineSettings, values: Values) -> None:
        super().__init__(settings, values)
        self.identity = f"{settings.identity} 1.0"
        if settings.is_streaming:
            self.stream_every = min(settings.every, settings.timeout, 0.1) / 4

    def reply(self, line: str) -> str | None:
        if line == self.settings.ask_identity:
            return self.identity
        lines = [self._fill(query) for query in self.settings.queries if (query.ask or "") == line]
        return (self.settings.reply_end or self.reply_end).join(lines) or None

    def _fill(self, query: LineQuery) -> str:
        def field(match: re.Match[str]) -> str:
            if not match[1]:
                return "0"
            raw = query.raw(self.value(match[1]))
            if not math.isfinite(raw):
                return next(iter(query.no_signal if math.isnan(raw) else query.overload), str(raw))
            return f"{round(raw):X}" if match[2] else f"{raw:.15g}"

        return FIELD.sub(field, query.reply)
