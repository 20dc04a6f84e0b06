"""A Thermotron chamber."""

from labmon_drivers.instruments.thermotron import QUESTIONS, ThermotronSettings
from labmon_drivers.sim.base import TextSimulator, Values
from labmon_drivers.sim.chamber import Chamber

_CHANNELS = {question: name for name, question in QUESTIONS.items()}


class Thermotron(Chamber, TextSimulator):
    reply_end = "\r"

    def __init__(self, settings: ThermotronSettings, values: Values) -> None:
        super().__init__(settings, values)
        self.identity = f"{settings.model} CHAMBER CONTROLLER"
        self.fahrenheit = settings.panel_units == "F"

    def reply(self, line: str) -> str | None:
        if line in _CHANNELS:
            return f"{self.shown(_CHANNELS[line]):.1f}"
        alarm = str(int(self.alarm))
        return {"IDEN?": self.identity, "ALRM1?": alarm, "SCOD?": "1"}.get(line)
