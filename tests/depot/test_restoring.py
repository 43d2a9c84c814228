"""A vehicle and the depot, each rebuilt from the other."""

import json
import time

import msgspec
import pytest

from support import candump
from support.brokers import broker, needs_mosquitto, url
from support.commands import result, wait_for
from support.depots import Depot, fetch
from support.exchanges import exchange, waiting
from support.rig import DAY, HOUR, Rig
from wearwatch.depot.serve import running_depot
from wearwatch.depot.store import commands, lives
from wearwatch.depot.store.opening import open_store
from wearwatch.link.broker import Broker
from wearwatch.messages import Model, ModelCommand, ServiceCommand
from wearwatch.runtime import outbox_relay
from wearwatch.runtime.commands import handle
from wearwatch.store import file
from wearwatch.store.state import State

VEHICLE = """
vehicle.id = "bus"
mqtt.commands = true
regimes.road = { default = "average", when.critical = "road_roughness > 1" }
"""
PUMP = VEHICLE + "parts.pump.rate.road = { average = 0.05, critical = 0.2 }\n"


def drive(rig, hours, **signals):
    rig.drive(hours, period=10, **signals)


def new_card(old, profile):
    new = Rig(profile)
    new.now = old.now + 3 * DAY
    return new


def restore(rig, depot):
    exchange(rig, depot)
    assert depot.submit(depot.get("/vehicle", id="bus"), "restore").status_code == 303
    exchange(rig, depot)
    assert depot.vehicle("bus").lost is None


def known_lives(depot):
    with depot.store.reading() as connection:
        found = lives.of_part(connection, "pump")
    return [round(sum(one.hours for one in life.exposure), 2) for life in found if life.age_known][::-1]


def send(depot, command):
    with depot.store.writing() as connection:
        commands.add(connection, ["bus"], command, time.time())


def test_a_new_card_goes_on_as_the_old_one_would_have(depot):
    old = Rig(PUMP)
    for hours, fields in (1, {}), (2, {"failed": True}), (1, {"restoration": 0.5}):
        drive(old, hours)
        old.command("service", "pump", **fields)
    old.command("service", "pump", undo=True, target=old.command("service", "pump"))
    drive(old, 1, road_roughness=2)
    drive(old, 2, road_roughness=0)
    send(
        depot,
        ModelCommand(
            format=1, id="learned", part="pump", model=Model(rate={"road": {"average": 0.1, "critical": 0.3}})
        ),
    )
    exchange(old, depot)

    new = new_card(old, PUMP)
    old.now = new.now
    for rig in old, new:
        drive(rig, 0.5, road_roughness=0)
    restore(new, depot)
    new.restart()
    for field in "consumed", "hours", "restoration":
        assert getattr(new.part(), field) == pytest.approx(getattr(old.part(), field), rel=1e-4), field
    assert new.part().age_known
    assert new.part().learned
    assert new.part().level == depot.vehicle("bus").display_level(time.time()) == "overdue"

    new.command("service", "pump")
    exchange(new, depot)
    assert known_lives(depot) == [2, 1, 3.5]
    assert len(depot.listed("work")) == 4


@pytest.mark.parametrize(("on_old_card", "keeps_was"), [(True, True), (True, False), (False, True)])
def test_a_renamed_part_gets_its_history_back(depot, on_old_card, keeps_was):
    renamed = VEHICLE + "parts.feed_pump.rate = 0.05\n"
    was = "parts.feed_pump.was = 'pump'"
    old = Rig(VEHICLE + "parts.pump.rate = 0.05")
    drive(old, 2)
    old.command("service", "pump")
    drive(old, 1)
    send(depot, ModelCommand(format=1, id="learned", part="pump", model=Model(rate=0.1)))
    exchange(old, depot)
    if on_old_card:
        old.restart(renamed + was)
        exchange(old, depot)
    new = new_card(old, renamed + was if keeps_was else renamed)
    drive(new, 0.5)
    restore(new, depot)
    part = new.part("feed_pump")
    assert (part.hours, part.age_known, part.learned) == (pytest.approx(1.5, abs=0.01), True, True)


def test_a_life_that_the_new_card_ended_is_learned_only_once_it_is_whole(depot):
    profile = PUMP + "parts.pump.age_hours = 5"
    old = Rig(profile)
    drive(old, 2)
    exchange(old, depot)
    new = new_card(old, profile)
    drive(new, 1)
    new.command("service", "pump", failed=True)
    exchange(new, depot)
    assert known_lives(depot) == []
    restore(new, depot)
    assert known_lives(depot) == [8]
    assert new.part().hours == 0


def test_an_older_state_gets_back_what_it_missed_and_counts_no_hour_twice(depot):
    old = Rig(PUMP)
    old.command("service", "pump", at=old.now)
    drive(old, 1)
    copy = State(file.in_memory(old.state.db))
    drive(old, 1)
    service = old.command("service", "pump")
    drive(old, 2)
    exchange(old, depot)

    older = Rig(PUMP, copy)
    older.now = old.now + DAY
    drive(older, 0.5)
    restore(older, depot)
    assert older.part().hours == pytest.approx(2.5, abs=0.01)
    older.command("service", "pump", undo=True, target=service)
    assert older.part().hours == pytest.approx(4.5, abs=0.01)
    older.command("service", "pump", at=old.now - HOUR)
    assert older.part().hours == pytest.approx(1.5, abs=0.01)


