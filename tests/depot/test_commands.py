"""Work recorded on a vehicle's page, until its reply comes."""

import time
from datetime import datetime
from unittest.mock import ANY

import msgspec
import pytest

from support.depots import life, message, reply, report, setup, status
from wearwatch.depot.store import commands
from wearwatch.depot.store.commands import RESEND_SECONDS
from wearwatch.messages import Command, ServiceCommand, understood_fields

PROFILE = {"parts": {"pump": {"life_hours": 1000, "wear": {"new": 3, "limit": 2}}}}


def fit(depot, takes_commands=True, now="online"):
    depot.hear(setup("bus", PROFILE, takes_commands), report("bus", 1), status("bus", now))


def record(depot, form="service", **answers):
    usual = {"part": "pump", "reason": "failed"} if form == "service" else {"part": "pump"}
    return depot.submit(depot.get("/vehicle", id="bus"), form, **usual | answers).status_code


def service_record(depot):
    return depot.text("/vehicle", id="bus").partition("Service record")[2].partition("Every part")[0]


def test_commands_wait_for_the_vehicle_and_are_repeated_in_order_until_answered(either):
    fit(either, now="offline")
    record(either)
    record(either, "reading", value="2.9")
    assert either.sent() == []
    assert service_record(either).count("Pending") == 2
    assert "2 commands pending" in either.text("/")

    either.hear(status("bus", "online"))
    sent = either.sent()
    assert [(vehicle, command["action"]) for vehicle, command in sent] == [("bus", "service"), ("bus", "record")]
    assert either.sent() == []
    either.hear(status("bus", "offline"), status("bus", "online"))
    assert either.sent() == sent

    either.hear(reply("bus", sent[0][1]), reply("other", sent[1][1]))
    assert either.sent(later=RESEND_SECONDS + 1) == sent[1:]
    either.hear(reply("bus", sent[1][1], applied=False, text="no such part"))
    assert either.sent(later=10 * RESEND_SECONDS) == []
    assert "Refused Reading of 2.9 no such part" in service_record(either)
    assert "Applied Replaced after a failure" in service_record(either)


def test_a_command_carries_the_time_of_the_work_and_not_of_its_sending(depot):
    fit(depot)
    before = time.time()
    record(depot)
    record(depot, reason="preventive", restoration="70", at="2024-03-02T14:30")
    replaced, repaired = (msgspec.convert(command, Command) for _, command in depot.sent(later=86_400))
    assert before - 1 <= datetime.fromisoformat(replaced.at).timestamp() <= time.time()
    assert datetime.fromisoformat(repaired.at) == datetime(2024, 3, 2, 14, 30).astimezone()
    assert [(command.failed, command.restoration) for command in (replaced, repaired)] == [(True, 1), (False, 0.7)]


def test_a_form_sent_twice_counts_once_unless_its_answers_differ(either):
    fit(either)
    page = either.get("/vehicle", id="bus")
    for value in 2.5, 2.5, 2.6:
        either.submit(page, "reading", part="pump", value=value)
    assert [command["value"] for _, command in either.sent()] == [2.5, 2.6]


@pytest.mark.parametrize(
    ("form", "answers"),
    [
        ("service", {"reason": ""}),
        ("service", {"part": "wings"}),
        ("service", {"restoration": "0"}),
        ("service", {"restoration": "nan"}),
        ("service", {"at": "yesterday"}),
        ("service", {"at": "0001-01-01T00:00"}),
        ("service", {"at": "2999-01-01T00:00"}),
        ("reading", {"value": "2,5"}),
        ("reading", {"value": "inf"}),
    ],
)
def test_a_bad_answer_records_nothing(depot, form, answers):
    fit(depot)
    assert record(depot, form, **answers) == 400
    assert depot.sent() == []


def test_a_vehicle_that_takes_no_commands_is_given_none(depot):
    fit(depot)
    page = depot.get("/vehicle", id="bus")
    depot.hear(setup("bus", PROFILE, takes_commands=False, sequence=2))
    assert depot.submit(page, "service", part="pump", reason="failed").status_code == 409
    assert "commands = true" in depot.text("/vehicle", id="bus")
    assert depot.sent() == []


def test_a_vehicle_with_no_setup_can_be_given_commands(depot):
    depot.hear(report("bus", 1))
    record(depot)
    assert len(depot.sent()) == 1


def test_an_undo_names_its_target_even_one_recorded_on_the_vehicle(depot):
    fit(depot)
    depot.hear(life("bus", 2, 300, id="on-board"))
    assert "Applied Replaced after a failure, recorded on the vehicle after 300 h" in service_record(depot)
    page = depot.get("/vehicle", id="bus")
    assert depot.submit(page, "undo", target="no such work").status_code == 404
    depot.submit(page, "undo", target="on-board")
    [(_, undo)] = depot.sent()
    assert undo.items() >= {"action": "service", "part": "pump", "undo": True, "target": "on-board"}.items()
    assert "Undo pending" in service_record(depot)
    depot.hear(reply("bus", undo))
    assert "Undone" in service_record(depot)


def test_a_service_and_the_life_that_it_ended_are_one_entry(depot):
    fit(depot)
    record(depot)
    [(_, command)] = depot.sent()
    depot.hear(reply("bus", command), life("bus", 5, 300, id=command["id"]))
    assert service_record(depot).count("Pump") == 1


def test_each_vehicle_gets_the_details_of_a_service_that_it_understands(depot):
    details = {"odometer": 1200.0, "engine_hours": 80.0, "note": "Seized", "by": "Workshop", "cost": 90.0}
    profile = {"parts": {"pump": {"life_hours": 1000}}}
    depot.hear(
        setup("old"), message("setup", "new", 0, commands=True, understands=understood_fields(), profile=profile)
    )
    with depot.store.writing() as connection:
        service = ServiceCommand(format=1, id="job", part="pump", failed=True, **details)
        commands.add(connection, ["old", "new"], service, 0)
    plain = {"action": "service", "format": 1, "id": "job", "part": "pump", "failed": True}
    assert dict(depot.sent()) == {"old": plain, "new": plain | details | {"sent": ANY}}
    assert depot.vehicle("old").understands("model", "model.curves")
    assert not depot.vehicle("old").understands("service", "note")
