"""The installed command, against instruments and a broker that it did not start."""

import math
import subprocess

import pytest
import trustme

from labmon_drivers.sim import Fault
from tests.support.broker import Mosquitto, Subscriber
from tests.support.command import system_program
from tests.support.station import LONG_PLAN, PSU, QUICK_PLAN
from tests.support.waiting import free_port, is_listening, wait_for

LINKS = ["tcp", "pty", "visa"]


@pytest.mark.parametrize("link", LINKS)
def test_good_units_accept(bench, rig, heard, link):
    rig.add_daq(link)
    bench.configure(PSU + QUICK_PLAN)
    bench.start()
    state = heard.wait("tests/psu/state", verdict="accept")
    assert state["decided_exposure"] * 3600 == pytest.approx(4 * math.log(9))
    assert (state["failures"], state["verdict_code"], state["units_running"]) == (0, 1, 4)
    assert state["mtbf"] is state["mtbf_upper"] is None
    assert state["mtbf_lower"] == pytest.approx(state["exposure"] / math.log(20))
    assert heard.wait("instruments/daq/readings")["101"] == 5.0
    assert heard.wait("instruments/daq/health")["online"] is True
    heard.wait("alerts", kind="accept")
    bench.stop()
    wait_for(lambda: heard.on("status") == ["online", "offline"])
    assert bench.json("status")["tests"]["psu"]["verdict"] == "accept"


@pytest.mark.parametrize("link", LINKS)
def test_failures_reject_and_a_late_subscriber_sees_it(bench, rig, heard, mosquitto, link):
    volts = rig.add_daq(link)
    bench.configure(PSU + LONG_PLAN)
    bench.start().wait_state(units_running=4)
    volts.update({"101": 0.0, "102": 9.0, "103": math.inf, "104": math.nan})
    assert heard.wait("alerts", kind="reject")["severity"] == "critical"
    events = heard.on("events")
    assert {e["slot"] for e in events if e["type"] == "failure"} == set(volts)
    assert [e["seq"] for e in events] == sorted({e["seq"] for e in events})
    assert all(e["station"] == "bench1" for e in events)
    assert not any(isinstance(v, dict | list) for e in events for v in e.values())
    assert heard.wait("readings", **{"101": 0.0, "103": None, "104": None})
    heard.wait("state", verdict="reject", failures=4)
    heard.wait("alerts/open", lambda open_: "reject" in {a["kind"] for a in open_["alerts"]})
    with Subscriber(mosquitto.port) as late:
        assert late.wait("alerts/open")["alerts"][0]["kind"] == "reject"
        assert late.wait("state")["verdict_code"] == -1
        bench.run("ack", "--all")
        late.wait("alerts/open", count=0)


@pytest.mark.parametrize("fault", [Fault(silent=True), Fault(garbled=True)])
def test_a_silent_or_garbled_instrument_gives_no_failure_and_no_hours(bench, rig, heard, fault):
    rig.add_daq()
    rig.simulators["daq"].fault = fault
    bench.configure(PSU + QUICK_PLAN)
    bench.start()
    heard.wait("alerts", kind="instrument")
    state = bench.wait_state(lambda state: state["running_hours"] * 3600 > 3)
    assert (state["unit_hours"], state["failures"], state["verdict"]) == (0, 0, "continue")
    rig.simulators["daq"].fault = Fault()
    bench.wait_state(units_running=4)


def test_a_restart_after_kill_9_carries_on_and_the_gap_can_be_credited(bench, rig, heard):
    volts = rig.add_daq()
    bench.configure(PSU + LONG_PLAN)
    bench.start()
    seen = heard.wait("state", lambda state: state["unit_hours"] * 3600 > 4)
    bench.kill()
    wait_for(lambda: heard.on("status")[-1] == "offline", "the last will")
    kept = bench.json("status")["tests"]["psu"]["unit_hours"]
    assert seen["unit_hours"] - 4 * 2 / 3600 <= kept
    volts["104"] = 0.0
    bench.start()
    assert heard.wait("events", type="failure")["after_gap"] is True
    [gap] = bench.json("credit")["gaps"]
    assert gap["slots"] == "101, 102, 103"
    state = bench.json("credit", gap["seq"], "--reason", "the supply's log shows it on")["state"]
    assert state["credited_hours"] == pytest.approx(3 * gap["hours"])
    assert "already credited" in bench.run("credit", gap["seq"], "--reason", "x", expect=2).stderr


