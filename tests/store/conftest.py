import shutil

import pytest

from tests.support.lab import WALD, Lab


@pytest.fixture(scope="session")
def _rejected_station(tmp_path_factory):
    lab = Lab(WALD, slots=5, every=60.0, keep_readings=True).poll().run(100)
    lab.restart(after=1000).run(5)
    lab.do("credit", gap=lab.events("gap")[0].seq)
    for slot in "1234":
        lab.kill_now(slot)
    lab.run(5)
    assert lab.test.verdict == "reject"
    return lab.save(tmp_path_factory.mktemp("station")).parent


@pytest.fixture
def database(_rejected_station, tmp_path):
    """A stopped station's database, with a credited gap, four failures and a reject."""
    for name in ("labmon.toml", "bench1.db"):
        shutil.copy(_rejected_station / name, tmp_path)
    return tmp_path / "bench1.db"
