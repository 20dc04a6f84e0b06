"""Calls that can block, kept off the event loop."""

import asyncio
import contextlib
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def _settle(future: asyncio.Future[Any], result: object, error: Exception | None) -> None:
    if future.done():
        return
    if error is None:
        future.set_result(result)
    else:
        future.set_exception(error)
        future.exception()  # Nobody need be waiting any more.


class Worker:
    """Runs one port's calls in order. Its thread is a daemon: a hung call cannot stop an exit."""

    def __init__(self) -> None:
        self._calls: deque[tuple[Callable[[], object], asyncio.Future[Any]]] = deque()
        self._guard = threading.Lock()
        self._running = False
        self._last: asyncio.Future[Any] | None = None

    def submit(self, call: Callable[[], T]) -> asyncio.Future[T]:
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        with self._guard:
            if not self._running:
                threading.Thread(target=self._work, name="instrument call", daemon=True).start()
                self._running = True
            self._calls.append((call, future))
        self._last = future
        return future

    async def call(self, call: Callable[[], T], timeout: float) -> T:
        """Raises TimeoutError, and leaves the call running, if it takes too long."""
        future = self.submit(call)
        await asyncio.wait([future], timeout=timeout)
        if not future.done():
            raise TimeoutError
        return future.result()

    async def finish(self, timeout: float) -> bool:
        """Wait for the calls made so far; False if one still hangs."""
        if self._last is not None and not self._last.done():
            await asyncio.wait([self._last], timeout=timeout)
        return self._last is None or self._last.done()

    def _work(self) -> None:
        while True:
            with self._guard:
                if not self._calls:
                    self._running = False
                    return
                call, future = self._calls.popleft()
            outcome: tuple[object, Exception | None]
            try:
                outcome = call(), None
            except Exception as error:
                outcome = None, error
            with contextlib.suppress(RuntimeError):  # The loop has closed meanwhile.
                future.get_loop().call_soon_threadsafe(_settle, future, *outcome)
