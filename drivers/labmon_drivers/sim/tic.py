"""A Pololu Tic. Only `actual` needs a value. Positions wrap at 32 bits."""

import struct

from labmon_drivers.instruments.tic import BLOCKS, DIVISORS, crc7
from labmon_drivers.sim.base import Simulator


class Tic(Simulator):
    def request_length(self, data: bytearray) -> int:
        length = len(self.settings.request(0, 0))
        return length if len(data) >= length else 0

    def answer(self, request: bytes) -> bytes | None:
        offset, length = (request[:-1] if self.settings.crc_requests else request)[-2:]
        if request != self.settings.request(offset, length):
            return None
        actual = self.value("actual")
        defaults = {"state": 10, "target": actual, "supply": 24}
        memory = bytearray(256)
        for start, (layout, names) in BLOCKS.items():
            raw = (
                self.value(name, defaults.get(name, 0)) * DIVISORS.get(name, 1) for name in names
            )
            unsigned = layout.format.replace("i", "I")
            memory[start : start + layout.size] = struct.pack(
                unsigned, *(round(value) % 2**32 for value in raw)
            )
        data = bytes(memory[offset : offset + length])
        return data + crc7(data) if self.settings.crc_replies else data
