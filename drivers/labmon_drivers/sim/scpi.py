"""A SCPI instrument that knows just the queries of its settings."""

from labmon_drivers.instruments.scpi import ScpiSettings
from labmon_drivers.sim.base import TextSimulator, Values, scpi_number


class Scpi(TextSimulator):
    identity = "labmon,Simulated SCPI instrument,SIM0001,1.0"

    def __init__(self, settings: ScpiSettings, values: Values) -> None:
        super().__init__(settings, values)
        self._queries = {query.ask: query for query in settings.queries}

    def reply(self, line: str) -> str | None:
        if query := self._queries.get(line):
            return ",".join(
                scpi_number(query.raw(self.value(name)) if name else 0, 11)
                for name in query.channels
            )
        return (self.identity or None) if line == "*IDN?" else None
