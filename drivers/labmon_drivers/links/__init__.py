"""Bytes to and from an instrument: one class for each kind of address."""

from labmon_drivers.address import SerialAddress, TcpAddress
from labmon_drivers.links.base import Link
from labmon_drivers.links.worker import Worker
from labmon_drivers.settings import InstrumentSettings


def make_link(settings: InstrumentSettings, worker: Worker) -> Link:
    place = settings.place
    if isinstance(place, TcpAddress):
        from labmon_drivers.links.tcp import TcpLink

        return TcpLink(place, worker)
    if isinstance(place, SerialAddress):
        from labmon_drivers.links.serial import SerialLink

        return SerialLink(place, settings, worker)
    from labmon_drivers.links.visa import VisaLink

    return VisaLink(place, settings, worker)
