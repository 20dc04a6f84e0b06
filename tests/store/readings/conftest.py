import pytest

from tests.support.readings import Store


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "station.db")
    yield store
    store.engine.dispose()
