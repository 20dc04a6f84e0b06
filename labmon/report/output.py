"""Where a report or an export goes: whole or not at all, and never over the station's own files."""

import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from labmon.config.load import Config
from labmon.errors import InputError
from labmon.text import printable

_SQLITE = b"SQLite format 3\0"
_QUIET_SECONDS = 2.0
_LOG_EVERY_SECONDS = 10.0
_TERMINAL_EVERY_SECONDS = 0.2


def _station_files(config: Config) -> Iterator[tuple[Path, str]]:
    yield config.path, "the station's config"
    yield config.database, "the station's database"
    for ending in ("-wal", "-shm", "-journal", ".lock", ".sock", ".token"):
        yield Path(f"{config.database}{ending}"), "a file that belongs to the station's database"
    for table in (config.mqtt, config.web, *config.alerts):
        yield from (
            (value, f"the config's {key}") for key, value in table if isinstance(value, Path)
        )


def _check_target(path: Path, config: Config) -> None:
    for own, what in _station_files(config):
        same_name = os.path.realpath(path) == os.path.realpath(own)
        if same_name or (path.exists() and os.path.exists(own) and path.samefile(own)):
            raise InputError(f"{path}: that is {what}; write to another file")
    if path.is_dir():
        raise InputError(f"{path}: that is a folder; name a file in it")
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_SQLITE)) == _SQLITE:
                raise InputError(f"{path}: that is a database; write to another file")


@contextmanager
def writing(path: Path | None, config: Config) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete; standard output for None."""
    if path is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    _check_target(path, config)
    if path.exists() and not path.is_file():  # a pipe or a device is written, not replaced
        with path.open("wb") as device:
            yield device
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".labmon-{os.urandom(6).hex()}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                partial.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if os.path.lexists(partial):
            partial.unlink()


class Progress:
    """Says how far long work has got, on standard error. Short work says nothing."""

    def __init__(self) -> None:
        self._next = time.monotonic() + _QUIET_SECONDS
        self._terminal = sys.stderr.isatty()
        self._shown = False

    def __call__(self, news: str) -> None:
        if time.monotonic() < self._next:
            return
        pause = _TERMINAL_EVERY_SECONDS if self._terminal else _LOG_EVERY_SECONDS
        self._next, self._shown = time.monotonic() + pause, True
        end = "\x1b[K\r" if self._terminal else "\n"
        print(printable(news), end=end, file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown and self._terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
