"""An instrument behind PyMeasure, for properties that are one query with one number for reply."""

from labmon_drivers.instruments.pymeasure import PyMeasureSettings
from labmon_drivers.sim.base import TextSimulator, Values, scpi_number


class PyMeasure(TextSimulator):
    identity = "labmon,Simulated PyMeasure instrument,SIM0001,1.0"

    def __init__(self, settings: PyMeasureSettings, values: Values) -> None:
        super().__init__(settings, values)
        sent: list[object] = []

        def record(job: object) -> bytes:
            sent.append(job)
            return b"0"

        # A dry run shows what each property asks.
        instrument = settings.build(record)
        self._properties = {}
        for each in settings.properties:
            each.get(instrument)
            self._properties[next(job for job in reversed(sent) if isinstance(job, str))] = each

    def reply(self, line: str) -> str | None:
        if wanted := self._properties.get(line):
            return scpi_number(wanted.raw(self.value(wanted.channel)))
        if line == "*IDN?":
            return self.identity
        return "0" if "?" in line else None
