"""One writer for each database. The kernel frees the lock however its holder ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from labmon.errors import InputError


@contextmanager
def try_lock(database: Path) -> Iterator[bool]:
    """Yields whether the lock was free, and holds it if so."""
    path = database.with_name(f"{database.name}.lock")
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o664)
    except OSError as error:
        raise InputError(f"{database}: cannot write in its folder: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = True
        except BlockingIOError:
            held = False
        yield held
    finally:
        os.close(descriptor)
