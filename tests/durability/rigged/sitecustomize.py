"""Rigs a service, as its environment says.

CONSTANTS gives new values to constants, by their dotted names, so that a limit is soon reached.
Writes to the database hang while the file that HUNG_DISK names exists.

The clocks are shifted by the seconds in the file that SHIFTED_CLOCKS names:
`wall` steps the wall clock. `suspended` moves it and CLOCK_BOOTTIME but not CLOCK_MONOTONIC, as a
suspend does. `boot` replaces the boot id, and `uptime` moves CLOCK_BOOTTIME alone.
"""

import json
import os
import time
from pathlib import Path
from unittest.mock import patch

for name, value in json.loads(os.environ.get("CONSTANTS", "{}")).items():
    patch(name, value).start()

if hung_file := os.environ.get("HUNG_DISK"):
    from labmon.store.writer import Writer

    _write = Writer.write

    def _hanging_write(*arguments):
        while os.path.exists(hung_file):
            time.sleep(0.05)
        return _write(*arguments)

    Writer.write = _hanging_write

if shifts_file := os.environ.get("SHIFTED_CLOCKS"):
    _time, _gettime, _read_text = time.time, time.clock_gettime, Path.read_text

    def _shifts():
        return json.loads(_read_text(Path(shifts_file)))

    def _wall():
        shifts = _shifts()
        return _time() + shifts.get("wall", 0) + shifts.get("suspended", 0)

    def _clock(which):
        shifts = _shifts() if which == time.CLOCK_BOOTTIME else {}
        return _gettime(which) + shifts.get("uptime", 0) + shifts.get("suspended", 0)

    def _text(path, *how, **keys):
        boot = path.name == "boot_id" and _shifts().get("boot")
        return boot or _read_text(path, *how, **keys)

    time.time, time.clock_gettime, Path.read_text = _wall, _clock, _text
