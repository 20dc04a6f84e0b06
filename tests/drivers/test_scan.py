from dataclasses import astuple

from labmon_drivers.scan import local_ports


def test_ports_are_listed_by_their_stable_names(tmp_path):
    def write(folder, **files):
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (tmp_path / folder / name).write_text(text + "\n")

    def link(name, target):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).symlink_to(tmp_path / target)

    write("sys/devices/1-1", idVendor="0403", manufacturer="FTDI", product="FT232R", serial="A1")
    write("sys/devices/1-1/1-1:1.0/ttyUSB0")
    link("sys/class/tty/ttyUSB0/device", "sys/devices/1-1/1-1:1.0/ttyUSB0")
    link("dev/serial/by-path/pci-usb-0:1", "dev/ttyUSB0")
    link("dev/serial/by-id/usb-FTDI_A1", "dev/ttyUSB0")
    for name, kind in (("ttyS0", "4"), ("ttyS1", "0")):
        write(f"sys/class/tty/{name}", type=kind, device="")
    write("sys/devices/1-2", idVendor="1ab1", idProduct="04ce", product="DS1000Z", serial="DS1")
    write("sys/devices/1-2/1-2:1.0", bInterfaceClass="fe", bInterfaceSubClass="03")
    for interface in ("1-1/1-1:1.0", "1-2/1-2:1.0"):
        link(f"sys/bus/usb/devices/{interface[4:]}", f"sys/devices/{interface}")
    write("dev", gpib0="")

    assert [astuple(port) for port in local_ports(tmp_path)] == [
        ("serial", "/dev/ttyS0", "/dev/ttyS0", ""),
        ("serial", "/dev/serial/by-id/usb-FTDI_A1", "/dev/ttyUSB0", "FTDI FT232R A1"),
        ("usb", "USB0::0x1AB1::0x04CE::DS1::INSTR", "USB 1-2", "DS1000Z DS1"),
        ("gpib", "GPIB0::N::INSTR", "/dev/gpib0", "N is the instrument's bus address"),
    ]
