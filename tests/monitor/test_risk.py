"""Risk: the chance that a part which works now fails within the horizon."""

import math

import pytest
from pytest import approx

from support.rig import Rig

MEASURED = """
vehicle.horizon_hours = 100
parts.pump.wear = { signal = 'compression', new = 3.2, limit = 2.2, window_hours = 0.5 }
"""


def test_a_long_rated_life_does_not_hide_wear_that_is_about_to_reach_its_limit():
    rig = Rig(MEASURED + "parts.pump.rate = 1e-5")
    rig.drive(30, 60, compression=lambda hours: 3.2 - 0.03 * hours)
    assert rig.part().remaining_hours < 20
    assert rig.part().risk > 0.9


def test_good_readings_do_not_hide_a_high_rate_of_random_failure():
    rig = Rig(MEASURED + "parts.pump.rate = 0.002")
    rig.drive(30, 60, compression=lambda hours: 3.2 - 1e-4 * hours)
    assert rig.part().risk == approx(1 - math.exp(-0.002 * 100), abs=0.01)


@pytest.mark.parametrize("shape", [1, 2, 3.5])
def test_an_ageing_part_follows_its_weibull_law(shape):
    rig = Rig(f"vehicle.horizon_hours = 3\nparts.pump = {{ life_hours = 10, weibull_shape = {shape} }}")
    rig.drive(2, 20)
    scale = 10 / math.gamma(1 + 1 / shape)
    hazard_now, hazard_at_horizon = (2 / scale) ** shape, (5 / scale) ** shape
    assert rig.part().failure_probability == approx(1 - math.exp(-hazard_now), rel=0.01)
    assert rig.part().risk == approx(1 - math.exp(hazard_now - hazard_at_horizon), rel=0.01)
    assert rig.part().remaining_hours == approx(8, rel=0.01)
