"""A plug-in driver whose bug is named in the file `bug` of the working folder."""

# ruff: noqa: ASYNC240, ASYNC251

import asyncio
import time
from contextlib import suppress
from pathlib import Path

from labmon_drivers import Driver, Read
from labmon_drivers.settings import TextSettings


class FaultySettings(TextSettings):
    def channel_names(self):
        return ["volts"]


class Faulty(Driver):
    Settings = FaultySettings

    def reads(self):
        return [Read(self._fetch)]

    async def _fetch(self, _dialog):
        bug = Path("bug").read_text()
        Path(f"reached-{bug}").touch()
        match bug:
            case "raises":
                return {"volts": 1 / 0}
            case "text":
                return {"volts": "5 V"}
            case "nothing":
                return None
            case "exits":
                raise SystemExit(3)
            case "cancels":
                raise asyncio.CancelledError
            case "blocks":
                time.sleep(600)
            case "hangs":
                while True:
                    with suppress(asyncio.CancelledError):
                        await asyncio.to_thread(time.sleep, 600)
        return {"volts": 5.0}
