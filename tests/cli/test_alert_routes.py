"""Alert routes through the installed command."""

import json
import socket

from tests.support.command import labmon
from tests.support.inboxes import SECRET, MailServer, Webhook
from tests.support.station import LONG_PLAN, PSU
from tests.support.waiting import free_port, wait_for


def test_alert_test_tries_every_route_and_says_why_one_failed(tmp_path):
    with Webhook() as hook, MailServer() as mail, MailServer() as full:
        full.reply = "552 mailbox full"
        (tmp_path / "hook.url").write_text(f"\ufeff{hook.url} \r\n")
        urls = [mail.url, f"json://user:{SECRET}@127.0.0.1:{free_port()}/{SECRET}", full.url]
        (tmp_path / "labmon.toml").write_text(
            '[station]\nname = "b"\n[[alerts]]\nurl_file = "hook.url"\n'
            + "".join(f'[[alerts]]\nurl = "{url}"\n' for url in urls)
        )
        done = labmon("alert", "test", "--json", cwd=tmp_path, expect=1)
    assert [(route["route"], route["error"]) for route in json.loads(done.stdout)["routes"]] == [
        ("alerts[0].url_file", None),
        ("alerts[1].url", None),
        ("alerts[2].url", "the connection was refused"),
        ("alerts[3].url", "the mail server answered with code 552"),
    ]
    assert hook.taken[0]["title"] == mail.taken[0]["Subject"] == "[b] labmon alert test"
    assert SECRET not in done.stdout + done.stderr


def test_a_service_sends_its_reject_and_stops_while_another_route_hangs(bench, rig):
    volts = rig.add_daq()
    with Webhook() as hook, socket.create_server(("127.0.0.1", 0)) as mute:
        urls = [f"json://127.0.0.1:{mute.getsockname()[1]}/{SECRET}?rto=600", hook.url]
        bench.configure(PSU + LONG_PLAN + "".join(f'[[alerts]]\nurl = "{u}"\n' for u in urls))
        bench.start().wait_state(units_running=4)
        volts.update(dict.fromkeys(volts, 0.0))
        wait_for(lambda: hook.titled("psu: REJECT"), "the reject")
        mute.settimeout(60)
        with mute.accept()[0]:
            report = bench.json("report", "psu")
            bench.stop()
    assert report["state"]["verdict"] == "reject"
    assert report["hash"] in (bench.folder / "psu-report.html").read_text()
    written = [path for path in bench.folder.iterdir() if path.is_file() and path != bench.config]
    assert bench.database in written
    assert not [path for path in written if SECRET.encode() in path.read_bytes()]
