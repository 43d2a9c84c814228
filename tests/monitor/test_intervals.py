"""Service intervals: rules in hours, distance and the calendar, whichever comes first."""

import pytest
from pytest import approx

from support.rig import DAY, Rig
from wearwatch.errors import InputError

ROAD = 'regimes.road = { default = "average", when = { dusty = "dust > 1", smooth = "dust < 0" } }'


def serviced(interval, more=""):
    rig = Rig(f"{ROAD}\n[parts.pump]\ninterval = {{ {interval} }}\n{more}")
    rig.drive(0.1, 30, vehicle_speed=50, dust=0)
    rig.command("service", "pump")
    return rig


def drive(rig, hours, kmh=50, dust=0):
    rig.drive(hours, 30, vehicle_speed=kmh, dust=dust)
    return rig.part()


@pytest.mark.parametrize(
    ("kmh", "due_by", "consumed", "km_left", "hours_left"), [(100, "km", 0.4, 600, 6), (20, "hours", 0.2, 920, 16)]
)
def test_whichever_comes_first_counts(kmh, due_by, consumed, km_left, hours_left):
    part = drive(serviced("km = 1000, hours = 20, months = 12"), 4, kmh)
    assert (part.due_by, part.basis, part.age_known, part.due_date) == (due_by, "usage", True, "2027-01-01")
    assert (part.consumed, part.remaining_km, part.remaining_hours) == approx((consumed, km_left, hours_left), 0.02)


def test_an_interval_says_nothing_of_failure():
    rig = serviced("miles = 100")
    part = drive(rig, 3)
    assert (part.hazard, part.failure_probability, part.risk, part.replace_in_hours) == (None,) * 4
    assert rig.alerts[-1].message == (
        "Pump: 90 % of its interval of 100 miles is used, after 90.4 miles. About 15.4 km left. Service it soon."
    )


@pytest.mark.parametrize(("dust", "consumed"), [(2, 0.6), (-1, 0.2)])
def test_severe_service_shortens_hours_and_distance_and_easy_duty_stretches_neither(dust, consumed):
    for interval in "hours = 10", "km = 500":
        part = drive(serviced(interval, "factor.road = { dusty = 3, smooth = 0.5 }"), 2, dust=dust)
        assert part.consumed == approx(consumed, 0.01)
        assert part.remaining_hours == approx(2 / consumed - 2, 0.04)


def test_the_calendar_runs_while_the_vehicle_stands():
    rig = serviced("days = 10, hours = 100")
    rig.now += 11 * DAY
    rig.drive(0.05, engine_speed=0)
    assert (rig.part().due_by, rig.part().remaining_hours, rig.levels()) == ("calendar", 0, ["overdue"])
    assert "it is due on 2026-01-11. Service it now." in rig.alerts[0].message
    rig.command("service", "pump")
    assert (rig.part().level, rig.part().start_date, rig.part().due_date) == ("ok", "2026-01-12", "2026-01-22")


def test_a_month_from_the_31st_ends_on_the_last_of_february():
    rig = serviced("months = 1")
    rig.now += 30 * DAY
    drive(rig, 0.1)
    rig.command("service", "pump")
    assert rig.part().due_date == "2026-02-28"


def test_with_no_service_it_is_counted_from_the_first_data_as_a_lower_bound():
    rig = Rig("parts.pump.interval = { days = 10 }")
    assert rig.part().level == "unknown"
    drive(rig, 0.1)
    rig.now += 5 * DAY
    part = drive(rig, 0.1)
    assert (part.consumed, part.age_known) == (approx(0.5, abs=0.01), False)


def test_a_distance_that_cannot_be_told_is_not_ok():
    rig = Rig("parts.pump.interval = { km = 1000 }")
    rig.drive(1, 30)
    assert (rig.part().level, rig.part().reason) == ("unknown", "no vehicle_speed data")


@pytest.mark.parametrize(("reading", "level", "basis"), [(4, "overdue", "measured"), (10, "watch", "usage")])
def test_beside_a_wear_table_the_worse_level_counts(reading, level, basis):
    rig = serviced("hours = 4", "wear = { new = 10, limit = 5 }")
    drive(rig, 3)
    rig.command("record", "pump", value=reading)
    assert (rig.part().level, rig.part().basis, rig.part().wear.value) == (level, basis, reading)


def test_beside_a_guessed_life_an_interval_is_no_guess():
    part = drive(serviced("hours = 2", "life_hours = 100\nplaceholder = true"), 2.1)
    assert (part.level, part.placeholder, part.hazard) == ("overdue", False, approx(0.021, 0.01))


@pytest.mark.parametrize(
    ("interval", "words"), [("", "needs km, miles"), ("km = 1, miles = 1", "only one"), ("months = 1.5", "whole")]
)
def test_an_interval_that_makes_no_sense_is_refused(interval, words):
    with pytest.raises(InputError, match=words):
        serviced(interval)
