"""The service book at the depot: loading, exporting, the API, and learning from it."""

import io
import time
from datetime import date, timedelta

import pytest

from support.depots import Depot, hidden_fields, reply, report, setup, words
from support.exchanges import exchange
from support.rig import DAY, Rig
from wearwatch.depot.learning.groups import outlines, with_vehicles
from wearwatch.depot.store.opening import open_store
from wearwatch.depot.web import book_pages

BUS = 'vehicle.id = "bus"\nmqtt.commands = true\nparts.pump.life_km = 50000\n'
BOOK = """Vehicle,Part,Date,Odometer,Failed,Note,By,Cost
Bus,Pump,2021-03-01,100000,no,,,
Bus,Pump,2022-03-01,130000,yes,<i>seized,Ann,120.5
van,Pump,2022-03-01,130000,no,=1+1,,80
van,Pump,,150000,yes,,,
van,,2024-01-01,160000,,,,
"""


def preview(depot, text, **options):
    return depot.submit(depot.get("/book"), "/book/preview", file=(io.BytesIO(text.encode()), "book.csv"), **options)


def load(depot, text, **options):
    page = preview(depot, text, **options)
    assert page.status_code == 200, words(page.text)
    assert depot.submit(page.text, "/book/load").status_code == 303


def driven(odometer):
    rig = Rig(BUS)
    rig.now = time.time() - DAY
    rig.drive(0.2, period=10, vehicle_speed=50, odometer=lambda hours: odometer + 50 * hours)
    return rig


def learned_km(depot):
    with depot.store.reading() as connection:
        [group] = (with_vehicles(connection, outline) for outline in outlines(connection))
    return sorted((round(sum(e.km for e in life.exposure)), life.failed) for life in group.lives if life.age_known)


def test_a_book_reaches_the_board_and_is_learned_from_once(either):
    rig = driven(190_000)
    exchange(rig, either)
    assert "would add 4 services" in words(preview(either, BOOK, add_vehicles="on").text)
    assert not either.listed("work")
    load(either, BOOK, add_vehicles="on")
    exchange(rig, either)
    assert rig.levels() == ["overdue"]
    jobs = {(job["vehicle"], job["odometer"]): job for job in either.listed("work")}
    assert [jobs["bus", 130_000][key] for key in ("note", "cost", "state")] == ["<i>seized", 120.5, "applied"]
    assert [jobs["van", 130_000][key] for key in ("note", "failed", "state")] == ["=1+1", False, "pending"]
    assert "<i>" not in either.get("/book") + either.get("/vehicle", id="bus")
    assert "4 entries · cost 200.50" in either.text("/book")
    assert learned_km(either) == [(30_000, True)]
    either.submit(either.get("/register"), "/register/group", group="All", all="1")
    assert learned_km(either) == [(10_000, False), (20_000, True), (30_000, True)]
    assert "would add 0 services" in words(preview(either, BOOK).text)


def test_an_export_loads_into_another_depot_and_adds_nothing_to_its_own(depot, tmp_path):
    load(depot, BOOK, add_vehicles="on")
    depot.client.post("/api/work", json={"vehicle": "van", "part": "belt", "at": "2024-05-01T23:30:00-08:00"})
    export = depot.get("/book/services.csv")
    assert '"\'=1+1"' in export
    assert "would add 0 services" in words(preview(depot, export).text)
    with open_store(str(tmp_path / "other.db")) as store:
        load(Depot(store), export, add_vehicles="on")
        assert Depot(store).get("/book/services.csv") == export


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("tram,pump,2022-01-01,", "line 3: the register has no vehicle 'tram'"),
        ("bus,pumps,2022-01-01,", "line 3: the profile has no part 'pumps'"),
        ("bus,pump,2999-01-01,", "line 3: 2999-01-01 is in the future"),
        ("bus,pump,2022-01-01,50", "line 3: the odometer runs backwards"),
        ("bus,pump,2022-01-01,90000", "line 3: the odometer cannot have been 90,000 km"),
        ("bus,pump,soon,", "line 3"),
    ],
)
def test_a_wrong_book_names_its_row(depot, row, cause):
    depot.hear(setup("bus"), report("bus", 1, odometer=1000))
    answer = preview(depot, f"vehicle,part,date,odometer\nbus,pump,2021-01-01,100\n{row}\n")
    assert (answer.status_code, cause in words(answer.text)) == (400, True)


def test_the_preview_says_what_the_reader_left_out(depot):
    page = words(preview(depot, BOOK + "Total,,,,,,,200.5\n", add_vehicles="on").text)
    assert "line 7: this row sums up the others" in page


