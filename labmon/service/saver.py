"""Gets the station's events, open spans and readings onto the disk, off the event loop."""

import asyncio
import logging
import shutil
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from sqlalchemy.exc import SQLAlchemyError

from labmon.config.load import Config
from labmon.engine.messages import describe
from labmon.engine.spec import HOUR
from labmon.engine.station import Station
from labmon.service.clock import Clock
from labmon.service.feed import Feed
from labmon.store.database import cause_of
from labmon.store.readings import DamagedReadingsError, ReadingBatch, ReadingBuffer
from labmon.store.waveforms import Capture
from labmon.store.writer import Batch, Writer
from labmon.text import counted, duration, printable, timestamp

log = logging.getLogger(__name__)
T = TypeVar("T")

SHED_BELOW_MB = 32  # the last of the disk is kept for events
MAX_HELD_READINGS = 200_000
SPARED_AROUND_FAILURE = 24 * HOUR
_MAX_HELD_CAPTURES = 200
_CHECK_DISK_EVERY = 5.0
_THIN_EVERY = 60.0
_STORAGE_ERRORS = (SQLAlchemyError, sqlite3.Error, OSError, DamagedReadingsError)


class Saver:
    """While the database cannot be written, events are held; readings are held up to a limit."""

    def __init__(
        self, config: Config, station: Station, clock: Clock, writer: Writer, feed: Feed
    ) -> None:
        self.config = config
        self._station, self._clock, self._writer, self._feed = station, clock, writer, feed
        self._thread = ThreadPoolExecutor(1, "saver")
        self.readings = ReadingBuffer()
        self.captures: deque[tuple[Capture, list[float]]] = deque(maxlen=_MAX_HELD_CAPTURES)
        self.on_saved: Callable[[set[str]], None] = lambda tests: None
        self.trouble: str | None = None
        self.last_attempt = time.monotonic()
        self._batch = Batch()
        self._held: deque[ReadingBatch] = deque()
        self._wanted, self._attempted = asyncio.Event(), asyncio.Event()
        self._everything = self._closing = self._disk_low = self._shedding = False
        self._trouble_since = self._disk_checked = self._thinned = -float("inf")
        self._shed = 0

    @property
    def unsaved_events(self) -> int:
        return self._station.state.seq - self._feed.seq

    def save_soon(self, *, everything: bool = False) -> None:
        """Save new events now; with `everything`, also all open spans and readings."""
        self._everything |= everything
        if everything or self.trouble is None:
            self._wanted.set()

    async def saved(self) -> bool:
        """Wait until every event so far is on the disk. False if that has failed."""
        seq = self._station.state.seq
        while self._feed.seq < seq:
            self._wanted.set()
            await self._attempted.wait()
            if self.trouble:
                break
        return self._feed.seq >= seq

    def log_unsaved(self) -> None:
        """The last resort for events that the disk would not take."""
        for event in self._batch.events:
            log.critical("not saved: #%d %s %s", event.seq, event.test, printable(describe(event)))

    def close(self) -> None:
        """Have `run` save everything once more, and return."""
        self._closing = True
        self.save_soon(everything=True)

    async def run(self) -> None:
        try:
            while True:
                await self._wanted.wait()
                self._wanted.clear()
                everything, self._everything, last = self._everything, False, self._closing
                await self._save(everything)
                if everything and self.trouble is None:
                    await self._tidy()
                if last:
                    return
        finally:
            self._thread.submit(self._writer.close)
            self._thread.shutdown()

    async def _in_thread(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    async def _save(self, everything: bool) -> None:
        station, batch = self._station, self._batch
        if everything:
            self._watch_disk()
            self._hold(self.readings.take())
        batch.events += station.take_events()
        touched = {event.test for event in batch.events if event.test}
        station.move_to(self._clock.now())
        batch.checkpoints |= station.checkpoints(station.state.tests if everything else touched)
        batch.anchor = {**self._clock.anchor(), "served": station.now.clock}
        batch.cursors |= self._feed.take_moved_cursors() if everything else {}
        try:
            await self._write(batch, list(self._held) if everything else [])
        except _STORAGE_ERRORS as error:
            self._note_trouble(cause_of(error))
        else:
            self._batch = Batch()
            self._feed.extend(batch.events)
            self._note_recovery()
        self.last_attempt = time.monotonic()
        self._attempted.set()
        self._attempted.clear()
        self.on_saved(set(station.state.tests) if everything else touched)

    async def _write(self, batch: Batch, readings: list[ReadingBatch]) -> None:
        try:
            await self._in_thread(self._writer.write, batch, readings)
        except _STORAGE_ERRORS as error:
            if not readings or "locked" in cause_of(error):
                raise
            await self._in_thread(self._writer.write, batch)  # events may still fit
        else:
            for _ in readings:
                self._held.popleft()

    def _hold(self, readings: ReadingBatch) -> None:
        if readings:
            self._held.append(readings)
        room = 0 if self._shedding else MAX_HELD_READINGS
        while sum(map(len, self._held)) > room:
            if not self._shed:
                self._station.recorder.alert(
                    "storage", "warning", "readings are being dropped; failures and hours are kept"
                )
            self._shed += len(self._held.popleft())

    def _note_trouble(self, cause: str) -> None:
        if self.trouble is None:
            self._trouble_since = time.monotonic()
            message = (
                f"{self.config.database.name} cannot be written: {cause}. Failures and hours are "
                "held in memory until it can; do not restart labmon"
            )
            log.error("%s", message)
            state = self._station.state
            alert: dict[str, object] = {
                "station": state.name, "seq": None, "time": timestamp(self._clock.now().wall),
                "type": "alert", "test": None, "slot": None, "serial": None, "kind": "storage",
                "severity": "critical", "message": message, "simulated": state.simulated,
            }
            for listener in self._feed.urgent_listeners:
                listener(alert)
        self.trouble = cause

    def _note_recovery(self) -> None:
        alert = self._station.recorder.damped_alert
        if self.trouble:
            lasted = duration(time.monotonic() - self._trouble_since)
            message = f"the database could not be written for {lasted} ({self.trouble})"
            alert("storage", "storage", "warning", f"{message}; what was held is now saved")
            self.trouble = None
            self._wanted.set()
        if self._shed and not (self._shedding or self._held):
            dropped, self._shed = counted(self._shed, "reading"), 0
            alert("shedding", "storage", "info", f"readings are kept again; {dropped} were dropped")

    def _watch_disk(self) -> None:
        if time.monotonic() - self._disk_checked < _CHECK_DISK_EVERY:
            return
        self._disk_checked = time.monotonic()
        try:
            free = shutil.disk_usage(self.config.database.parent).free / 2**20
        except OSError:
            return  # the next write will say what is wrong
        self._shedding = free < SHED_BELOW_MB
        threshold = self.config.storage.warn_free_mb * (1.1 if self._disk_low else 1.0)
        if (free < threshold) != self._disk_low:
            self._disk_low = not self._disk_low
            severity, news = ("warning", "only ") if self._disk_low else ("info", "")
            message = f"the database's disk has {news}{free:.0f} MB free"
            self._station.recorder.alert("storage", severity, message)

    async def _tidy(self) -> None:
        """Housekeeping, in steps so short that an event never waits long behind one."""
        with suppress(*_STORAGE_ERRORS):  # it is tried again, and saving reports real trouble
            while self.captures:
                await self._in_thread(self._writer.write_capture, *self.captures[0])
                self.captures.popleft()
            while not (self._wanted.is_set() or self._closing or self._shedding):
                if not (await self._in_thread(self._writer.compact) or await self._thin()):
                    return

    async def _thin(self) -> bool:
        age = self.config.storage.thin_after
        if age is None or time.monotonic() - self._thinned < _THIN_EVERY:
            return False
        tests = self._station.state.tests.values()
        moments = [failure.at for test in tests for failure in test.failures.values()]
        moments += [at for test in tests for at in test.unresolved.values()]
        spare = [(at - SPARED_AROUND_FAILURE, at + SPARED_AROUND_FAILURE) for at in moments]
        if more := await self._in_thread(self._writer.thin, self._clock.read() - age, spare):
            return more
        self._thinned = time.monotonic()
        return False
