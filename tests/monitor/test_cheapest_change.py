"""With a `failure_cost`, a part is called in early enough for its cheapest change."""

import numpy as np
from pytest import approx

from support.rig import Rig

BEST_AGE = 0.563  # of the mean life, for a Weibull shape of 3 and a failure that costs five changes


def rig_with(part):
    return Rig(f"vehicle.lead_hours = 2\n[parts.pump]\nage_hours = 0\nfailure_cost = 5\n{part}")


def test_an_ageing_part_is_called_in_a_lead_before_its_cheapest_age():
    rig = rig_with("life_hours = 20\nweibull_shape = 3")
    rig.drive(5, 30)
    assert rig.part().replace_in_hours == approx(20 * BEST_AGE - 5, abs=0.05)
    rig.drive(5, 30)
    [alert] = rig.alerts
    assert (alert.level, alert.consumed) == ("service", approx(BEST_AGE - 0.1, abs=0.015))
    assert "It is cheapest to change it in " in alert.message


def test_a_guessed_life_only_asks_for_a_watch():
    rig = rig_with("life_hours = 20\nweibull_shape = 3\nplaceholder = true")
    rig.drive(12, 30)
    assert rig.levels() == ["watch"]


def test_a_part_that_fails_at_random_is_inspected_and_never_changed_early():
    rig = rig_with("life_hours = 5")
    rig.drive(5.1, 30)
    assert [round(alert.consumed, 1) for alert in rig.alerts] == [0.7, 0.9, 1]
    assert rig.part().replace_in_hours is None
    assert rig.alerts[-1].message.endswith("Inspect it now, and change it only if it is worn.")


def test_a_measured_part_is_called_in_time_and_a_sound_one_is_not():
    rng = np.random.default_rng(1)
    wear = "wear = { signal = 'air_filter_drop', new = 0, limit = 1, window_hours = 0.5 }"
    wearing, sound = rig_with(wear), rig_with(wear)
    wearing.drive(16, 50, air_filter_drop=lambda hours: hours / 16 + rng.normal(0, 0.01, hours.size))
    sound.drive(16, 50, air_filter_drop=lambda hours: 0.4 + rng.normal(0, 0.05, hours.size))
    called = next(alert for alert in wearing.alerts if alert.level == "service")
    assert 0.4 < called.consumed < 1 - 2 / 16
    assert (sound.alerts, sound.part().replace_in_hours) == ([], None)


def test_a_sound_part_whose_reading_steps_to_half_worn_is_not_called_in():
    rig = rig_with("wear = { signal = 'drop', new = 1, limit = 2, window_hours = 1 }")
    rig.drive(20, 50, drop=lambda hours: np.where(hours > 16, 1.58, 1.0))
    assert rig.part().consumed == approx(0.58) and not rig.alerts
