"""The register: adding, grouping, retiring and renaming vehicles."""

import time
from datetime import date, timedelta

import pytest

from support.depots import alert, life, message, reply, report, setup, status, words
from wearwatch.depot.store import schema
from wearwatch.messages import understood_fields


def add(depot, id, **fields):
    return depot.submit(depot.get("/register"), "/register/add", new_id=id, **fields)


def rename(depot, old, new, **fields):
    return depot.submit(depot.get("/register/vehicle", id=old), "/register/rename", new_id=new, **fields)


def service(depot, id, part="pump", **fields):
    return depot.client.post("/api/work", json={"vehicle": id, "part": part, **fields})


def vehicles_named(depot):
    """Every vehicle that any table has a row for."""
    tables = [table for table in schema.metadata.sorted_tables if "vehicle" in table.c]
    with depot.store.reading() as connection:
        return {row.vehicle for table in tables for row in connection.execute(table.select())} - {None}


def test_an_added_vehicle_is_found_and_its_text_stays_text(depot):
    add(depot, "van-1", plate="<b>AB 12", model="=cmd()", vin="wdb123", odometer="1500", group="Vans")
    page = depot.get("/register", q="ab 12")
    assert "<b>AB" not in page
    assert "van-1 no board Vans =cmd() <b>AB 12 WDB123 1,500 km" in words(page)
    assert '"van-1","Vans","\'=cmd()"' in depot.get("/register/vehicles.csv")
    assert "van-1" not in depot.text("/", show="quiet")
    assert "already" in add(depot, "van-1").text


@pytest.mark.parametrize(
    "fields", [{"id": "a/b"}, {"id": " "}, {"id": "a", "odometer": "nan"}, {"id": "a", "vin": "x" * 81}]
)
def test_a_bad_entry_is_refused(depot, fields):
    assert add(depot, **fields).status_code == 400
    assert "0 vehicles in service" in depot.text("/register")


def test_a_retired_vehicle_is_in_no_list_but_is_learned_from(depot):
    depot.hear(setup("bus"), life("bus", 1, 300), report("bus", 2, 1.2))
    service(depot, "bus")
    depot.submit(depot.get("/register/vehicle", id="bus"), "/register/retire")
    depot.hear(report("bus", 3, 1.3))
    assert "No vehicles yet" in depot.text("/")
    assert '"bus"' not in depot.get("/metrics") + depot.get("/api/vehicles") + depot.get("/workshop/due.csv")
    assert not depot.sent()
    assert depot.fit_addresses()
    depot.submit(depot.get("/register/vehicle", id="bus"), "/register/retire", back="1")
    assert "1 of 1 vehicle needs" in depot.text("/")
    assert len(depot.sent()) == 1


def test_a_renamed_vehicle_keeps_all_and_is_followed_to_its_new_topic(either):
    either.hear(setup("old"), life("old", 1, 300), alert("old", 2, "overdue"), report("old", 3, 1.2))
    service(either, "old")
    rename(either, "old", "new")
    either.hear(report("old", 4, 1.3))
    assert vehicles_named(either) == {"new"}
    assert [(one["vehicle"], one["parts"]["pump"]["consumed"]) for one in either.listed("vehicles")] == [("new", 1.3)]
    assert [one["vehicle"] for one in either.listed("alerts")] == ["new"]
    assert [topic for topic, _ in either.sent()] == ["old"]

    either.hear(status("old", "offline"), status("new", "online"), setup("new", sequence=5))
    either.hear(status("old", "offline"), report("old", 4, 1.3), retained=True)
    [(topic, command)] = either.sent()
    either.hear(reply("new", command))
    assert (topic, either.vehicle("new").online, either.vehicle("old")) == ("new", True, None)
    assert [one["state"] for one in either.listed("work")] == ["applied", "applied"]


def test_a_board_that_was_renamed_first_is_offered_for_joining(either):
    either.hear(setup("old"), life("old", 1, 300), report("old", 2, 0.5), ago=60)
    service(either, "old")
    either.hear(setup("new", sequence=3), life("new", 4, 300, id="service-1"), report("new", 5, 0.6))
    question = either.submit(either.get("/register"), "/register/rename")
    assert either.vehicle("old")
    either.submit(question.text, "/register/rename")
    assert [one["parts"]["pump"]["consumed"] for one in either.listed("vehicles")] == [0.6]
    assert len(either.listed("work")) == 2
    assert [topic for topic, _ in either.sent()] == ["new"]


def test_joining_with_a_new_card_does_not_mend_the_vehicle(depot):
    depot.hear(report("old", 1, 1.2), ago=600)
    depot.hear(report("new", 1, 0.01, stream="b"))
    rename(depot, "old", "new", join="1")
    assert depot.vehicle("new").display_level(time.time()) == "overdue"


@pytest.mark.parametrize("retired", ["old", "new"])
def test_joining_with_a_retired_entry_does_not_silence_the_vehicle(depot, retired):
    depot.hear(report("old", 1, 1.1), ago=600)
    depot.hear(report("new", 2, 1.2))
    depot.submit(depot.get("/register/vehicle", id=retired), "/register/retire")
    rename(depot, "old", "new", join="1")
    assert depot.vehicle("new").display_level(time.time()) == "overdue"


def test_a_fleet_number_can_be_given_to_another_vehicle(depot):
    depot.hear(report("17", 1, 1.2))
    rename(depot, "17", "17 (sold)")
    assert "still uses the id" in add(depot, "17").text
    depot.submit(depot.get("/register/vehicle", id="17 (sold)"), "/register/retire")
    add(depot, "17")
    depot.hear(report("17", 1, 1.2), retained=True)
    depot.hear(report("17", 1, 0.1, stream="b"))
    assert depot.vehicle("17").display_level(time.time()) == "ok"


def test_a_vehicle_with_no_board_falls_due_by_its_book(either):
    add(either, "van", group="Vans")
    form = {"part": "Engine oil", "distance-0": "10000", "days-0": "100"}
    preview = either.submit(either.get("/programme", group="Vans"), "/programme/preview", **form)
    either.submit(preview.text, "/programme/send")

    def level():
        return either.vehicle("van").parts["engine_oil"].level

    assert level() == "unknown"
    service(either, "van", "Engine oil", at=str(date.today() - timedelta(101)), odometer=1000)
    assert level() == "overdue"
    assert "Engine oil" in either.text("/workshop") and "Overdue" in either.text("/")
    service(either, "van", "engine_oil", odometer=5000)
    assert level() == "ok"
    either.submit(either.get("/register/vehicle", id="van"), "/register/describe", group="Vans", odometer="14500")
    assert level() == "service"
    page = either.get("/vehicle", id="van")
    either.submit(page, "/vehicle/undo", target=max(either.listed("work"), key=lambda job: job["at"])["id"])
    assert level() == "overdue"
    assert not either.sent()


def test_an_old_odometer_does_not_vouch_for_a_part_and_a_first_board_gets_the_work(depot):
    add(depot, "van", group="Vans")
    form = {"part": "pump", "distance-0": "10000"}
    depot.submit(depot.submit(depot.get("/programme", group="Vans"), "/programme/preview", **form).text, "/send")
    service(depot, "van", at=str(date.today() - timedelta(100)), odometer=1000)
    assert "last entered on" in depot.text("/", show="unknown")
    depot.submit(depot.get("/register/vehicle", id="van"), "/register/describe", group="Vans", odometer="2000")
    assert "van" in depot.text("/", show="ok")
    depot.hear(message("setup", "van", 0, commands=True, profile={}, understands=understood_fields()))
    assert [command["action"] for _, command in depot.sent()] == ["programme", "service"]
