"""Telling people. The clock is the test's, and the webhook and the mail server are real."""

import io
import json
import logging
import time
from datetime import datetime
from datetime import time as TimeOfDay
from pathlib import Path
from unittest import mock

import pytest
import requests

from support.commands import refusal, wait_for
from support.depots import DAY, alert, part, report, setup
from support.listeners import mail_server, webhook
from wearwatch.depot.notifications.composing import compose
from wearwatch.depot.notifications.destinations import read_destinations
from wearwatch.depot.notifications.notices import Notice
from wearwatch.depot.notifications.notifier import Notifier, NotifySettings
from wearwatch.depot.registration import Registration
from wearwatch.depot.store import destinations, vehicles
from wearwatch.formatting import timestamp

NOON = datetime(2026, 3, 2, 12).timestamp()
RED_LAMP = {"kind": "fault", "subject": "SPN 100", "source": 0, "message": "Oil pressure is low"}
MARKUP = "<!channel> <at>Ann</at> <b>*x*</b> [a](b) @everyone"


class Clock:
    def __init__(self):
        self.now, self.notifiers = NOON, []

    def run(self, seconds=60, steps=2):
        """Let this long pass, with the depot's processes at work."""
        for _ in range(steps):
            self.now += seconds / steps
            for notifier in self.notifiers:
                notifier.step(self.now)
            for notifier in self.notifiers:
                notifier.wait_for_senders(30)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "time", lambda: clock.now)
    monkeypatch.setenv("no_proxy", "*")
    return clock


@pytest.fixture
def hook():
    with webhook() as server:
        yield server


@pytest.fixture
def log(caplog):
    """All that reaches the root logger, at any level. `caplog` also listens to loggers that pass nothing on."""
    caplog.set_level(logging.DEBUG)
    handler = logging.StreamHandler(io.StringIO())
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        (tmp_path / "notify").write_text("\n".join(lines))
        return read_destinations(tmp_path / "notify")

    return read


@pytest.fixture
def start(clock, read):
    def start(depot, *urls, processes=1, **settings):
        """Start the depot's notifiers anew."""
        found = read(*urls) if urls else []
        clock.notifiers = [Notifier(depot.store, NotifySettings(found, **settings)) for _ in range(processes)]
        return clock.notifiers[0]

    return start


def lines(hook):
    """The lines of all messages since the last call, up to their first colon."""
    found = [line.partition(":")[0] for message in hook.messages for line in message["message"].split("\n")]
    hook.messages.clear()
    return found


def test_an_alert_is_told_once_at_service_and_again_when_it_is_worse_or_returns(either, hook, start, clock):
    start(either, hook.url, processes=2)
    for sequence, (consumed, level, told) in enumerate(
        [
            (0.75, "watch", []),
            (0.92, "service", ["Service, bus"]),
            (0.95, "service", []),
            (1.1, "overdue", ["Overdue, bus"]),
            (0.0, "ok", []),
            (0.92, "service", ["Service, bus"]),
        ]
    ):
        messages = alert("bus", 2 * sequence + 1, level), report("bus", 2 * sequence + 2, consumed)
        for _ in range(2):
            either.hear(*messages)
            clock.run()
        assert lines(hook) == told, level


def test_the_level_can_be_lowered(depot, hook, start, clock):
    start(depot, hook.url, level="watch")
    depot.hear(alert("bus", 1, "watch"))
    clock.run()
    assert lines(hook) == ["Watch, bus"]


def test_an_alert_known_only_from_a_report_is_told_and_not_again_when_it_comes(depot, hook, start, clock):
    start(depot, hook.url)
    depot.hear(report("bus", 2, 0.95, systems={"cooling": {"level": "service"}}))
    clock.run()
    depot.hear(alert("bus", 1, "service"))
    clock.run()
    assert hook.messages[0]["title"] == "wearwatch: bus: service"
    assert "Pump" in hook.messages[0]["message"]
    assert lines(hook) == ["Service, bus"]


@pytest.mark.parametrize("order", [1, -1])
def test_an_alert_that_cleared_before_it_arrived_is_told(depot, hook, start, clock, order):
    start(depot, hook.url)
    depot.hear(*[alert("bus", 1, "service", **RED_LAMP), alert("bus", 2, "ok", **RED_LAMP)][::order])
    clock.run()
    assert lines(hook) == ["Service, bus"]


def test_turning_it_on_does_not_send_the_past(depot, hook, start, clock):
    depot.hear(report("silent", 1), ago=4 * DAY)
    depot.hear(alert("bus", 1, "service"), report("bus", 2, 0.95))
    start(depot, hook.url, morning=TimeOfDay(6))
    depot.hear(report("bus", 3, 0.96))
    depot.hear(report("unheard of", 9, 1.2, time=timestamp(clock.now - 60)), retained=True)
    clock.run()
    start(depot)
    depot.hear(alert("while off", 1, "service"))
    start(depot, hook.url)
    clock.run()
    assert hook.messages == []


