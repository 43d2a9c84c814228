"""Work that is placed by its date, its meters, or a wrong clock; and parts that change their names."""

import json
import time

import pytest
from pytest import approx

from support.rig import DAY, HOUR, MIDNIGHT, Rig
from wearwatch.errors import InputError
from wearwatch.formatting import timestamp
from wearwatch.messages import Model
from wearwatch.store import outbox

PROFILE = "parts.pump.life_hours = 4000\nparts.tyres.life_km = 100000\n"


def driven(profile=PROFILE, meters=True):
    """A rig that has run for 2 h, up to 9,002 h and 420,100 km."""
    rig = Rig(profile)
    counters = {"odometer": lambda hours: 420_000 + 50 * hours, "engine_hours": lambda hours: 9000 + hours}
    rig.drive(2, 5, vehicle_speed=50, **(counters if meters else {}))
    return rig


def lives(rig):
    """The newest message on each life."""
    sent = [json.loads(entry.payload) for entry in outbox.waiting(rig.state.db, "bus") if entry.leaf == "life"]
    return list({life["id"]: life for life in sent}.values())


def test_the_report_has_the_vehicles_meters():
    report = driven().report()
    assert (report.odometer, report.engine_hours) == approx((420_100, 9002))


@pytest.mark.parametrize(("days_before", "known"), [(0.5, True), (700, False)])
def test_the_time_between_a_service_and_the_first_data_is_unknown(days_before, known):
    rig = driven()
    rig.command("service", "pump", at=MIDNIGHT - days_before * DAY)
    assert (rig.part().hours, rig.part().age_known) == (approx(2), known)


def test_an_old_service_leaves_the_age_in_the_profile_standing():
    rig = driven("parts.pump = { life_hours = 4000, age_hours = 3000 }")
    rig.command("service", "pump", at=MIDNIGHT - 700 * DAY)
    assert (rig.part().hours, rig.part().age_known) == (approx(3002), True)


def test_age_km():
    tyres = driven("parts.tyres = { life_km = 100000, age_km = 12000 }").part("tyres")
    assert (tyres.km, tyres.consumed, tyres.age_known) == (approx(12_100), approx(0.121), True)


@pytest.mark.parametrize("is_dated", [True, False])
def test_past_work_gives_the_running_since_and_the_lives_between(is_dated):
    rig = driven()
    for days, km, hours in (200, 400_100, 8502), (700, 330_100, 6502):
        at = MIDNIGHT - days * DAY if is_dated else None
        rig.command("service", "pump", at=at, odometer=km, engine_hours=hours, failed=True)
    assert (rig.part().km, rig.part().hours, rig.part().age_known) == (
        approx(20_000, abs=1),
        approx(500, abs=0.01),
        True,
    )
    [whole] = [life for life in lives(rig) if life["age_known"]]
    assert (whole["odometer"], whole["exposure"]) == (400_100, [{"regimes": {}, "hours": 2000, "km": 70_000}])


def test_hours_from_an_odometer_alone_are_only_a_lower_bound():
    rig = driven()
    for part in "pump", "tyres":
        rig.command("service", part, at=MIDNIGHT - 200 * DAY, odometer=400_100)
    assert (rig.part().hours, rig.part().assumed_hours, rig.part().age_known) == (
        approx(400, abs=0.01),
        approx(398, abs=0.01),
        False,
    )
    assert (rig.part("tyres").km, rig.part("tyres").age_known) == (approx(20_000, abs=1), True)


@pytest.mark.parametrize("at", [None, MIDNIGHT])
def test_a_meter_places_a_service_within_a_drive(at):
    rig = driven()
    rig.command("service", "pump", at=at, odometer=420_075)
    assert (rig.part().km, rig.part().hours) == approx((25, 0.5), rel=0.01)


