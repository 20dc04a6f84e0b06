"""Keeps the memory of a service that runs for months down to what it uses."""

import asyncio
import ctypes
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 5000
_TIDY_EVERY_SECONDS = 30.0
_LIBC = ctypes.CDLL(None)
_M_ARENA_MAX = -8  # a key of glibc's mallopt


def _call_glibc(name: str, *arguments: int) -> None:
    if function := getattr(_LIBC, name, None):  # another C library may lack it
        function(*arguments)


def settle_heap() -> None:
    """What is loaded by now stays, and searching it for garbage would make polls late."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _call_glibc("mallopt", _M_ARENA_MAX, 1)  # the end of a thread's own arena cannot be trimmed


def trim_heap() -> None:
    """Give what has been freed back to the system."""
    _call_glibc("malloc_trim", 0)


async def tidy_heap() -> None:
    """Lost connections leave cycles, and a steady service seldom sets off a full collection."""
    while True:
        await asyncio.sleep(_TIDY_EVERY_SECONDS)
        gc.collect()
        trim_heap()