def test_a_book_that_has_become_wrong_or_is_too_large_loads_nothing(depot, monkeypatch):
    address, fields = hidden_fields(preview(depot, BOOK, add_vehicles="on").text, "/book/load")
    depot.hear(report("van", 1, parts={}))
    assert depot.client.post(address, data=fields).status_code == 400
    assert not depot.listed("work") and not depot.vehicle("Bus")
    monkeypatch.setattr(book_pages, "MAX_UPLOAD_BYTES", 100)
    assert "at most 8 MiB" in words(preview(depot, BOOK).text)


def test_a_released_vehicle_is_sent_only_the_work_that_it_can_place(depot):
    depot.hear(setup("bus"), report("bus", 1, time=f"{date.today() - timedelta(9)}T00:00:00Z"))
    rows = f"2021-01-01,100\nbus,pump,{date.today() - timedelta(2)},900"
    load(depot, f"vehicle,part,date,engine_hours\nbus,pump,{rows}\n")
    [(_, command)] = depot.sent()
    assert command["at"] > "2022" and "engine_hours" not in command
    assert "once wearwatch is upgraded" in depot.text("/vehicle", id="bus")


def test_a_service_with_only_an_odometer_keeps_its_place_on_a_new_card(depot):
    rig = driven(190_000)
    exchange(rig, depot)
    load(depot, "vehicle,part,odometer\nbus,pump,130000\n")
    exchange(rig, depot)
    new = driven(190_010)
    exchange(new, depot)
    depot.submit(depot.get("/vehicle", id="bus"), "/vehicle/restore")
    exchange(new, depot)
    assert new.part().km == pytest.approx(60_020, abs=15)
    assert "No date" in depot.text("/book")


def test_refused_work_is_shown_and_can_be_loaded_again(depot):
    depot.hear(setup("bus"), report("bus", 1, time="2020-01-01T00:00:00Z"))
    text = "vehicle,part,date\nbus,pump,2021-01-01\n"
    load(depot, text)
    depot.hear(reply("bus", depot.sent()[0][1], applied=False, text="not today"))
    assert not depot.listed("work")
    assert "Refused not today" in depot.text("/book", refused=1)
    load(depot, text)
    depot.hear(reply("bus", depot.sent()[0][1]))
    assert [job["state"] for job in depot.listed("work")] == ["applied"]


def test_work_is_posted_once_and_listed_at_once(depot):
    depot.hear(setup("bus"), report("bus", 1))
    job = {"vehicle": "bus", "part": "Pump", "at": "2024-03-01", "failed": True, "cost": 9}
    first, second = (depot.client.post("/api/work", json=job) for _ in range(2))
    assert (first.status_code, second.status_code) == (201, 200)
    assert depot.listed("work") == [first.json] == [second.json]
    assert depot.client.post("/api/work", json=first.json).status_code == 200
    assert [(command["part"], command["at"]) for _, command in depot.sent()] == [("pump", "2024-03-01T00:00:00Z")]


def test_bad_work_is_refused_with_its_cause(depot):
    depot.hear(setup("bus"), report("bus", 1))
    for fields, cause in [
        ({"vehicle": "tram"}, "no vehicle 'tram'"),
        ({"vehicle": 7}, "`vehicle`"),
        ({"part": "pumps"}, "did you mean 'pump'"),
        ({"part": None}, "`part`"),
        ({"faild": True}, "did you mean 'failed'"),
        ({"failed": "yes"}, "$.failed"),
        ({"odometer": -1}, "$.odometer"),
        ({"at": "2999-01-01"}, "future"),
        ({"at": "2024-01-01T10:00"}, "is not a time"),
        ({"action": ["model"]}, "service or record"),
        ({"undo": True}, "`undo`"),
        ({"value": 3}, "wear"),
    ]:
        answer = depot.client.post("/api/work", json={"vehicle": "bus", "part": "pump"} | fields)
        assert answer.status_code in (400, 404) and cause in answer.json["error"], fields
    assert not depot.listed("work")


def test_a_service_can_be_undone_and_corrected_while_the_vehicle_is_away(depot):
    rig = driven(1000)
    exchange(rig, depot)
    job = {"part": "pump", "reason": "failed", "at": "2024-03-01T10:00", "odometer": "900", "by": "Ann"}
    depot.submit(depot.get("/vehicle", id="bus"), "/vehicle/service", **job, cost="999")
    depot.submit(depot.get("/vehicle", id="bus"), "/vehicle/undo", target=depot.listed("work")[0]["id"])
    depot.submit(depot.get("/vehicle", id="bus"), "/vehicle/service", **job, cost="99")
    exchange(rig, depot)
    assert [(one["cost"], one["odometer"], one["state"]) for one in depot.listed("work")] == [(99, 900, "applied")]
