"""A Rigol power supply. Only `chN_volts` needs a value."""

from labmon_drivers.sim.base import Commands, ScpiSimulator


class RigolDP800(ScpiSimulator):
    identity = "RIGOL TECHNOLOGIES,DP832,SIM0001,00.01.17"

    def commands(self) -> Commands:
        return {
            r":MEAS:ALL\? CH(\d)": self._measure,
            r":OUTP\? CH(\d)": lambda output: "ON" if self.value(f"ch{output}_on", 1) else "OFF",
        }

    def _measure(self, output: str) -> str:
        volts, amps = self.value(f"ch{output}_volts"), self.value(f"ch{output}_amps", 0)
        return f"{volts:.4f},{amps:.4f},{self.value(f'ch{output}_watts', volts * amps):.3f}"
