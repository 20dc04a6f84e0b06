"""The embedded MQTT broker, for a station that has no other."""

import asyncio
import tempfile
from pathlib import Path

from labmon.config.station import Endpoint
from labmon.errors import InputError

# Its log of past messages is capped at 3 MiB a topic filter, or it would grow for ever.
_SETTINGS = """
id = 0
[router]
max_connections = 200
max_outgoing_packet_count = 200
max_segment_size = 1048576
max_segment_count = 3
[v4.1]
name = "labmon"
listen = "{listen}"
next_connection_delay_ms = 1
[v4.1.connections]
connection_timeout_ms = 10000
max_payload_size = 1048576
max_inflight_count = 100
dynamic_filters = true
"""


class EmbeddedBroker:
    """A child process, which ends with this one however that ends."""

    def __init__(self, listen: Endpoint) -> None:
        self.listen = listen
        self._folder = tempfile.TemporaryDirectory(prefix="labmon-broker-")
        settings = Path(self._folder.name, "broker.toml")
        settings.write_text(_SETTINGS.format(listen=listen))
        from iotcore import Broker

        self._broker = Broker(listen.port, listen.host, config_path=str(settings))

    async def start(self) -> None:
        try:
            await asyncio.to_thread(self._broker.start)
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"mqtt.listen: the embedded broker cannot start on {self.listen}: {error}. If a "
                f'broker runs there, set url = "mqtt://{self.listen}"; else choose another port'
            ) from None

    async def keep_running(self) -> None:
        while True:
            await self.start()  # does nothing while it runs
            await asyncio.sleep(2)

    def stop(self) -> None:
        self._broker.stop(timeout=1.0)
        self._folder.cleanup()
