"""A group's service programme: set on the page, previewed, and applied by the vehicle."""

import html
import json
import re
import time

import pytest

from support.depots import report, setup, words
from support.exchanges import exchange
from support.rig import DAY, Rig
from wearwatch.errors import InputError
from wearwatch.runtime.commands import handle

BUS = """
vehicle.id = "bus"
mqtt.commands = true
parts.oil.interval = { hours = 100, months = 12 }
parts.belt = { life_hours = 2, placeholder = true }
parts.pads.wear = { new = 20, limit = 3, unit = "mm" }
limits.hot = { when = "coolant_temperature > 112", hold_seconds = 8 }
"""


@pytest.fixture
def rig():
    rig = Rig(BUS)
    rig.now = time.time() - DAY
    rig.drive(2, period=10, coolant_temperature=90)
    rig.command("record", "pads", value=10)
    return rig


def group(depot):
    depot.submit(depot.get("/register"), "/register/group", group="City", all="1")


def preview(depot, new_part="", **by_part):
    """Fill in the form: for each part, its fields."""
    page = depot.get("/programme", group="City")
    names = [*map(html.unescape, re.findall(r'type="hidden" name="part" value="([^"]*)"', page)), new_part]
    fields = {f"{key}-{names.index(name)}": value for name, own in by_part.items() for key, value in own.items()}
    return depot.submit(page, "/programme/preview", part=names, **fields)


def levels(rig):
    return {name: part.level for name, part in rig.report().parts.items()}


def test_a_programme_does_on_the_vehicle_what_the_preview_said(depot, rig):
    exchange(rig, depot)
    group(depot)
    before = levels(rig)
    page = preview(depot, "mot", oil={"hours": 1.5}, belt={"hours": 50}, pads={"limit": 9}, mot={"months": 6}).text
    assert not depot.sent()
    depot.submit(page, "/programme/send")
    exchange(rig, depot)
    rig.restart()
    assert levels(rig) == {"oil": "overdue", "belt": "ok", "pads": "service", "mot": "ok"}
    for name, level in levels(rig).items():
        assert re.search(rf"bus {name} {before.get(name, 'unknown')} [\d.% ]*{level}", words(page).lower())
    assert rig.part("oil").due_date is None
    assert "1 vehicle. In use" in depot.text("/programme", group="City")

    assert depot.client.post("/api/work", json={"vehicle": "bus", "part": "mot"}).status_code == 201
    exchange(rig, depot)
    assert rig.part("mot").age_known

    depot.submit(depot.get("/register"), "/register/group", group="", all="1")
    exchange(rig, depot)
    assert levels(rig) == before


def test_a_new_card_is_sent_the_programme_and_then_its_history(depot, rig):
    exchange(rig, depot)
    group(depot)
    depot.submit(preview(depot, "wash", oil={"hours": 1.5}, wash={"hours": 1}).text, "/programme/send")
    exchange(rig, depot)
    rig.drive(1.2, period=10)
    exchange(rig, depot)
    new = Rig(BUS)
    new.now = rig.now + 600
    exchange(new, depot)
    depot.submit(depot.get("/vehicle", id="bus"), "/vehicle/restore")
    exchange(new, depot)
    assert (new.part("oil").level, new.part("wash").level) == ("overdue", "overdue")


def test_a_programme_that_a_changed_profile_has_outgrown_is_shown_as_refused(depot, rig):
    exchange(rig, depot)
    group(depot)
    depot.submit(preview(depot, pads={"limit": 9}).text, "/programme/send")
    exchange(rig, depot)
    rig.restart(BUS.replace("new = 20", "new = 8"))
    exchange(rig, depot)
    assert "Refused: the programme: parts.pads.limit: must be below 8" in depot.text("/programme", group="City")


def test_a_released_vehicle_is_named_and_is_sent_it_once_upgraded(depot):
    depot.hear(setup("bus"), report("bus", 1, 0.5))
    group(depot)
    page = preview(depot, pump={"hours": 10}).text
    assert "No level would change" in words(page)
    depot.submit(page, "/programme/send")
    assert not depot.sent()
    assert "Cannot take a programme" in depot.text("/programme", group="City")
    assert "Cannot take a programme" in depot.text("/vehicle", id="bus")
    topic, payload = setup("bus", sequence=2)
    depot.hear((topic, json.dumps(json.loads(payload) | {"understands": {"programme": ["programme"]}}).encode()))
    assert [command["programme"] for _, command in depot.sent()] == [{"parts": {"pump": {"interval": {"hours": 10}}}}]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"oil": {"hours": -1}}, "Oil: the hours"),
        ({"oil": {"months": 1.5}}, "whole months"),
        ({"pads": {"limit": 25}}, "must be below 20"),
        ({"new_part": "mot"}, "needs a name and an interval"),
    ],
)
def test_a_bad_programme_is_refused_on_the_page(depot, fields, cause):
    depot.hear(setup("bus", Rig(BUS).profile.source | {"mqtt": {}}))
    group(depot)
    answer = preview(depot, **fields)
    assert (answer.status_code, cause in words(answer.text)) == (400, True)


def test_a_limits_threshold_can_change_but_not_its_signals(rig):
    with pytest.raises(InputError, match="must keep to the signals coolant_temperature"):
        rig.command("programme", "", programme={"limits": {"hot": "oil_pressure < 1"}})
    rig.command("programme", "", programme={"limits": {"hot": "coolant_temperature > 100", "absent": "x > 1"}})
    rig.drive(0.05, coolant_temperature=105)
    assert rig.levels("hot") == ["service"]


@pytest.mark.parametrize(
    "programme",
    [
        {"buses": {"main": {"poll": True}}},
        {"mqtt": {"url": "mqtt://127.0.0.1"}},
        {"extends": "other.toml"},
        {"parts": {"oil": {"runs": "oil_pressure > 1"}}},
        {"parts": {"oil": {"interval": {"hours": 0}}}},
        {"parts": {"oil": {"interval": {}}}},
        {"lead_hours": -1},
    ],
)
def test_a_vehicle_refuses_all_else(programme):
    rig = Rig(BUS)
    handle(rig.persistent, json.dumps({"format": 1, "id": "p", "action": "programme", "programme": programme}).encode())
    assert not rig.persistent.has_new_events