def test_a_vehicle_with_no_odometer_takes_it_from_its_services():
    rig = driven(meters=False)
    rig.command("service", "tyres", at=MIDNIGHT - 200 * DAY, odometer=90_000)
    assert not rig.part("tyres").age_known
    rig.command("service", "pump", odometer=100_000)
    rig.drive(1, 5, vehicle_speed=50)
    rig.restart()
    assert (rig.part().km, rig.part("tyres").km, rig.part("tyres").age_known) == (approx(50), approx(10_050), True)


def test_a_part_that_is_new_to_the_profile_has_the_running_since_its_service():
    rig = driven()
    rig.restart(PROFILE + "parts.oil.interval.hours = 400")
    rig.command("service", "oil", at=MIDNIGHT + HOUR / 2)
    assert rig.part("oil").hours == approx(1.5)


def test_the_same_work_under_another_id_adds_nothing():
    rig = driven()
    for _ in range(2):
        rig.command("service", "pump", at=MIDNIGHT - 200 * DAY, odometer=400_100)
    assert len(lives(rig)) == 1


@pytest.mark.parametrize(("at", "odometer"), [(MIDNIGHT - 200 * DAY, 430_000), (None, 4_201_000)])
def test_a_reading_above_the_vehicles_own_is_refused(at, odometer):
    with pytest.raises(InputError, match="itself gave 420,100 km"):
        driven().command("service", "pump", at=at, odometer=odometer)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("days_fast", [3, -3])
def test_work_reported_now_takes_effect_now(days_fast, live):
    rig = Rig(PROFILE, live=live)
    rig.now = round(time.time()) + days_fast * DAY
    rig.drive(1, 5)
    rig.command("service", "pump", at=time.time())
    assert rig.part().hours == 0


def test_a_depots_time_is_put_on_the_boards_clock():
    rig = Rig(PROFILE, live=True)
    rig.now = round(time.time()) - 2 * HOUR
    rig.drive(2, 5)
    depots_now = time.time() - 3 * DAY
    rig.command("service", "pump", at=depots_now - HOUR / 2, sent=timestamp(depots_now))
    assert rig.part().hours == approx(0.5, abs=0.02)


def test_a_future_date_does_not_mask_later_work():
    rig = Rig(PROFILE, live=True)
    rig.command("service", "pump", at=time.time() + 300 * DAY)
    rig.now = round(time.time())
    rig.drive(1, 5)
    rig.command("service", "pump", at=time.time(), restoration=0.5)
    assert (rig.part().hours, rig.part().restoration) == (0, 0.5)


GAUGED = "[parts.{}]\nrate = 0.01\nwear = {{ signal = 'compression', new = 3, limit = 2, window_hours = 0.5 }}\n"


def test_a_renamed_part_keeps_its_history_level_model_and_lives():
    rig = Rig(GAUGED.format("pump"))
    rig.drive(1, 5, compression=3)
    rig.command("service", "pump")
    rig.command("model", "pump", model=Model(rate=0.02))
    rig.drive(2, 5, compression=2.05)
    rig.restart()
    before = rig.part()
    rig.alerts.clear()
    for _ in range(2):
        rig.restart(GAUGED.format("feed_pump") + "was = 'pump'")
    assert (rig.part("feed_pump"), before.level, before.learned) == (before, "service", True)
    assert [(alert.subject, alert.level) for alert in rig.alerts] == [("feed_pump", "service")]
    assert [life["part"] for life in lives(rig)] == ["feed_pump"]
    rig.command("service", "pump")  # as from a depot that has not yet heard
    assert rig.part("feed_pump").hours == 0


def test_was_can_be_added_after_the_new_name_has_run():
    rig = Rig(GAUGED.format("pump"))
    rig.drive(2, 5, compression=2.9)
    rig.restart(GAUGED.format("feed_pump"))
    rig.drive(1, 5, compression=2.8)
    rig.restart(GAUGED.format("feed_pump") + "was = 'pump'")
    part = rig.part("feed_pump")
    assert (part.hours, part.consumed, part.doubt) == (approx(3), approx(0.2), None)


def test_was_cannot_name_a_present_part():
    with pytest.raises(InputError, match="still a part"):
        Rig(PROFILE + "parts.pump.was = 'tyres'")
