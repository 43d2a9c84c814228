"""Copying the fleet store."""

import pytest
from sqlalchemy import select

from support.commands import refusal, run
from support.depots import Depot, alert, life, report, setup
from wearwatch.depot.store import copying, schema
from wearwatch.depot.store.opening import open_store


def rows(store):
    with store.reading() as connection:
        return {table.name: set(connection.execute(select(table))) for table in schema.metadata.sorted_tables}


def fill(depot):
    depot.hear(setup("bus"), alert("bus", 1, "service"), life("bus", 2, 400), report("bus", 3, 0.95))
    depot.submit(depot.get("/vehicle", id="bus"), "service", part="pump", reason="failed")


def test_a_running_store_is_copied_whole_as_of_one_moment(either, place, tmp_path, monkeypatch):
    fill(either)
    before, new_file = rows(either.store), copying._new_file

    def write_meanwhile(path):
        either.hear(alert("late", 1, "watch"))
        return new_file(path)

    monkeypatch.setattr(copying, "_new_file", write_meanwhile)
    assert "1 vehicle and 1 alert" in run("backup", "--store", place, "--to", tmp_path / "copy.db").stdout
    assert (tmp_path / "copy.db").stat().st_mode & 0o077 == 0
    with open_store(str(tmp_path / "copy.db")) as copy:
        assert rows(copy) == before


def test_a_store_moves_to_postgresql_and_goes_on_there(depot, tmp_path, new_database):
    fill(depot)
    moving = "backup", "--store", tmp_path / "fleet.db", "--to", new_database()
    run(*moving)
    assert "already holds a fleet store" in refusal(*moving)
    with open_store(moving[-1]) as moved:
        assert rows(moved) == rows(depot.store)
        Depot(moved).hear(alert("bus", 4, "overdue"))
        assert [one["sequence"] for one in Depot(moved).listed("alerts")] == [4, 1]


@pytest.mark.parametrize(
    ("source", "target", "words"),
    [
        ("none.db", "copy.db", "no such store"),
        ("notes.txt", "copy.db", "not a database"),
        ("fleet.db", "notes.txt", "there already"),
        ("fleet.db", "none/copy.db", "a folder that exists"),
    ],
)
def test_a_wrong_name_changes_no_file(depot, tmp_path, source, target, words):
    (tmp_path / "notes.txt").write_text("keep me " * 100)
    before = sorted(tmp_path.iterdir())
    assert words in refusal("backup", "--store", tmp_path / source, "--to", tmp_path / target)
    assert sorted(tmp_path.iterdir()) == before
    assert (tmp_path / "notes.txt").read_text() == "keep me " * 100
