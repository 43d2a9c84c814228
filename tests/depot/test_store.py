"""The fleet store, on SQLite and on PostgreSQL."""

import json
import random
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import create_engine, func, inspect, select

from support.depots import DAY, Depot, alert, life, report, setup
from wearwatch.depot.store import lives, migrations, schema, wear_history
from wearwatch.depot.store.opening import open_store
from wearwatch.errors import InputError
from wearwatch.formatting import timestamp


def test_any_order_and_any_repeats_come_to_the_same(either):
    shuffle = random.Random(1).shuffle
    for vehicle in (f"bus-{k}" for k in range(6)):
        story = [
            setup(vehicle),
            report(vehicle, 1, 0.5),
            alert(vehicle, 2, "watch"),
            alert(vehicle, 3, "service", kind="fault", subject="P0301", source=1),
            alert(vehicle, 4, "watch", kind="fault", subject="P0301", source=2),
            alert(vehicle, 5, "ok", kind="fault", subject="P0301", source=1),
            alert(vehicle, 6, "overdue"),
            report(vehicle, 7, 1.1),
        ] * 2
        shuffle(story)
        for start in range(0, len(story), 3):
            either.hear(*story[start : start + 3])

        assert [a["sequence"] for a in either.listed("alerts", vehicle=vehicle)] == [6, 5, 4, 3, 2]
        assert [alert.message for alert in either.vehicle(vehicle).open_alerts] == ["alert 6", "alert 4"]
    assert {listed["sequence"] for listed in either.listed("vehicles")} == {7}


def test_the_api_pages_through_everything_once_while_more_arrives(either):
    names = ["a&b=c", "bus 2", "bus-10", "Автобус", ".."]
    either.hear(
        *(message for name in names for message in (report(name, 9), alert(name, 1, "ok"), alert(name, 2, "ok")))
    )
    for listing, count in ("vehicles", 5), ("alerts", 10):
        seen, address = [], f"/api/{listing}?limit=2"
        while address:
            page = json.loads(either.get(address))
            seen += [(item["vehicle"], item["sequence"]) for item in page[listing]]
            address = page["next"]
            if listing == "alerts":
                either.hear(alert("latecomer", len(seen), "watch"))
        assert len(seen) == len(set(seen)) == count


def test_a_report_comes_out_as_it_went_in(either):
    _, payload = sent = report("bus", 2**62, added_later={"x": [1, "\0"]})
    either.hear(sent)
    assert either.listed("vehicles") == [json.loads(payload)]


def test_the_fleet_is_listed_worst_first_and_can_be_searched(either):
    either.hear(report("gone", 1, 0.01), ago=4 * DAY)
    either.hear(report("Üç_100%", 1, 0.6), report("fresh", 1, 0.2), report("worn", 1, 1.2), report("near", 1, 0.75))
    either.hear(report("lamp", 1), alert("lamp", 2, "service", kind="fault", subject="P0301", message="Misfire"))
    names = ["worn", "lamp", "near", "gone", "Üç_100%", "fresh"]

    def shown(**query):
        page = either.get("/", **query)
        return sorted((name for name in names if f">{name}</a>" in page), key=lambda name: page.index(f">{name}</a>"))

    assert shown() == names
    assert "2 of 6 vehicles need the workshop" in either.text("/")
    assert shown(show="quiet") == ["gone"]
    assert shown(show="ok") == ["Üç_100%", "fresh"]
    assert shown(q="üÇ_1") == shown(q="100%") == ["Üç_100%"]
    assert shown(q="misfire p0301") == ["lamp"]
    assert shown(q="w%n") == shown(q="' OR 1=1 --") == []


def test_a_later_message_replaces_a_life_and_can_withdraw_it(either):
    def hours():
        with either.store.reading() as connection:
            return [one.exposure[0].hours for one in lives.of_part(connection, "pump")]

    either.hear(life("bus", 5, 200, id="x"), life("bus", 3, 100, id="x"))
    assert hours() == [200]
    either.hear(life("bus", 8, 0, id="x", withdrawn=True), life("bus", 5, 200, id="x"))
    assert hours() == []


def test_history_keeps_each_days_last_report_and_the_latest_in_full(either):
    start, days, a_day = (time.time() // DAY - 30) * DAY, 20, 48
    either.hear(*(report("bus", k, k / 1000, time=timestamp(start + k * DAY / a_day)) for k in range(days * a_day)))
    with either.store.reading() as connection:
        kept = [sample.sequence for sample in wear_history.of_vehicle(connection, "bus")]
        assert connection.scalar(select(func.count()).select_from(schema.history)) == days + wear_history.RING_SLOTS
    last = days * a_day
    assert kept == sorted({*range(a_day - 1, last, a_day), *range(last - wear_history.RING_SLOTS, last)})


def test_writers_at_once_lose_nothing(either):
    def write(writer):
        for k in range(writer, 24, 3):
            fault = {"kind": "fault", "subject": f"P{k:04}"}
            either.hear(*(alert(name, k, "watch", **fault) for name in random.Random(k).sample("abc", 3)))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, range(3)))
    assert [len(either.vehicle(name).open_alerts) for name in "abc"] == [24, 24, 24]


