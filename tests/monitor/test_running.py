"""Which vehicles count as running: diesel, hybrid and electric."""

import pytest
from pytest import approx

from support.rig import Rig

PROFILE = """
    parts.pump.rate = 0.001
    parts.oil = { rate = 0.001, runs = "engine_speed > 400" }
"""


@pytest.mark.parametrize("engine_speed", [None, 0, lambda hours: 3000.0 * (hours == 0.1)], ids=["none", "0", "wild"])
def test_an_electric_bus_runs_while_it_drives(engine_speed):
    rig = Rig(PROFILE)
    rig.drive(1, engine_speed=engine_speed, vehicle_speed=lambda hours: 40.0 * (hours < 0.5))
    rig.restart()
    rig.drive(0.5, engine_speed=engine_speed, vehicle_speed=40)
    assert (rig.part().hours, rig.part().km) == approx((1, 40), rel=0.01)
    assert rig.monitor.running_seconds == approx(3600, rel=0.01)
    assert rig.part("oil").hours == approx(0, abs=0.01)


def test_a_hybrid_runs_only_while_its_engine_does_even_after_a_restart():
    rig = Rig(PROFILE)
    rig.drive(1, engine_speed=lambda hours: 1500.0 * (hours < 0.5), vehicle_speed=40)
    rig.restart()
    rig.drive(0.5, engine_speed=0, vehicle_speed=40)
    assert rig.part().hours == approx(0.5, rel=0.01)
    assert rig.monitor.running_seconds == approx(1800, rel=0.01)
