"""Sets the demo up: simulators on ptys and loopback ports, and a config that names them."""

import socket
import tomllib
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from importlib.resources import files
from pathlib import Path
from string import Template

from labmon.demo.world import World
from labmon.errors import InputError
from labmon_drivers import parse_instrument
from labmon_drivers.sim import serve_pty, serve_tcp, simulator_for

_ON_SERIAL = ("scanner", "supply")


def usable_port(wanted: int) -> int:
    """That port if it is free, and else any that is."""
    try:
        server = socket.create_server(("127.0.0.1", wanted))
    except OSError:
        server = socket.create_server(("127.0.0.1", 0))
    with server:
        return int(server.getsockname()[1])


@asynccontextmanager
async def simulated_lab(
    world: World, folder: Path, mqtt_port: int, web_port: int
) -> AsyncIterator[Path]:
    """Serves the instruments, and yields the path of their station's config."""
    path = folder / "labmon.toml"
    if path.exists() or (folder / "demo.db").exists():
        raise InputError(f"{folder}: already holds a station; give the demo an empty folder")
    template = Template(files(__package__).joinpath("station.toml").read_text())
    mqtt_port = usable_port(mqtt_port)
    with socket.create_server(("127.0.0.1", mqtt_port)):  # so that the page gets another
        places: dict[str, object] = {"mqtt_port": mqtt_port, "web_port": usable_port(web_port)}
    async with AsyncExitStack() as stack:
        for name, table in tomllib.loads(template.template)["instruments"].items():
            on_serial = name in _ON_SERIAL
            kind_of_address = "/dev/null" if on_serial else "tcp://127.0.0.1:1"
            settings = parse_instrument({**table, "address": kind_of_address})
            simulator = simulator_for(settings, getattr(world, name))
            serving = serve_pty(simulator) if on_serial else serve_tcp(simulator)
            places[name] = await stack.enter_async_context(serving)
        path.write_text(template.substitute(places))
        yield path