def test_a_storm_becomes_one_message_with_the_worst_first(depot, hook, start, clock):
    start(depot, hook.url)
    for second in range(20):
        depot.hear(*(alert(f"bus-{second}-{n}", 1, "overdue" if second == 19 else "service") for n in range(6)))
        clock.run(1, steps=1)
    clock.run()
    assert [message["title"] for message in hook.messages] == ["wearwatch: 120 vehicles: 6 overdue, 114 service"]
    told = lines(hook)
    assert (told[0], told[-1]) == ("Overdue, bus-19-0", "And 20 more")


def test_a_storm_that_never_pauses_is_told_all_the_same(depot, hook, start, clock):
    start(depot, hook.url)
    for n in range(15):
        depot.hear(alert(f"bus-{n}", 1, "service"))
        clock.run(4, steps=1)
    assert len(hook.messages) == 1


def test_a_message_is_kept_until_it_has_gone_and_no_secret_is_shown(either, place, hook, start, clock, log):
    start(either, hook.url)
    hook.status = 500
    either.hear(alert("bus", 1, "service"))
    clock.run(6, steps=1)
    shown = either.text("/notifications") + either.text("/") + log.getvalue()
    assert "HTTP status 500" in shown
    assert "Messages by JSON are not getting through" in shown
    stored = b"".join(file.read_bytes() for file in Path(place).parent.glob("fleet.db*")).decode("latin-1")
    assert not any(secret in shown + stored for secret in ("hunter2", "s3cret"))
    hook.status = 200
    clock.run(11, steps=1)
    assert lines(hook) == ["Service, bus"]
    assert "not getting through" not in either.text("/")


def test_a_corrected_url_gets_what_was_waiting(either, hook, start, clock):
    start(either, hook.url.replace("hunter2", "wrong"))
    either.hear(alert("bus", 1, "service"))
    start(either, hook.url)
    clock.run()
    assert lines(hook) == ["Service, bus"]


def test_a_service_that_hangs_delays_no_other_and_gets_one_copy(depot, hook, start, clock):
    with webhook() as slow:
        slow.answering.clear()
        start(depot, slow.url, hook.url, processes=2)
        depot.hear(alert("bus", 1, "service"))
        for _ in range(5):
            clock.now += 20
            for notifier in clock.notifiers:
                notifier.step(clock.now)
            wait_for(lambda: hook.messages)
        assert slow.messages == []
        slow.answering.set()
        clock.run(2)
    assert lines(hook) == lines(slow) == ["Service, bus"]


def test_a_message_whose_sender_died_goes_within_a_minute(depot, hook, start, clock):
    start(depot, hook.url)
    depot.hear(alert("bus", 1, "service"))
    with depot.store.writing() as connection:
        [state] = destinations.every(connection)
        assert [destinations.hold(connection, state, clock.now) for _ in range(2)] == [True, False]
    clock.run(50)
    assert lines(hook) == ["Service, bus"]


def test_a_vehicle_that_goes_quiet_is_told_once_each_time_unless_it_is_retired(depot, hook, start, clock):
    start(depot, hook.url)
    depot.hear(report("bus", 1), report("sold", 1))
    with depot.store.writing() as connection, vehicles.changing(connection, ["sold", "boardless"], clock.now) as found:
        found["sold"].registration = Registration(retired_at=clock.now)
    clock.run(2.9 * DAY)
    assert lines(hook) == []
    clock.run(9 * DAY, steps=6)
    assert lines(hook) == ["Gone quiet, bus"]
    depot.hear(report("bus", 2))
    clock.run(9 * DAY, steps=6)
    assert lines(hook) == ["Gone quiet, bus"]


def test_a_date_that_comes_while_parked_is_told(depot, hook, start, clock):
    start(depot, hook.url)
    dated = part(0.85, due_by="calendar", due_date="2026-03-05", start_date="2026-02-13")
    depot.hear(setup("bus"), report("bus", 1, parts={"pump": dated}))
    clock.run(2.5 * DAY, steps=6)
    assert lines(hook) == ["Service, bus"]


def test_a_new_card_and_a_shared_id_are_told_without_the_old_alerts(depot, hook, start, clock):
    depot.hear(alert("bus", 1, "service"), report("bus", 2, 0.95))
    start(depot, hook.url)
    for message, told in [
        (report("bus", 1, 0.01, stream="b"), ["History lost, bus"]),
        (report("bus", 2, 0.02, stream="b"), []),
        (report("bus", 3, 0.96), ["Shared id, bus"]),
        (report("bus", 3, 0.03, stream="b"), []),
    ]:
        depot.hear(message)
        clock.run(120)
        assert lines(hook) == told


