"""When a step in the engine hours or the odometer is believed on board, where the clock is no guide."""

import numpy as np
import pytest
from pytest import approx

from support.rig import Rig

PROFILE = "parts.pump.rate = 1e-5\nparts.tyres.life_km = 1e6"


def stand(rig, counter, values):
    """Ignition on and engine off, with the counter at each of these values for one minute."""
    rig.now += 600
    by_second = np.repeat(values, 60)
    rig.drive((by_second.size - 1) / 3600, 1, engine_speed=0, vehicle_speed=0, **{counter: lambda _: by_second})
    rig.now += 1


def driven():
    """A rig that has run for 0.1 h and 5 km."""
    rig = Rig(PROFILE, live=True)
    rig.drive(0.1, vehicle_speed=50)
    return rig


@pytest.mark.parametrize(("minutes", "booked"), [(1, 0), (2, 0), (3, 40)])
def test_a_step_is_believed_only_in_its_third_minute(minutes, booked):
    rig = driven()
    stand(rig, "engine_hours", [500] * 2 + [540] * minutes + [500] * 4)
    assert rig.part().assumed_hours == approx(booked)


def test_the_three_minutes_must_follow_each_other():
    rig = driven()
    stand(rig, "engine_hours", [500, 540, 540] * 3 + [500])
    assert rig.part().assumed_hours == 0


@pytest.mark.parametrize(("step", "booked"), [(0.05, 0), (0.2, 0.2), (499.5, 499.5), (500.5, 0), (-40, 0)])
def test_engine_hours_are_booked_up_to_500(step, booked):
    rig = driven()
    stand(rig, "engine_hours", [1000] + [1000 + step] * 5)
    assert rig.part().assumed_hours == approx(booked)


@pytest.mark.parametrize(("step", "booked"), [(0.9, 0), (1.5, 1.5), (24_999, 24_999), (25_001, 0), (-400, 0)])
def test_the_odometer_is_booked_up_to_25_000_km(step, booked):
    rig = driven()
    stand(rig, "odometer", [9000] + [9000 + step] * 5)
    assert rig.part("tyres").km == approx(5 + booked)


@pytest.mark.parametrize("values", [[900, 540, 540], [540, 900, 540], [540, 540, 900], [510, 540, 540]])
def test_one_wild_value_among_the_three_is_not_booked(values):
    rig = driven()
    stand(rig, "engine_hours", [500, *values, 540, 540, 540])
    assert rig.part().assumed_hours == approx(40)


def test_a_step_is_booked_whole_when_the_regime_was_known_for_only_some_of_the_recent_running():
    rig = Rig(PROFILE + '\nregimes.road = { default = "average", when.critical = "shake > 1" }', live=True)
    rig.drive(0.1, vehicle_speed=50, shake=0)
    rig.drive(0.1, vehicle_speed=50)
    stand(rig, "odometer", [9000] + [9100] * 4)
    assert (rig.part("tyres").km, rig.part("tyres").hours) == approx((10 + 100, 0.2 + 2))
