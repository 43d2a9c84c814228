"""Which life a reading belongs to, and how much the part has worn since the last one."""

import numpy as np
from pytest import approx

from support.rig import DAY, HOUR, MIDNIGHT, Rig

PROFILE = """
regimes.road = { default = "average", when.critical = "shake > 1" }
parts.pump.rate.road = { average = 0.001, critical = 0.05 }
parts.pump.wear = { signal = 'compression', new = 3.2, limit = 2.2 }
"""


def test_the_old_parts_readings_in_the_minute_of_a_dated_service_raise_no_alert():
    rig, fitted_seconds = Rig(PROFILE), 50
    rig.command("service", "pump", at=MIDNIGHT + fitted_seconds)
    rig.drive(0.1, 1, shake=0, compression=lambda hours: np.where(hours * HOUR < fitted_seconds, 2.0, 3.1))
    assert (rig.part().consumed, rig.alerts) == (approx(0.1, abs=0.001), [])


def test_wear_since_a_sensor_fell_silent_in_mid_trip_is_the_same_after_a_restart():
    rig = Rig(PROFILE)
    rig.drive(3, 20, shake=0, compression=3.0)
    rig.now += DAY
    rig.drive(3, 20, shake=2, compression=lambda hours: np.where(hours <= 1, 3.0, np.nan))
    rig.now += DAY
    rig.drive(4, 20, shake=0)
    for _ in "before a restart", "and after":
        assert rig.part().wear.age_hours == approx(2 + 4, abs=0.03)
        assert rig.part().consumed == approx(0.2 + 2 * 0.05 + 4 * 0.001, abs=0.002)
        rig.restart()


def test_two_workshop_readings_give_a_part_of_unknown_age_its_pace():
    rig = Rig("parts.pump.wear = { new = 3.2, limit = 2.2 }")
    rig.command("record", "pump", value=2.9)
    rig.drive(25, 20)
    rig.command("record", "pump", value=2.7)
    rig.drive(5, 20)
    assert rig.part().consumed == approx(0.5 + 5 * 0.2 / 25, abs=0.001)


def test_the_running_between_rare_readings_moves_old_ones_out_of_the_window():
    rig = Rig("parts.pump.wear = { signal = 'compression', new = 3.2, limit = 2.2 }")
    rig.drive(12.5, 20, compression=lambda hours: np.select([hours % 1 > 0, hours < 10], [np.nan, 3.1], 2.4))
    assert (rig.part().wear.value, rig.levels()) == (2.4, ["watch"])