def test_each_morning_brings_one_list_unless_nothing_falls_due(either, hook, start, clock):
    either.hear(report("soon", 1, 0.6, hours_per_day=24, parts={"pump": part(0.6, 200)}), report("far", 1, 0.1))
    start(either, hook.url, morning=TimeOfDay(6), processes=2)
    clock.run(17.9 * 3600)
    assert lines(hook) == []
    clock.run(3600, steps=4)
    assert [message["title"] for message in hook.messages] == ["wearwatch: 1 part due within 7 days"]
    assert lines(hook) == ["In 3 days, soon"]
    either.hear(report("soon", 2, 0.0))
    clock.run(DAY)
    assert lines(hook) == []


def test_the_button_sends_a_test_at_once(depot, hook, start, clock):
    assert "Nobody is told" in depot.text("/notifications")
    start(depot, hook.url)
    for hook.status, state in (403, "Failing It answered with HTTP status 403"), (200, "Working"):
        assert depot.submit(depot.get("/notifications"), "test").status_code == 303
        assert "Testing" in depot.text("/notifications")
        clock.run(1, steps=1)
        assert state in depot.text("/notifications")
    clock.run()
    assert [message["title"] for message in hook.messages] == ["wearwatch: a test"]


def test_mail_is_plain_text_and_a_refused_recipient_brings_the_others_no_repeats(depot, start, clock):
    with mail_server() as (port, mails):
        start(depot, f"mailto://127.0.0.1:{port}?from=depot@fleet.test&to=gone@fleet.test,ann@fleet.test")
        depot.hear(alert("büs <1>", 1, "service", message=f"{MARKUP}\r\nOverdue, van: \0no"))
        clock.run(120, steps=4)
    [mail] = mails
    assert (mail["To"], mail["Subject"]) == ("ann@fleet.test", "wearwatch: büs <1>: service")
    assert mail.get_content_type() == "text/plain"
    [line] = mail.get_content().splitlines()
    assert line.startswith(f"Service, büs <1>: {MARKUP}")


@pytest.mark.parametrize(
    "url",
    [
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ",
        "workflows://teams.test/workflow/signature",
        "tgram://123456789:abcdefg_hijklmnop/100?image=no",
        f"discord://{'1' * 24}/{'t' * 64}",
    ],
)
def test_a_vehicles_text_calls_nobody_in_a_chat(read, url):
    [destination] = read(url)
    answer = mock.Mock(status_code=200, content=b"ok", text="ok", headers={})
    with mock.patch.object(requests.Session, "request", return_value=answer) as request:
        assert destination.send(compose([Notice("service", MARKUP, MARKUP, NOON)], 1000)) is None
    sent = json.dumps(json.loads(request.call_args.kwargs["data"]), ensure_ascii=False)
    assert "Ann" in sent
    assert not any(markup in sent for markup in ("<!channel", "<at>", "<b>*", "@everyone"))


def test_a_message_fits_its_service():
    notices = [Notice("service", f"bus-{n}", "x" * 40, NOON) for n in range(9)]
    assert compose(notices, 128).body.split("\n")[1:] == ["And 8 more: see the fleet page."]
    assert compose(notices, 14).body == "Service, bus-0"


def test_a_notify_file_reads_as_people_save_it(tmp_path):
    text = '# nights\r\n\r\n  "json://127.0.0.1/a"  # the pager\r\n#json://127.0.0.1/b\r\njson://127.0.0.1/a\r\n'
    for encoding in "utf-8-sig", "utf-16":
        (tmp_path / "notify").write_bytes(text.encode(encoding))
        assert [(one.line, one.identity) for one in read_destinations(tmp_path / "notify")] == [
            (3, "json://127.0.0.1/a")
        ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("json://127.0.0.1\nslak://hunter2", "line 2"),
        ("slack://hunter2", "line 1"),
        ("hunter2", "line 1"),
        ("json://127.0.0.1/hunter2, json://127.0.0.1/b", "more than one URL"),
        ("# nothing", "no URL"),
    ],
)
def test_a_bad_notify_file_is_named_without_its_secrets(tmp_path, text, cause, log):
    (tmp_path / "notify").write_text(text)
    said = refusal(
        "depot", "--mqtt", "mqtt://127.0.0.1:1", "--store", tmp_path / "s", "--notify-file", tmp_path / "notify"
    )
    assert cause in said
    assert "hunter2" not in said + log.getvalue()


def test_a_depot_in_miles_tells_people_in_miles(depot, start, clock, hook):
    start(depot, hook.url, miles=True)
    clock.run()
    depot.hear(alert("bus", 1, "service", message="Oil: about 1,609 km left."))
    clock.run()
    assert "about 1,000 miles left" in str(hook.messages)
