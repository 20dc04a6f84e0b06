"""This computer's ports, as the kernel lists them. No port is opened and nothing is sent."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_TEST_AND_MEASUREMENT = ("fe", "03")  # USB interface class and subclass.


@dataclass(frozen=True)
class LocalPort:
    """`address` is the name to put in a config: the one most likely to survive a replug."""

    kind: str
    address: str
    device: str
    description: str


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace").strip()
    except OSError:
        return ""


def _usb_description(inner: Path) -> str:
    for folder in (inner, *inner.parents):
        if (folder / "idVendor").exists():
            parts = (_text(folder / name) for name in ("manufacturer", "product", "serial"))
            return " ".join(filter(None, parts))
    return ""


def _serial_ports(root: Path) -> Iterator[LocalPort]:
    links = [
        link
        for pattern in ("serial/by-id/*", "serial/by-path/*", "*")
        for link in sorted((root / "dev").glob(pattern))
        if link.is_symlink()
    ]
    for tty in sorted(root.glob("sys/class/tty/*/device")):
        name = tty.parent.name
        if _text(tty.parent / "type") == "0":
            continue  # The kernel lists UARTs that are not fitted.
        targets = (link for link in links if link.readlink().name == name)
        stable = next(targets, root / "dev" / name)
        description = _usb_description(tty.resolve())
        yield LocalPort("serial", f"/{stable.relative_to(root)}", f"/dev/{name}", description)


def _usb_instruments(root: Path) -> Iterator[LocalPort]:
    for interface in sorted(root.glob("sys/bus/usb/devices/*:*")):
        kind = (_text(interface / "bInterfaceClass"), _text(interface / "bInterfaceSubClass"))
        if kind == _TEST_AND_MEASUREMENT:
            device = interface.resolve().parent
            maker, model = (_text(device / name).upper() for name in ("idVendor", "idProduct"))
            address = f"USB0::0x{maker}::0x{model}::{_text(device / 'serial')}::INSTR"
            yield LocalPort("usb", address, f"USB {device.name}", _usb_description(device))


def _gpib_boards(root: Path) -> Iterator[LocalPort]:
    for board in sorted(root.glob("dev/gpib[0-9]*")):
        address = f"{board.name.upper()}::N::INSTR"
        yield LocalPort("gpib", address, f"/dev/{board.name}", "N is the instrument's bus address")


def local_ports(root: Path = Path("/")) -> list[LocalPort]:
    return [*_serial_ports(root), *_usb_instruments(root), *_gpib_boards(root)]
