"""How a value lies in Modbus registers."""

import math
import struct
from collections.abc import Callable
from typing import Literal, Self

from pydantic import Field, model_validator

from labmon_drivers import modbus
from labmon_drivers.errors import Refused
from labmon_drivers.settings import ChannelName, Scaled

WordOrder = Literal["high-first", "low-first"]
FUNCTIONS = {
    "holding": modbus.HOLDING_REGISTERS,
    "input": modbus.INPUT_REGISTERS,
    "coil": modbus.COILS,
    "discrete": modbus.DISCRETE_INPUTS,
}
CODES = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}
_SMALLEST_NORMAL_FLOAT32 = 2.0**-126


def swap_words(data: bytes) -> bytes:
    return b"".join(data[start - 2 : start] for start in range(len(data), 0, -2))


def tidy_float32(value: float) -> float:
    """The decimal number that the instrument meant: 4.7, not 4.69999981."""
    if 0 < abs(value) < _SMALLEST_NORMAL_FLOAT32:
        raise Refused(f"a float32 reads {value:.2g}, which suggests the other word_order")
    return float(f"{value:.7g}") if abs(value) < 1e6 else value


class Register(Scaled):
    channel: ChannelName
    address: int = Field(ge=0, le=0xFFFF)
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = (
        "uint16"
    )
    word_order: WordOrder | None = None
    bit: int | None = Field(None, ge=0, le=63)
    overload: tuple[float, ...] = Field((), max_length=16)
    no_signal: tuple[float, ...] = Field((), max_length=16)

    @property
    def is_bit_table(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def width(self) -> int:
        return struct.calcsize(">" + CODES[self.type]) // 2

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.is_bit_table and (self.type != "uint16" or self.bit is not None):
            raise ValueError("a coil or a discrete input is one bit: it takes no type and no bit")
        if self.bit is not None and ("float" in self.type or self.bit >= 16 * self.width):
            raise ValueError(f"{self.type} has no bit {self.bit}")
        if self.address + self.width > 0x10000:
            raise ValueError(f"{self.type} at {self.address} runs past the last register")
        return self

    def divisor(self, word_order: WordOrder) -> float | None:
        """What to divide the raw integer by, where that is all there is to decoding it."""
        is_plain = not (self.offset or self.overload or self.no_signal or self.is_bit_table)
        is_in_order = self.width == 1 or (self.word_order or word_order) == "high-first"
        if is_plain and is_in_order and self.bit is None and "int" in self.type:
            divisor = float(f"{1 / self.scale:.15g}")
            if divisor.is_integer() and 1 / divisor == self.scale:
                return divisor
        return None

    def decoder(self, first: int, word_order: WordOrder) -> Callable[[bytes], float]:
        """Reads this value from the data of a reply that begins at the address `first`."""
        index = self.address - first
        if self.is_bit_table:
            return lambda data: self.convert(data[index // 8] >> index % 8 & 1)
        unpack = struct.Struct(">" + CODES[self.type]).unpack
        part = slice(2 * index, 2 * (index + self.width))
        is_swapped = self.width > 1 and (self.word_order or word_order) == "low-first"
        is_float32, is_scaled = self.type == "float32", self.is_scaled
        bit, overload, no_signal = self.bit, self.overload, self.no_signal

        def decode(data: bytes) -> float:
            (raw,) = unpack(swap_words(data[part]) if is_swapped else data[part])
            if is_float32:
                raw = tidy_float32(raw)
            if raw in overload:
                return math.copysign(math.inf, raw * self.scale)
            if raw in no_signal:
                return math.nan
            if bit is not None:
                raw = raw >> bit & 1
            return self.convert(raw) if is_scaled else float(raw)

        return decode
