"""Read a TOML file as editors save it, within limits of size and nesting."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from labmon.errors import InputError

MAX_BYTES = 4 * 2**20
MAX_NESTING = 32
MAX_DOTS_IN_KEY = 200  # tomllib's work grows with the square of a dotted key's length

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: the file has NUL bytes (UTF-16?); save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _too_deep(value: object, room: int) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return False
    return room == 0 or any(_too_deep(item, room - 1) for item in value)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    text = _decode(raw, path)
    nested = InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels")
    keys = (line.partition("=")[0] for line in text.split("\n") if line.lstrip()[:1] != "#")
    if any(key.count(".") > MAX_DOTS_IN_KEY and "," not in key for key in keys):
        raise nested
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise nested from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if _too_deep(table, MAX_NESTING):
        raise nested
    return table
