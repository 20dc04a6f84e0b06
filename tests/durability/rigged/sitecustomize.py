"""Shifts a process's clocks by the seconds in the file that SHIFTED_CLOCKS names.

`wall` steps the wall clock. `suspended` moves it and CLOCK_BOOTTIME but not CLOCK_MONOTONIC, as a
suspend does. `boot` replaces the boot id, and `uptime` moves CLOCK_BOOTTIME alone.
"""

import json
import os
import time
from pathlib import Path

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
