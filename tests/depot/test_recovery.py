"""What the depot makes of a new card, an older state, two boards with one id, and messages that never came."""

import json
import time

import pytest

from support.depots import DAY, alert, life, message, reply, report, setup, status
from wearwatch.depot.message_validation import InvalidMessage, read
from wearwatch.depot.store import lives
from wearwatch.formatting import timestamp
from wearwatch.messages import entry_key, understood_fields, work_digest

FAULT = {"kind": "fault", "subject": "P0301", "source": 0}
PROFILE = {"parts": {"pump": {"life_hours": 1000}}}


def days_ago(days):
    return timestamp(time.time() - days * DAY)


def new_setup(stream, sequence=0, **fields):
    return message(
        "setup", "bus", sequence, stream, commands=True, understands=understood_fields(), profile=PROFILE, **fields
    )


def level(depot):
    return depot.vehicle("bus").display_level(time.time())


def page(depot):
    return depot.text("/vehicle", id="bus")


def press(depot, action, **answers):
    return depot.submit(depot.get("/vehicle", id="bus"), action, **answers).status_code


def learned(depot):
    with depot.store.reading() as connection:
        return [one.exposure[0].hours for one in lives.of_part(connection, "pump") if one.age_known]


def swap_card(depot, consumed=1.2):
    depot.hear(report("bus", 900, consumed, time=days_ago(2)))
    depot.hear(new_setup("b"), report("bus", 1, 0.01, stream="b"))


def test_a_new_card_mends_nothing_until_the_part_is_serviced(either):
    swap_card(either)
    either.hear(report("bus", 902, 1.3))  # a late one of the old card's
    assert level(either) == "overdue"
    assert "has a new card" in page(either)
    assert "120 %" in either.text("/")
    assert "bus" in either.text("/workshop")

    either.hear(life("bus", 2, 10, stream="b"), report("bus", 3, 0.0, stream="b"))
    assert level(either) == "ok"
    assert learned(either) == []
    either.hear(life("bus", 4, 0, stream="b", id="service-2", withdrawn=True))
    assert level(either) == "overdue"


def test_a_new_card_is_not_ok_until_someone_says_to_believe_it(depot):
    swap_card(depot, 0.6)
    assert level(depot) == "unknown"
    assert press(depot, "afresh", noticed_at="1.0") == 409
    press(depot, "afresh")
    assert level(depot) == "ok"
    assert depot.vehicle("bus").parts["pump"].consumed == 0.01


def test_a_second_new_card_keeps_what_the_first_lacked(depot):
    swap_card(depot)
    depot.hear(report("bus", 1, 0.0, stream="c"))
    assert depot.vehicle("bus").parts["pump"].consumed == 1.2


def test_a_new_card_is_believed_where_it_finds_worse(depot):
    swap_card(depot, 0.75)
    depot.hear(report("bus", 2, 0.95, stream="b"))
    assert (level(depot), depot.vehicle("bus").parts["pump"].consumed) == ("service", 0.95)


def test_an_old_fault_stands_until_the_new_card_has_run_for_an_hour(depot):
    depot.hear(alert("bus", 9, "service", **FAULT), alert("bus", 10, "watch", kind="agent", subject="disk"))
    for sequence, hours, expected in (1, 0.2, ["P0301"]), (2, 1.1, ["P0301"]), (3, 1.3, []):
        depot.hear(report("bus", sequence, stream="b", raised=[], watched_hours=hours))
        assert [one.subject for one in depot.vehicle("bus").open_alerts] == expected
    assert depot.vehicle("bus").lost is None


def test_one_press_sends_the_history_back_once_and_the_old_figures_stand_until_it_shows(either):
    either.hear(life("bus", 5, 400, time=days_ago(30)))
    swap_card(either)
    shown = either.get("/vehicle", id="bus")
    either.submit(shown, "restore")
    either.submit(shown, "restore")
    [(_, command)] = either.sent()
    assert [one["exposure"][0]["hours"] for one in command["lives"]] == [400, 1200]
    assert [(one["id"], one["failed"]) for one in command["commands"]] == [("service-5", True)]

    either.hear(message("reply", "bus", 7, "b", id=command["id"], applied=True, message="done"))
    assert level(either) == "overdue"
    either.hear(life("bus", 8, 400, stream="b", id="service-5"), report("bus", 9, 1.21, stream="b"))
    assert "has a new card" not in page(either)
    assert learned(either) == [400]


def test_a_board_that_cannot_take_its_history_is_not_offered_it(depot):
    depot.hear(setup("bus", takes_commands=False), report("bus", 9, 1.2), report("bus", 1, stream="b"))
    assert "upgrade wearwatch on the board, and set commands = true" in page(depot)
    assert "/restore" not in depot.get("/vehicle", id="bus")


def test_a_life_is_not_replaced_by_a_board_that_did_not_see_it(depot):
    depot.hear(life("bus", 5, 400, id="book-1"), life("bus", 1, 0.5, stream="b", id="book-1"))
    assert learned(depot) == [400]


@pytest.mark.parametrize(
    "older",
    [
        {"sequence": 5, "time": days_ago(1), "watched_hours": 960},
        {"sequence": 2000, "time": days_ago(1), "watched_hours": 749.9},
        {"sequence": 2000, "time": days_ago(3)},
    ],
)
def test_an_older_state_is_noticed_and_what_it_finds_is_believed(depot, older):
    depot.hear(alert("bus", 899, "ok", **FAULT), report("bus", 900, 0.75, time=days_ago(2), watched_hours=750))
    depot.hear(report("bus", consumed=0.3, **older))
    assert "gone back to an older copy" in page(depot)
    assert level(depot) == "watch"
    depot.hear(alert("bus", older["sequence"] + 1, "service", **FAULT))
    assert level(depot) == "service"
    assert depot.listed("vehicles")[0]["sequence"] == older["sequence"]


