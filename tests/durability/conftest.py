import os
import socket
import tempfile
from pathlib import Path

import pytest


class Manager:
    """Listens as systemd does to a service of Type=notify."""

    def __init__(self, link):
        self._link, self._lines = link, []
        self.environment = {**os.environ, "NOTIFY_SOCKET": link.getsockname()}

    def lines(self):
        try:
            while True:
                self._lines += self._link.recv(4096, socket.MSG_DONTWAIT).decode().splitlines()
        except BlockingIOError:
            return self._lines

    def heartbeats(self):
        return self.lines().count("WATCHDOG=1")


@pytest.fixture
def manager():
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link,
    ):
        link.bind(str(Path(folder, "notify")))
        yield Manager(link)
