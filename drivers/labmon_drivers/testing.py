"""Test a driver against a script of requests and replies, over a real loopback socket.

Each function raises AssertionError for a request that is unexpected or left over, and passes on
the driver's own InstrumentError. `keys` are those of the instrument's table.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeVar

from labmon_drivers.dialog import Dialog
from labmon_drivers.driver import Driver
from labmon_drivers.errors import InstrumentError
from labmon_drivers.links import make_link
from labmon_drivers.links.worker import Worker
from labmon_drivers.records import Waveform
from labmon_drivers.sim import Simulator, serve_tcp

__all__ = ["Script", "capture_script", "identify_script", "read_script"]

T = TypeVar("T")

Script = Iterable[tuple[bytes, bytes | None]]
"""Each request as sent, terminator included, and its reply; None for a command without one."""


class _Scripted(Simulator):
    def __init__(self, script: Script) -> None:
        super().__init__(None, {})
        self.left = deque(script)
        self.unexpected: list[bytes] = []

    def request_length(self, data: bytearray) -> int:
        if self.left and data.startswith(self.left[0][0]):
            return len(self.left[0][0])
        return 0 if self.left and self.left[0][0].startswith(data) else len(data)

    def answer(self, request: bytes) -> bytes | None:
        if self.left and not self.unexpected and request == self.left[0][0]:
            return self.left.popleft()[1]
        self.unexpected.append(request)
        return None


async def _play(
    driver_class: type[Driver[Any]],
    script: Script,
    keys: dict[str, Any],
    act: Callable[[Driver[Any], Dialog], Awaitable[T]],
) -> T:
    instrument = _Scripted(script)
    async with serve_tcp(instrument) as address:
        table = {"driver": driver_class.__name__, "pause": "0 s", **keys, "address": address}
        settings = driver_class.Settings.model_validate(table)
        link = make_link(settings, Worker())
        try:
            await link.open(settings.timeout)
            dialog = Dialog(link, settings)
            result = await act(driver_class(settings), dialog)
            await dialog.drain(0.01)  # Lets a last command arrive.
        except InstrumentError:
            if not instrument.unexpected:
                raise
        finally:
            link.close()
    if instrument.unexpected or instrument.left:
        expected = repr(instrument.left[0][0]) if instrument.left else "nothing"
        sent = repr(instrument.unexpected[0]) if instrument.unexpected else "nothing"
        raise AssertionError(f"the script expects {expected}, but the driver sent {sent}")
    return result


async def _prepare_and_read(driver: Driver[Any], dialog: Dialog) -> dict[str, float]:
    await driver.prepare(dialog)
    values: dict[str, float] = {}
    for read in driver.reads():
        values |= await read.fetch(dialog)
    if unknown := values.keys() - driver.settings.channel_names():
        raise AssertionError(f"channel_names() lacks {', '.join(sorted(unknown))}")
    return values


def read_script(driver: type[Driver[Any]], script: Script, /, **keys: Any) -> dict[str, float]:
    """The values from `prepare` and then one poll."""
    return asyncio.run(_play(driver, script, keys, _prepare_and_read))


def identify_script(driver: type[Driver[Any]], script: Script, /, **keys: Any) -> str | None:
    """What `identify` gives."""
    return asyncio.run(_play(driver, script, keys, lambda own, dialog: own.identify(dialog)))


def capture_script(
    driver: type[Driver[Any]], channel: str, script: Script, /, **keys: Any
) -> Waveform:
    """What `capture` gives for a channel."""
    return asyncio.run(
        _play(driver, script, keys, lambda own, dialog: own.capture(dialog, channel))
    )
