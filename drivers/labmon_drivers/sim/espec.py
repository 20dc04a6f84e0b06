"""An Espec chamber."""

import math

from labmon_drivers.sim.base import TextSimulator
from labmon_drivers.sim.chamber import Chamber


class Espec(Chamber, TextSimulator):
    identity = "T,T,P-310,160.0"
    reply_end = "\r\n"

    def reply(self, line: str) -> str | None:
        if not line.startswith(self.settings.prefix):
            return None
        match line.removeprefix(self.settings.prefix):
            case "TYPE?":
                return self.identity
            case "TEMP?":
                return f"{self.shown('temperature'):.1f},{self.shown('setpoint'):.1f},165.0,-75.0"
            case "HUMI?" if self.settings.humidity:
                setpoint = self.shown("humidity_setpoint")
                wanted = "OFF" if math.isnan(setpoint) else f"{setpoint:.0f}"
                return f"{self.shown('humidity'):.0f},{wanted},100,0"
            case "HUMI?":
                return "NA:CONT NOT READY-1"
            case "ALARM?":
                return "2,1,7" if self.alarm else "0"
        return "NA:CMD ERR"
