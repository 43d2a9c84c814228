"""When the live agent saves, and what it does with commands."""

import json

import pytest
from pytest import approx

from support.agents import stepped_agent
from support.commands import result
from support.rig import DAY, MIDNIGHT, Rig
from wearwatch.runtime.commands import handle
from wearwatch.store import outbox


def saved_seconds(state):
    return result("status", "--state", state)["parts"]["pump"]["hours"] * 3600


def test_at_no_moment_is_more_than_thirty_seconds_unsaved(tmp_path):
    with stepped_agent("parts.pump.rate = 0.001", tmp_path / "bus.db") as bench:
        for second in range(1, 70):
            bench.run(1, engine_speed=1200)
            assert second - 29 <= saved_seconds(tmp_path / "bus.db") <= second


@pytest.mark.parametrize("afterwards", [{}, {"engine_speed": 0}], ids=["silence", "key on"])
def test_all_is_saved_within_seconds_of_the_engine_stopping(tmp_path, afterwards):
    with stepped_agent("parts.pump.rate = 0.001", tmp_path / "bus.db") as bench:
        bench.run(15, engine_speed=1200)
        bench.run(5, **afterwards)
    assert saved_seconds(tmp_path / "bus.db") == approx(14.5, abs=0.6)


def test_a_parked_vehicle_writes_nothing(tmp_path):
    with stepped_agent("parts.pump.rate = 0.001", tmp_path / "bus.db") as bench:
        bench.run(40, engine_speed=1200)
        bench.run(200)
        changes = bench.state.db.total_changes
        bench.run(300, engine_speed=0)
        bench.run(300)
        assert bench.state.db.total_changes == changes


def test_an_alert_is_on_disk_before_anyone_hears_of_it_and_is_not_raised_again(tmp_path):
    with stepped_agent("parts.pump.rate = 100", tmp_path / "bus.db") as bench:
        while not bench.alerts:
            bench.run(1, engine_speed=1200)
    with stepped_agent("parts.pump.rate = 100", tmp_path / "bus.db", MIDNIGHT - 900 * DAY) as again:
        [entry] = [entry for entry in outbox.waiting(again.state.db, "bus") if entry.leaf == "alert"]
        again.run(15, engine_speed=1200)
    assert json.loads(entry.payload)["id"] == bench.alerts[0].id
    assert (bench.levels("pump"), again.levels("pump")) == (["watch"], ["service", "overdue"])


def test_a_service_entered_beside_the_running_agent_clears_its_alert(tmp_path):
    with stepped_agent("parts.pump.rate = 100", tmp_path / "bus.db") as bench:
        bench.run(40, engine_speed=1200)
        assert result("service", "pump", "--state", tmp_path / "bus.db")["parts"]["pump"]["level"] == "ok"
        bench.run(10, engine_speed=1200)
        bench.run(5)
    assert bench.levels("pump") == ["watch", "service", "overdue", "ok"]
    assert saved_seconds(tmp_path / "bus.db") == approx(9, abs=1.5)


def replies(rig, *payloads):
    for payload in payloads:
        handle(rig.persistent, payload if isinstance(payload, bytes) else json.dumps(payload).encode())
    rig.persistent.reload()
    return [json.loads(entry.payload) for entry in outbox.waiting(rig.state.db, "bus") if entry.leaf == "reply"]


SERVICE = {"format": 1, "id": "a1", "action": "service", "part": "pump"}


def test_a_command_that_comes_twice_is_answered_twice_and_applied_once():
    rig = Rig("parts.pump.rate = 0.1")
    rig.drive(1, 60)
    replies(rig, SERVICE)
    rig.drive(2, 4)
    assert [(reply["id"], reply["applied"]) for reply in replies(rig, SERVICE)] == [("a1", True)] * 2
    assert rig.part().hours == approx(2)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"part": "pmup"}, "pump"),
        ({"action": "transmit"}, "action"),
        ({"format": 2}, "upgrade"),
        ({"at": "yesterday"}, "not a time"),
        ({"restoration": 0}, "restoration"),
        ({"action": "record", "value": 3}, "wear"),
        ({"action": "model"}, "needs a model"),
        ({"undo": True}, "no service to undo"),
    ],
)
def test_a_command_that_cannot_be_done_is_answered_with_the_reason(change, why):
    rig = Rig("parts.pump.rate = 0.1")
    rig.drive(1)
    [reply] = replies(rig, SERVICE | change)
    assert (reply["applied"], why in reply["message"], rig.part().hours) == (False, True, approx(1))


def test_rubbish_is_dropped():
    assert replies(Rig(""), b"\xff", b"[]", b'{"id": 7}', b'{"a":' + b"[" * 100_000) == []