@pytest.mark.parametrize("running", [True, False])
def test_operator_actions_work_with_or_without_the_service(bench, rig, heard, running):
    rig.add_daq()
    bench.configure(PSU + LONG_PLAN)
    bench.start().wait_state(units_running=4)
    if not running:
        bench.stop()
    why = ("--by", "=1+1", "--reason", "<b>'; DROP TABLE events; --")
    seq = bench.json("failure", "add", "psu", "101", *why)["event"]["seq"]
    bench.run("unit", "replace", "psu", "101", "--serial", "SN/#+")
    assert bench.json("failure", "classify", seq, "non-relevant", *why)["state"]["failures"] == 0
    [row] = bench.json("failure", "list")["failures"]
    assert (row["relevant"], row["classified_by"], row["detail"]) == (False, why[1], why[3])
    assert bench.json("test", "pause", "psu")["state"]["running"] is False
    if not running:
        bench.start()
    assert heard.wait("events", type="unit_replaced")["new_serial"] == "SN/#+"
    assert bench.state()["phase"] == "paused"


def test_an_edited_plan_needs_an_amendment(bench, rig):
    rig.add_daq()
    bench.configure(PSU + LONG_PLAN)
    bench.start().wait_state(units_running=4)
    assert "already serving" in bench.run("run", expect=2).stderr
    bench.stop()
    bench.configure(PSU + QUICK_PLAN)
    refusal = bench.run("run", expect=2).stderr
    assert "labmon.toml: tests.psu.plan" in refusal
    assert "labmon test amend psu" in refusal
    assert "reason" in bench.run("test", "amend", "psu", expect=2).stderr
    bench.run("test", "amend", "psu", "--reason", "the customer agreed")
    bench.start().wait_state(verdict="accept")


def test_the_embedded_broker_serves_and_ends_with_the_service(bench, rig):
    rig.add_daq()
    port = free_port()
    bench.configure(PSU + QUICK_PLAN, mqtt=f'listen = "127.0.0.1:{port}"')
    bench.start()
    with Subscriber(port) as subscriber:
        subscriber.wait("state", verdict="accept")
        assert subscriber.on("status") == ["online"]
    bench.kill()
    wait_for(lambda: not is_listening(port), "the broker to end")


def test_a_taken_port_is_named(bench, rig, mosquitto):
    rig.add_daq()
    bench.configure(mqtt=f'listen = "127.0.0.1:{mosquitto.port}"')
    assert f'url = "{mosquitto.url}"' in bench.run("run", expect=2).stderr


def test_tls_and_a_password(bench, rig, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    server = authority.issue_cert("127.0.0.1")
    server.private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    passwords = [system_program("mosquitto_passwd"), "-c", "-b", tmp_path / "passwords"]
    subprocess.run([*passwords, "lab", "s3cret word"], check=True)
    (tmp_path / "password").write_bytes(b"s3cret word\r\n")
    settings = f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.pem\n"
    rig.add_daq()
    with Mosquitto(tmp_path, f"{settings}password_file {tmp_path}/passwords") as broker:
        login = f'url = "mqtts://127.0.0.1:{broker.port}"\nusername = "lab"\n'
        bench.configure(mqtt=f'{login}password_file = "password"')
        assert "CERTIFICATE_VERIFY_FAILED" in bench.run("check", "--probe", expect=1).stdout
        bench.configure(mqtt=f'{login}password_file = "password"\nca_file = "ca.pem"')
        assert "daq.104 = 5" in bench.run("check", "--probe").stdout
        bench.start()
        with Subscriber(broker.port, "#", ("lab", "s3cret word"), tmp_path / "ca.pem") as heard:
            heard.wait("state", units_running=4)
        bench.stop()
    assert b"s3cret" not in bench.database.read_bytes() + bench.log.read_bytes()
