"""Where an instrument is."""

import re
from dataclasses import dataclass

_HOST = r"(\[[0-9a-f:.]+(?:%\w+)?\]|[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)"
_FLAGS = re.ASCII | re.IGNORECASE
_TCP = re.compile(rf"tcp://{_HOST}:(\d{{1,5}})/?", _FLAGS)
_VISA_SOCKET = re.compile(rf"TCPIP\d*::{_HOST}::(\d{{1,5}})::SOCKET", _FLAGS)
_VISA_SERIAL = re.compile(r"ASRL(/.+?)(?:::INSTR)?", _FLAGS)
_VISA = re.compile(r"(?:TCPIP|GPIB|GPIB-VXI|USB|VXI|PXI|VICP|PRLGX-\w+)\d*::.+|ASRL.+", _FLAGS)


@dataclass(frozen=True)
class TcpAddress:
    host: str
    port: int


@dataclass(frozen=True)
class SerialAddress:
    path: str


@dataclass(frozen=True)
class VisaAddress:
    resource: str
    library: str


Address = TcpAddress | SerialAddress | VisaAddress


def _tcp(match: re.Match[str]) -> TcpAddress:
    if not 0 < int(match[2]) < 65536:
        raise ValueError(f"port {match[2]} is not between 1 and 65535")
    return TcpAddress(match[1].strip("[]"), int(match[2]))


def parse_address(text: str, visa_library: str | None = None) -> Address:
    """Raises ValueError with the cause."""
    if not text.isprintable():
        raise ValueError(f"{text!r} holds a control character")
    if match := _TCP.fullmatch(text):
        return _tcp(match)
    if text.lower().startswith("tcp:"):
        raise ValueError(f"{text!r} needs a host and a port, like tcp://10.0.0.5:5025")
    if text.startswith("/"):
        return SerialAddress(text)
    if visa_library is not None and text:
        return VisaAddress(text, visa_library)  # A vendor's library also knows aliases.
    # PyVISA-py spins on a closed socket and fails above descriptor 1023; our own links do not.
    if match := _VISA_SOCKET.fullmatch(text):
        return _tcp(match)
    if match := _VISA_SERIAL.fullmatch(text):
        return SerialAddress(match[1])
    if _VISA.fullmatch(text):
        return VisaAddress(text, "@py")
    raise ValueError(
        f"{text!r} is not an address; write tcp://HOST:PORT, a serial port's full path, "
        "or a VISA resource such as GPIB0::9::INSTR"
    )
