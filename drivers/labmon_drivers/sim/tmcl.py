"""A Trinamic module. Positions wrap at 32 bits."""

from labmon_drivers.instruments.tmcl import GET_AXIS_PARAMETER, GET_VERSION, frame
from labmon_drivers.sim.base import Simulator


class Tmcl(Simulator):
    identity = "1140V146"

    def request_length(self, data: bytearray) -> int:
        return 9 if len(data) >= 9 else 0

    def answer(self, request: bytes) -> bytes | None:
        module, command, kind, motor = request[:4]
        host = self.settings.host
        if module != self.settings.module:
            return None
        if sum(request[:8]) % 256 != request[8]:
            return frame(host, module, 1, command)
        if command == GET_VERSION:
            return bytes([host]) + self.identity.encode()
        if command != GET_AXIS_PARAMETER:
            return frame(host, module, 2, command)
        for name, parameter in self.settings.parameters().items():
            if parameter == (kind, motor):
                position = (round(self.value(name)) + 2**31) % 2**32 - 2**31
                return frame(host, module, 100, command, position)
        return frame(host, module, 3, command)
