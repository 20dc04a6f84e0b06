"""Keeps the memory of a service that runs for months down to what it uses."""

import asyncio
import ctypes
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 5000
_TIDY_EVERY_SECONDS = 30.0


def settle_heap() -> None:
    """What is loaded by now stays, and searching it for garbage would make polls late."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


async def tidy_heap() -> None:
    """Lost connections leave cycles, and a steady service seldom sets off a full collection."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # glibc keeps what has been freed
    while True:
        await asyncio.sleep(_TIDY_EVERY_SECONDS)
        gc.collect()
        if trim:
            trim(0)
