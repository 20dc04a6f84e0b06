"""Read lab instruments over serial, TCP and VISA links. Names load when first used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from labmon_drivers.dialog import Dialog
    from labmon_drivers.driver import Driver, Read
    from labmon_drivers.errors import Garbled, InstrumentError, NoReply, Refused
    from labmon_drivers.poller import Poller, probe
    from labmon_drivers.ports import Ports
    from labmon_drivers.records import Health, Sample, Waveform
    from labmon_drivers.registry import parse_instrument, settings_model
    from labmon_drivers.settings import InstrumentSettings, TextSettings

__all__ = [
    "Dialog",
    "Driver",
    "Garbled",
    "Health",
    "InstrumentError",
    "InstrumentSettings",
    "NoReply",
    "Poller",
    "Ports",
    "Read",
    "Refused",
    "Sample",
    "TextSettings",
    "Waveform",
    "parse_instrument",
    "probe",
    "settings_model",
]

# Cheapest first, so that a name loads nothing heavier than its own module.
_MODULES = ("errors", "records", "settings", "registry", "dialog", "driver", "ports", "poller")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            names = vars(importlib.import_module(f"{__name__}.{module}"))
            if name in names:
                return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
