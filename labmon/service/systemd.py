"""Tells systemd that the service is ready, alive or stopping."""

import os
import socket
from contextlib import suppress


def notify(*lines: str) -> None:
    """Does nothing unless systemd has asked for it."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto("\n".join(lines).encode(), address.replace("@", "\0", address[0] == "@"))
