import pytest

from support.depots import Depot
from support.postgres import INITDB, postgres
from wearwatch.depot.store.opening import open_store


@pytest.fixture(scope="session")
def new_database():
    if not INITDB:
        pytest.skip("PostgreSQL is not installed")
    with postgres() as new_database:
        yield new_database


@pytest.fixture(params=["sqlite", "postgresql"])
def place(request, tmp_path):
    """What `--store` would be given."""
    return str(tmp_path / "fleet.db") if request.param == "sqlite" else request.getfixturevalue("new_database")()


@pytest.fixture
def either(place):
    """A depot on each kind of store in turn."""
    with open_store(place) as store:
        yield Depot(store)


@pytest.fixture
def depot(tmp_path):
    with open_store(str(tmp_path / "fleet.db")) as store:
        yield Depot(store)
