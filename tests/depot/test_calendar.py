"""Calendar intervals fall due at the depot while a vehicle says nothing."""

import time
from datetime import date, timedelta

import pytest

from support.depots import DAY, part, report, setup
from wearwatch.formatting import timestamp

EVERY_100_DAYS = {"parts": {"pump": {"interval": {"days": 100}}}}


def park(depot, days_used, profile=EVERY_100_DAYS):
    """The last report came when 10 of the interval's 100 days were used."""
    start, ago = date.today() - timedelta(days_used), (days_used - 10) * DAY
    dates = {"start_date": str(start), "due_date": str(start + timedelta(100)), "due_by": "calendar"}
    last = report("bus", 1, parts={"pump": part(0.1, **dates, novel=1)}, time=timestamp(time.time() - ago))
    depot.hear(setup("bus", profile), last, ago=ago)


@pytest.mark.parametrize(("days", "level"), [(69, "ok"), (70, "watch"), (99, "service"), (100, "overdue")])
def test_a_parked_bus_has_todays_level(depot, days, level):
    park(depot, days)
    pump = depot.listed("vehicles")[0]["parts"]["pump"]
    assert (pump["level"], pump["consumed"], pump["novel"]) == (level, days / 100, 1)
    assert [alert.level for alert in depot.vehicle("bus").open_alerts] == [level] * (level != "ok")


def test_every_page_shows_it_overdue(either):
    park(either, 120)
    assert "1 of 1 vehicle needs the workshop" in either.text("/")
    assert "Overdue" in either.text("/workshop")
    assert 'wearwatch_vehicle_level{vehicle="bus"} 3' in either.get("/metrics")
    assert 'wearwatch_part_level{part="pump",vehicle="bus"} 3' in either.get("/metrics")


def test_the_profiles_own_rules_count(depot):
    park(depot, 55, EVERY_100_DAYS | {"alerts": {"watch": "consumed >= 0.3", "service": "consumed > 0.5"}})
    assert depot.vehicle("bus").parts["pump"].level == "service"


def test_dates_that_make_no_sense_are_passed_over(depot):
    dates = [("0001-01-01", "9999-12-31"), ("2020-01-01", "2020-01-01"), ("soon", "later"), (None, "2020-01-01")]
    parts = {str(n): part(0.1, start_date=start, due_date=due) for n, (start, due) in enumerate(dates)}
    depot.hear(report("bus", 1, parts=parts, time=None))
    assert depot.vehicle("bus").display_level(time.time()) == "ok"
