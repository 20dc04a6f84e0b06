"""What labmon is measured against: collectd, a lab's own script, and the bare floor."""

import json
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import paho.mqtt.client as paho

REGISTERS = 20


@contextmanager
def _running(*command):
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def collectd(program, folder, broker, addresses):
    data = "".join(
        f'<Data "u{n}">\nRegisterBase {n}\nRegisterType Uint16\nType gauge\nInstance "u{n}"\n'
        "Scale 0.001\n</Data>\n"
        for n in range(REGISTERS)
    )
    wanted = "".join(f'Collect "u{n}"\n' for n in range(REGISTERS))
    hosts = "".join(
        f'<Host "u{index}">\nAddress "127.0.0.1"\nPort "{address.rpartition(":")[2]}"\n'
        f"Interval 1\n<Slave 1>\n{wanted}</Slave>\n</Host>\n"
        for index, address in enumerate(addresses)
    )
    (folder / "collectd.conf").write_text(
        f'Hostname "bench"\nFQDNLookup false\nInterval 1\nBaseDir "{folder}"\n'
        "LoadPlugin modbus\nLoadPlugin csv\nLoadPlugin mqtt\n"
        f'<Plugin csv>\nDataDir "{folder}/csv"\n</Plugin>\n'
        f'<Plugin mqtt>\n<Publish "p">\nHost "127.0.0.1"\nPort {broker.port}\nQoS 0\n</Publish>\n'
        f"</Plugin>\n<Plugin modbus>\n{data}{hosts}</Plugin>\n"
    )
    return _running(program, "-f", "-C", folder / "collectd.conf", "-P", folder / "collectd.pid")


def script(folder, broker, addresses):
    return _running(sys.executable, "-m", __name__, "script", folder, broker.port, *addresses)


def floor(folder, broker, count):
    return _running(sys.executable, "-m", __name__, "floor", folder, broker.port, count)


def _connect(folder, name, port, synchronous):
    database = sqlite3.connect(f"{folder}/{name}.db", check_same_thread=False)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute(f"PRAGMA synchronous = {synchronous}")
    database.execute("CREATE TABLE IF NOT EXISTS rows (time REAL, name TEXT, value REAL)")
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(port))
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return database, client


def _script(folder, port, *addresses):
    """A careful one: WAL mode, and no sync for each row."""
    import pyvisa

    database, client = _connect(folder, "script", port, "NORMAL")
    client.loop_start()
    manager, turn = pyvisa.ResourceManager("@py"), threading.Lock()

    def poll(name, address):
        resource = f"TCPIP::127.0.0.1::{address.rpartition(':')[2]}::SOCKET"
        meter = manager.open_resource(resource, read_termination="\n", write_termination="\n")
        while True:
            value, now = float(meter.query("READ?")), time.time()
            with turn, database:
                database.execute("INSERT INTO rows VALUES (?, ?, ?)", (now, name, value))
            client.publish(f"script/{name}", json.dumps({"time": now, "value": value}))
            time.sleep(0.1 - time.monotonic() % 0.1)

    for index, address in enumerate(addresses):
        threading.Thread(target=poll, args=(f"u{index}", address)).start()


def _floor(folder, port, count):
    """One durable commit and one QoS 1 publish, in one thread, after a rest like labmon's."""
    database, client = _connect(folder, "floor", port, "FULL")
    for _ in range(int(count)):
        client.loop(0.05)
        time.sleep(0.1)
        began = time.monotonic()
        with database:
            database.execute("INSERT INTO rows VALUES (?, 'failure', 0)", (began,))
        client.publish("peer/floor", json.dumps({"began": began}), qos=1)
    client.loop(0.05)


if __name__ == "__main__":
    {"script": _script, "floor": _floor}[sys.argv[1]](*sys.argv[2:])