def test_an_older_store_is_migrated_once_and_a_newer_one_refused(place, monkeypatch):
    with open_store(place) as store:
        Depot(store).hear(report("bus", 1))
    steps = []
    with monkeypatch.context() as newer:
        newer.setattr(migrations, "STEPS", [*migrations.STEPS, steps.append])
        for _ in range(2):
            with open_store(place) as again:
                assert again.name == store.name
                assert len(Depot(again).listed("vehicles")) == 1
    assert len(steps) == 1
    with pytest.raises(InputError, match="newer wearwatch"), open_store(place):
        pass


def layout(engine):
    found = inspect(engine)
    columns = {
        table: {(column["name"], str(column["type"]), column["nullable"]) for column in listed}
        for table, listed in found.get_multi_columns().items()
    }
    return columns, found.get_multi_indexes(), found.get_multi_unique_constraints(), found.get_multi_pk_constraint()


def load_fixture(number, path):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(Path(__file__).with_name(f"format_{number}.sql").read_text())


def test_the_newest_fixture_has_the_present_tables(depot, tmp_path):
    load_fixture(migrations.newest_format(), tmp_path / "old.db")
    engine = create_engine(f"sqlite:///{tmp_path}/old.db")
    assert layout(engine) == layout(depot.store.engine), "see tests/depot/make_fixture.py"
    engine.dispose()


def test_a_store_gains_the_tables_columns_and_indexes_that_it_lacks(place):
    with open_store(place) as store:
        Depot(store).hear(report("bus", 1, 1.2))
        whole = layout(store.engine)
        with store.writing() as connection:
            connection.execute(schema.depot.update().values(format=1))
            for loss in "DROP TABLE work", "DROP INDEX alerts_in_order", "ALTER TABLE vehicles DROP COLUMN standing":
                connection.exec_driver_sql(loss)
    with open_store(place) as store:
        assert layout(store.engine) == whole
        assert "1 of 1 vehicle" in Depot(store).text("/")


@pytest.mark.parametrize("number", [1, 2])
def test_a_store_of_each_format_opens_whole(number, depot, tmp_path, monkeypatch):
    load_fixture(number, tmp_path / "old.db")
    monkeypatch.setattr(time, "time", lambda: 1_767_268_800 + DAY)  # the day after it was written
    with open_store(str(tmp_path / "old.db")) as store:
        old = Depot(store)
        if number > 1:
            assert old.client.get("/").status_code == 401
            old.client.post("/sign-in", data={"name": "foreman", "password": "fixture password"})
            assert "Added foreman" in old.text("/activity")
            assert "Formerly 3" in old.text("/register/vehicle", id="van")
            assert 'value="10000"' in old.get("/programme", group="Vans")
        assert layout(store.engine) == layout(depot.store.engine), "this change to the tables needs a step"
        assert store.name == "0123abcd"
        assert [listed["parts"]["pump"]["consumed"] for listed in old.listed("vehicles")] == [0.92]
        assert [listed["id"] for listed in old.listed("alerts")] == ["a-5", "a-3"]
        assert "bus online Watch alert 5" in old.text("/", q="P0301")
        page = old.text("/vehicle", id="bus")
        for kept in "Inspected, fine", "after 400 h of running", "Pending Replaced", "Applied Learned model":
            assert kept in page
        with store.reading() as connection:
            assert [sample.parts["pump"].consumed for sample in wear_history.of_vehicle(connection, "bus")] == [
                0.5,
                0.92,
            ]
        assert "1 failure" in old.text(old.fit_addresses()[0])
        assert [(vehicle, command["action"]) for vehicle, command in old.sent()] == [("bus", "service")]

        old.hear(alert("bus", 5, "watch"), alert("bus", 6, "ok", kind="fault", subject="P0301", source=0))
        assert len(old.listed("alerts")) == 3
        assert old.vehicle("bus").display_level(time.time()) == "aside"


def test_processes_on_postgresql_take_the_lowest_free_instance_number(new_database):
    url = new_database()
    with (
        open_store(url) as one,
        open_store(url) as other,
        one.instance_number() as first,
        other.instance_number() as second,
    ):
        assert (first, second) == (0, 1)


def test_files_that_cannot_be_a_store_are_refused_and_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database, " * 100)
    with closing(sqlite3.connect(tmp_path / "state.db")) as other:
        other.execute("CREATE TABLE ledger (hours)")
    for name in "notes.txt", "state.db":
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=name), open_store(str(tmp_path / name)):
            pass
        assert (tmp_path / name).read_bytes() == before


def test_one_file_has_one_depot(depot, tmp_path):
    with pytest.raises(InputError, match="another depot"), open_store(str(tmp_path / "fleet.db")):
        pass
