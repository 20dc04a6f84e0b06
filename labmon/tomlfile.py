"""Read a TOML file as editors save it, within limits of size and nesting."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from labmon.errors import InputError

MAX_BYTES = 4 * 2**20
MAX_NESTING = 32

# tomllib's work grows with the square of a dotted key's length, so these are caught before it.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_NESTING + 1}}}")
_UNDECODED = re.compile("[\udc80-\udcff]")

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding, "surrogateescape")
    except UnicodeDecodeError:
        raise InputError(f"{path}: not valid {encoding}; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: the file has NUL bytes (UTF-16?); save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _too_deep(value: object, room: int) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return False
    return room == 0 or any(_too_deep(item, room - 1) for item in value)


def _check_decoded(text: str, table: dict[str, Any], path: Path) -> None:
    """An old code page does no harm in a comment. In a value, it would have to be guessed."""
    if _UNDECODED.search(text) and _UNDECODED.search(
        json.dumps(table, ensure_ascii=False, default=str)
    ):
        lines = enumerate(text.split("\n"), 1)
        marked = [(n, line) for n, line in lines if _UNDECODED.search(line)]
        number = next(
            (n for n, line in marked if _UNDECODED.search(line.split("#")[0])), marked[0][0]
        )
        raise InputError(f"{path}: line {number} is not UTF-8; save the file as UTF-8")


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
    if _LONG_DOTTED_KEY.search(text):
        raise nested
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise nested from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if _too_deep(table, MAX_NESTING):
        raise nested
    _check_decoded(text, table, path)
    return table
