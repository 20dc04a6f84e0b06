"""A Weiss chamber."""

from labmon_drivers.instruments import weiss
from labmon_drivers.sim.base import TextSimulator
from labmon_drivers.sim.chamber import Chamber


class WeissSimServ(Chamber, TextSimulator):
    identity = "Simulated C/340/70"
    reply_end = "\r\n"

    def reply(self, line: str) -> str:
        value = self._value(*line.split(weiss.SEPARATOR)[:3])
        return "-5" if value is None else f"1{weiss.SEPARATOR}{value}"

    def _value(self, command: str, chamber: str = "", variable: str = "") -> str | None:
        is_damp = variable == str(self.settings.humidity_variable)
        if chamber != str(self.settings.chamber):
            return None
        if command == str(weiss.MEASURED):
            return f"{self.shown('humidity' if is_damp else 'temperature'):.4f}"
        if command == str(weiss.SETPOINT):
            return f"{self.shown('humidity_setpoint' if is_damp else 'setpoint'):.4f}"
        return {
            str(weiss.INFO): self.identity,
            str(weiss.UNIT): "%rH" if is_damp else "°F" if self.fahrenheit else "°C",
            str(weiss.STATUS): str(3 + weiss.ALARM_FLAG * self.alarm),
        }.get(command)