def test_the_meters_add_only_the_running_that_neither_card_saw(depot):
    profile = VEHICLE + "parts.pump.life_hours = 100"
    old = Rig(profile)
    drive(old, 1, engine_hours=lambda hours: 1000 + hours)
    old.command("service", "pump", engine_hours=1001)
    drive(old, 3, engine_hours=lambda hours: 1001 + hours)
    exchange(old, depot)
    new = new_card(old, profile)
    drive(new, 1, engine_hours=lambda hours: 1010 + hours)
    restore(new, depot)
    assert new.part().hours == pytest.approx(10, abs=0.1)


def test_a_calendar_interval_keeps_its_date(depot):
    profile = VEHICLE + "parts.pump.interval.days = 10"
    old = Rig(profile)
    drive(old, 0.1)
    exchange(old, depot)
    new = new_card(old, profile)
    drive(new, 0.1)
    restore(new, depot)
    assert new.part().due_date == old.part().due_date == "2026-01-11"


@pytest.mark.parametrize("age", ["", "parts.pump.age_hours = 300\nparts.pump.life_hours = 1000"])
def test_a_worn_part_is_not_learned_as_new_again(depot, age):
    profile = (
        VEHICLE
        + f'parts.pump.wear = {{ signal = "oil_temperature", new = "learn", limit = 120, window_hours = 0.5 }}\n{age}'
    )
    old = Rig(profile)
    drive(old, 1, oil_temperature=100)
    drive(old, 2, oil_temperature=110)
    exchange(old, depot)
    new = new_card(old, profile)
    drive(new, 1, oil_temperature=110)
    restore(new, depot)
    assert new.part().wear.new == 100
    assert new.part().consumed == pytest.approx(old.part().consumed, abs=0.01)


def test_workshop_readings_come_back_with_their_age(depot):
    profile = VEHICLE + "parts.pump = { life_hours = 20, wear = { new = 20, limit = 0 } }"
    old = Rig(profile)
    old.command("service", "pump", at=old.now)
    for value in 18, 16:
        drive(old, 1)
        old.command("record", "pump", value=value)
    drive(old, 1)
    exchange(old, depot)
    new = new_card(old, profile)
    restore(new, depot)
    assert new.part().consumed == pytest.approx(old.part().consumed, abs=0.01)


@pytest.mark.parametrize("takes_commands", ["true", "false"])
def test_work_that_the_depot_never_got_is_sent_again(depot, takes_commands):
    rig = Rig(PUMP.replace("true", takes_commands) + "parts.pump.wear = { new = 9, limit = 1 }")
    undone = rig.command("service", "pump")
    exchange(rig, depot)
    rig.command("service", "pump", undo=True, target=undone)
    rig.command("service", "pump", restoration=0.5, note="Seized")
    drive(rig, 1)
    rig.command("record", "pump", value=4)
    rig.command("service", "pump", failed=True)
    waiting(rig)

    for _ in range(2):
        exchange(rig, depot)
    work = sorted((job["action"], job["failed"], job["note"]) for job in depot.listed("work"))
    assert work == [("record", False, None), ("service", False, "Seized"), ("service", True, None)]
    assert known_lives(depot) == [1]


@pytest.mark.parametrize(
    "wrong", [{"at": None}, {"part": "pomp"}, {"lives": [{"began_with": None, "start": 0, "age_known": True}]}]
)
def test_a_senseless_restore_is_refused_whole(wrong):
    rig = Rig(PUMP)
    service = msgspec.to_builtins(ServiceCommand(format=1, id="job", part="pump"))
    command = {"format": 1, "id": "r", "action": "restore", "part": "pump", "at": "2026-01-01T00:00:00Z"}
    handle(rig.persistent, json.dumps(command | {"commands": [service]} | wrong).encode())
    rig.persistent.reload()
    assert json.loads(waiting(rig)[0][1])["applied"] is False
    assert rig.monitor.last_event == 0


@needs_mosquitto
def test_a_replay_takes_commands_only_if_it_keeps_a_state(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox_relay, "COMMAND_WAIT_SECONDS", 1.5)
    (tmp_path / "bus.toml").write_text(PUMP + 'buses.main.interface = "virtual"')
    candump.write(tmp_path / "bus.log", candump.running(60))
    place = str(tmp_path / "fleet.db")
    with open_store(place) as store:
        send(Depot(store), ServiceCommand(format=1, id="job", part="pump"))
    with broker() as port, running_depot(Broker("127.0.0.1", port), place) as address:
        replay = "replay", tmp_path / "bus.log", "--profile", tmp_path / "bus.toml", "--mqtt", url(port)
        assert not result(*replay)["parts"]["pump"]["age_known"]
        wait_for(lambda: result(*replay, "--state", tmp_path / "bus.db")["parts"]["pump"]["age_known"])
        wait_for(lambda: json.loads(fetch(f"{address}api/work"))["work"])
