"""A database written by any release opens, whole, in this one."""

import json
import shutil
from pathlib import Path

import pytest

from labmon import __version__
from labmon.service.reading import open_station
from labmon.store import readings
from labmon.store.waveforms import capture_of
from tests.fixtures.write import WAVEFORM, digest
from tests.support.command import labmon_json

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_this_release_has_left_a_database():
    assert (FIXTURES / f"release-{__version__}.db").exists(), "run python -m tests.fixtures.write"


@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("*.db")), ids=lambda path: path.stem)
def test_it_opens_whole_and_takes_new_events(stored, tmp_path):
    shutil.copy(stored, tmp_path / "bench1.db")
    config = Path(shutil.copy(stored.with_suffix(".toml"), tmp_path / "labmon.toml"))
    holds = json.loads(stored.with_suffix(".json").read_text())

    labmon_json("note", "t", "opened by a later release", cwd=tmp_path)
    assert labmon_json("verify", "--hash", holds["hash"], cwd=tmp_path)["ok"]
    states = labmon_json("status", cwd=tmp_path)["tests"]
    for name, figures in holds["tests"].items():
        assert {key: states[name][key] for key in figures} == pytest.approx(figures)
    rows = labmon_json("failure", "list", cwd=tmp_path)["failures"]
    assert [[row["seq"], row["serial"], row["relevant"]] for row in rows] == holds["failures"]

    with open_station(config) as snapshot:
        connection = snapshot.connection
        assert sorted({each.type for each in snapshot.events(with_spans=True)}) == holds["types"]
        for channel, expected in holds["readings"].items():
            pieces = readings.read(connection, channel)
            pairs = [p for c, v in pieces for p in zip(c.tolist(), v.tolist(), strict=True)]
            assert digest(pairs) == expected
        failures = snapshot.state.tests["t"].failures.values()
        captures = filter(None, (capture_of(connection, failure) for failure in failures))
        assert [capture.volts for capture in captures] == [WAVEFORM]
