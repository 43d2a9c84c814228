"""Which alerts are open, and putting them aside."""

import time

from support.depots import DAY, alert, part, report, status
from wearwatch.formatting import timestamp

FAULT = {"kind": "fault", "subject": "P0301", "source": 0}


def open_messages(depot):
    return [alert.message for alert in depot.vehicle("bus").open_alerts]


def display_level(depot):
    return depot.vehicle("bus").display_level(time.time())


def test_a_report_makes_up_for_a_missed_alert_and_for_a_missed_clearing(depot):
    depot.hear(report("bus", 5, parts={"pump": part(0.95, age_known=False)}))
    assert open_messages(depot) == ["Pump: At least 95 % of its life is used, after 950 h. Left: at most 50 h."]
    depot.hear(alert("bus", 4, "service"))
    assert open_messages(depot) == ["alert 4"]
    depot.hear(report("bus", 9, 0.0))
    assert open_messages(depot) == []


def test_an_alert_goes_before_an_older_report(depot):
    depot.hear(report("bus", 1, 1.2), alert("bus", 2, "ok"))
    assert display_level(depot) == "ok"
    depot.hear(report("bus", 3, 0.1), alert("bus", 4, "overdue"))
    assert display_level(depot) == "overdue"


def test_unknown_is_not_healthy_and_clears_nothing(depot):
    depot.hear(status("bus", "online"))
    assert display_level(depot) == "unknown"
    depot.hear(report("bus", 1, parts={"pump": {"level": "unknown"}}))
    assert display_level(depot) == "unknown"
    depot.hear(alert("bus", 2, "service"), report("bus", 3, parts={"pump": {"level": "unknown"}}))
    assert display_level(depot) == "service"


def test_the_fleet_page_shows_the_three_worst_alerts(depot):
    depot.hear(alert("bus", 1, "watch", subject="fan"), alert("bus", 2, "service", subject="belt"))
    depot.hear(alert("bus", 3, "overdue"), alert("bus", 4, "watch", **FAULT))
    assert "alert 3 raised just now alert 2 (service) alert 4 (watch) 1 more alert" in depot.text("/")


def test_what_the_broker_kept_is_no_sign_of_life(depot):
    depot.hear(report("known", 1), ago=4 * DAY)
    kept = report("known", 1), status("known", "online"), report("new", 1, time=timestamp(time.time() - 5 * DAY))
    depot.hear(*kept, retained=True)
    page = depot.text("/", show="quiet")
    assert "known heard 4 days ago" in page
    assert "new heard 5 days ago" in page
    depot.hear(report("known", 2))
    assert "known" not in depot.text("/", show="quiet")


def put_aside(depot, days=2, note="Inspected, fine"):
    return depot.submit(depot.get("/vehicle", id="bus"), "aside", days=days, note=note).status_code


def test_an_alert_put_aside_comes_back_when_its_time_is_up(either, monkeypatch):
    either.hear(alert("bus", 1, "service"), report("bus", 2, 0.92))
    assert put_aside(either) == 303
    either.hear(report("bus", 3, 0.93))
    assert "No vehicle is asking" in either.text("/")
    assert "Inspected, fine" in either.text("/", show="aside")

    later = time.time() + 2 * DAY + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert "1 of 1 vehicle needs the workshop" in either.text("/")


def test_an_alert_put_aside_comes_back_if_it_gets_worse_or_is_raised_anew(depot):
    depot.hear(alert("bus", 1, "watch"))
    put_aside(depot)
    assert display_level(depot) == "aside"
    depot.hear(alert("bus", 2, "service"))
    assert display_level(depot) == "service"
    put_aside(depot)
    depot.hear(alert("bus", 3, "ok"), alert("bus", 4, "watch"))
    assert display_level(depot) == "watch"


def test_only_what_the_foreman_saw_is_put_aside(depot):
    depot.hear(alert("bus", 1, "watch"))
    page = depot.get("/vehicle", id="bus")
    depot.hear(alert("bus", 2, "overdue"))
    depot.submit(page, "aside", days=7, note="fine")
    assert display_level(depot) == "overdue"


def test_putting_aside_needs_a_note_and_a_limit_and_can_be_taken_back(depot):
    depot.hear(alert("bus", 1, "watch"))
    assert put_aside(depot, note=" ") == put_aside(depot, days=1000) == 400
    put_aside(depot)
    put_aside(depot, days=0, note="")
    assert display_level(depot) == "watch"


def test_a_systems_alert_comes_after_its_parts_and_goes_aside_with_them(depot):
    system = {"kind": "system", "subject": "fuel"}
    depot.hear(alert("bus", 1, "service"), alert("bus", 2, "service", subject="filter"))
    depot.hear(alert("bus", 3, "service", **system))
    assert open_messages(depot) == ["alert 2", "alert 1", "alert 3"]
    put_aside(depot)
    assert display_level(depot) == "service"
    depot.hear(alert("bus", 4, "ok"))
    assert display_level(depot) == "aside"
    depot.hear(alert("bus", 5, "overdue", **system))
    assert display_level(depot) == "overdue"
