"""Running that the agent missed."""

import numpy as np
import pytest
from pytest import approx

from support.rig import DAY, Rig

PROFILE = """
regimes.road = { default = "average", when.critical = "shake > 1" }
parts.pump.rate.road = { average = 0.001, critical = 0.003 }
parts.tyres.life_km = 100000
"""


def hour(rig, engine_hours=None, odometer=None):
    """An hour at 50 km/h, half of it on critical road, after a night and a power cycle."""
    rig.now += DAY
    rig.restart()
    counters = {
        "engine_hours": engine_hours and (lambda hours: np.floor((engine_hours + hours) * 20) / 20),
        "odometer": odometer and (lambda hours: odometer + 50 * hours),
    }
    rig.drive(1, vehicle_speed=50, shake=lambda hours: 2 * (hours * 60 % 2 < 1), **counters)


@pytest.mark.parametrize(
    ("first", "second", "km"),
    [((500, None), (511, None), 600), ((None, 9000), (None, 9550), 600), ((500, 9000), (511, 9350), 400)],
)
def test_a_gap_is_booked_once_at_the_recent_mix(first, second, km):
    rig = Rig(PROFILE)
    hour(rig, *first)
    hour(rig, *second)
    rig.restart()
    assert (rig.part().hours, rig.part().assumed_hours) == approx((12, 10), abs=0.1)
    assert rig.part().hazard == approx(12 * 0.002, rel=0.03)
    assert rig.part("tyres").km == approx(km, abs=2)


@pytest.mark.parametrize("counter", [60000, 20])
def test_an_impossible_step_is_not_booked_and_counting_goes_on_from_it(counter):
    rig = Rig(PROFILE)
    for engine_hours in 500, counter, counter + 4:
        hour(rig, engine_hours)
    assert (rig.part().hours, rig.part().assumed_hours) == approx((6, 3), abs=0.1)


def test_a_step_that_does_not_persist_is_not_booked():
    rig = Rig(PROFILE)
    hour(rig, odometer=9000)
    odometer = np.repeat([9050, 0, 9050, 9400, 9050, 37.5, 9050], [60, 90, 60, 25, 60, 546, 60])
    rig.drive(1, engine_speed=0, vehicle_speed=0, odometer=lambda _: odometer)
    assert rig.part("tyres").km == approx(50)


def test_an_odometer_that_reads_a_little_high_books_nothing():
    rig = Rig(PROFILE)
    rig.drive(10, 20, vehicle_speed=50, shake=0, odometer=lambda hours: 9000 + 51.5 * hours)
    assert rig.part().assumed_hours == 0


def test_another_senders_counter_is_not_compared_with_the_first():
    rig = Rig(PROFILE)
    hour(rig, odometer=9000)
    anchors = rig.monitor.changes.checkpoint.anchors
    anchors["odometer:23"] = anchors.pop("odometer:0")
    rig.persistent.save()
    hour(rig, odometer=9400)
    assert rig.part("tyres").km == approx(100)