def test_a_service_or_an_older_log_is_no_older_state(depot):
    depot.hear(report("bus", 1, 0.5, time=days_ago(2)), report("bus", 2, 0.1, time=days_ago(1)))
    depot.hear(report("bus", 3, 0.2, time=days_ago(9)))
    assert depot.vehicle("bus").lost is None


def test_an_older_state_with_no_clock_is_noticed_once_its_reports_keep_coming(depot):
    depot.hear(report("bus", 900, 0.5), report("bus", 5, 0.9, time="1970-01-01T00:00:00Z"), ago=3600)
    depot.hear(report("bus", 5, 0.9, time="1970-01-01T00:00:00Z"))
    assert depot.vehicle("bus").lost is None
    depot.hear(report("bus", 6, 0.95, time="1970-01-01T01:00:00Z"))
    assert level(depot) == "service"


def test_two_boards_with_one_id_are_named_and_commands_wait_until_it_is_settled(depot):
    depot.hear(new_setup("a"), report("bus", 1), ago=7200)
    depot.hear(report("bus", 1, stream="b"), alert("bus", 2, "service", stream="b", **FAULT), ago=3600)
    depot.hear(report("bus", 2))
    assert "Two boards are using the id bus" in page(depot)
    assert "two boards use this id" in depot.text("/")
    assert level(depot) == "service"
    press(depot, "service", part="pump", reason="failed")
    assert depot.sent() == []

    press(depot, "settle")
    depot.hear(report("bus", 3))
    assert level(depot) == "ok"
    assert [command["action"] for _, command in depot.sent()] == ["service"]


def test_a_cloned_card_is_named(depot):
    for days, sequence in (5, 900), (4, 800), (3, 901):
        depot.hear(report("bus", sequence, time=days_ago(days)))
    assert depot.vehicle("bus").clash is None
    depot.hear(report("bus", 801, time=days_ago(2)))
    assert "as after cloning a card" in page(depot)


def test_another_vin_is_another_vehicle(depot):
    depot.hear(report("bus", 1, vin="WDB1"), report("bus", 1, stream="b", vin="YV32"))
    assert "different VINs: WDB1 and YV32" in page(depot)


def test_a_report_opens_and_clears_the_alerts_of_faults_and_of_the_agent(depot):
    raised = [FAULT | {"level": "service"}, {"kind": "agent", "subject": "disk", "level": "watch"}]
    depot.hear(alert("bus", 1, "watch", **FAULT), report("bus", 3, raised=raised))
    assert [(one.subject, one.level) for one in depot.vehicle("bus").open_alerts] == [
        ("P0301", "service"),
        ("disk", "watch"),
    ]
    assert "red stop lamp" in page(depot)
    depot.hear(report("bus", 9, raised=[]))
    assert level(depot) == "ok"


def test_a_report_of_the_first_release_opens_the_faults_that_are_not_ignored(depot):
    depot.hear(setup("bus", PROFILE | {"alerts": {"ignore_faults": ["p0420"]}}))
    depot.hear(report("bus", 3, faults=[{"code": code, "source": 0} for code in ("P0301", "P0420")]))
    assert [(one.subject, one.level) for one in depot.vehicle("bus").open_alerts] == [("P0301", "watch")]


def test_work_is_asked_for_only_while_it_may_be_lacking(depot):
    keys = [entry_key(f"service-{k}", withdrawn=False) for k in (1, 2)]
    assert depot.hear(new_setup("a"), life("bus", 1, 5), report("bus", 2, work_digest=work_digest(keys[:1]))) == []
    for sequence in 3, 4:
        [(_, payload)] = depot.hear(report("bus", sequence, work_digest=work_digest(keys)))
        assert json.loads(payload)["held"] == keys[:1]
        depot.hear(reply("bus", json.loads(payload)))
    assert depot.hear(report("bus", 5, work_digest=work_digest(keys))) == []


def test_the_api_lists_standing_work_from_every_source_once(either):
    either.hear(setup("bus"), report("bus", 1))
    press(either, "service", part="pump", reason="failed", restoration=50)
    [(_, command)] = either.sent()
    reading = {"id": "r/1", "action": "record", "part": "pump", "at": days_ago(1), "value": 3.5}
    either.hear(reply("bus", command), life("bus", 2, 9, id=command["id"]), life("van", 3, 9), life("van", 4, 9))
    either.hear(life("van", 5, 0, id="service-4", withdrawn=True))
    either.hear(message("reply", "bus", 6, id="r/1", applied=True, message="", work=reading))
    seen, address = [], "/api/work?limit=1"
    while address:
        listing = json.loads(either.get(address))
        seen += [(job["vehicle"], job["failed"], job["restoration"], job["value"]) for job in listing["work"]]
        address = listing["next"]
    assert seen == [("bus", True, 0.5, None), ("bus", False, 1, 3.5), ("van", True, 1, None)]


@pytest.mark.parametrize("wrong", [{"at": "soon"}, {"at": "2026-01-01"}, {"restoration": 0}, {"id": "a\0"}])
def test_senseless_work_is_dropped(wrong):
    work = {"id": "job", "action": "service", "part": "pump", "at": days_ago(1)} | wrong
    with pytest.raises(InvalidMessage):
        read(*message("reply", "bus", 1, id="job", applied=True, message="", work=work))


def test_a_replay_is_sent_the_commands_of_a_vehicle_that_went_offline(depot):
    depot.hear(new_setup("a"), report("bus", 1), status("bus", "offline"))
    press(depot, "service", part="pump", reason="failed")
    assert depot.sent() == []
    depot.hear(new_setup("a", 2))
    assert len(depot.sent()) == 1
