"""A real Mosquitto on loopback, and a subscriber that keeps what it hears."""

import getpass
import json
import subprocess
import threading
import time
from typing import NamedTuple

import paho.mqtt.client as paho

from tests.support.command import system_program
from tests.support.waiting import free_port, is_listening, wait_for


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / f"mosquitto-{self.port}.conf"
        self.process = None
        self.configure(settings)

    def configure(self, settings):
        self.config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def start(self):
        command = [system_program("mosquitto"), "-c", str(self.config)]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port), "mosquitto")
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Message(NamedTuple):
    topic: str
    payload: object
    retained: bool
    qos: int
    received: float


def _refuse(constant):
    raise ValueError(f"{constant} is not JSON")


class Subscriber:
    def __init__(self, port, topic="#", login=None, ca_file=None):
        self.messages = []
        self._subscribed = threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if login:
            client.username_pw_set(*login)
        if ca_file:
            client.tls_set(str(ca_file))
        client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = self._keep
        client.reconnect_delay_set(0.05, 0.2)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert self._subscribed.wait(30)

    def _keep(self, _client, _data, message):
        received, text = time.monotonic(), message.payload.decode()
        payload = json.loads(text, parse_constant=_refuse) if text.startswith("{") else text
        self.messages.append(Message(message.topic, payload, message.retain, message.qos, received))

    def on(self, ending):
        """The payloads so far on the topics that end so."""
        return [m.payload for m in list(self.messages) if m.topic.endswith(f"/{ending}")]

    def wait(self, ending, where=lambda payload: True, **fields):
        """The first payload on such a topic that has these fields."""

        def found():
            fitting = (p for p in self.on(ending) if all(p.get(k) == v for k, v in fields.items()))
            return next(filter(where, fitting), None)

        return wait_for(found, f"{ending} with {fields}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        # paho closes its wake-up sockets only when collected, so leave no cycle that delays that.
        self._client.on_message = self._client.on_subscribe = None
        del self._client
