"""δ from a signal and from the workshop."""

import math

import numpy as np
import pytest
from pytest import approx

from support.rig import DAY, Rig


def cylinders(wear="new = 3.2, limit = 2.2", part=""):
    road = 'regimes.road = { default = "average", when.critical = "shake > 1" }'
    return Rig(f"{road}\n[parts.pump]\n{part}\nwear = {{ signal = 'compression', {wear} }}")


def noisy(level, spread=0.03, seed=1):
    rng = np.random.default_rng(seed)
    return lambda hours: (level(hours) if callable(level) else level) + rng.normal(0, spread, hours.size)


def test_a_workshop_reading_counts_at_once():
    rig = cylinders(part="age_hours = 3000")
    rig.command("record", "pump", value=2.6)
    part = rig.part()
    assert (part.consumed, part.basis, part.hazard) == (approx(0.6), "measured", approx(0.6))
    assert part.wear.failure_probability == approx(0.4512, abs=1e-4)
    assert 1300 < part.remaining_hours < 2000  # steady wear would leave 2,000 h, but most wear speeds up
    assert part.remaining_interval[0] < 2000 < (part.remaining_interval[1] or math.inf)


@pytest.mark.parametrize(
    ("wear", "value", "consumed"),
    [("new = 3.2, limit = 2.2", 3.5, 0), ("new = 3.2, limit = 2.2", 2.0, 1.2), ("new = 2, limit_ratio = 3", 3, 0.25)],
)
def test_wear_goes_up_or_down_is_never_negative_and_may_pass_one(wear, value, consumed):
    rig = cylinders(wear)
    rig.drive(0.1, compression=value)
    assert rig.part().consumed == approx(consumed)


def test_hazard_still_reports_usage_once_wear_is_measured():
    rig = cylinders(part="rate = 0.1")
    rig.drive(2, compression=2.7)
    assert (rig.part().consumed, rig.part().hazard) == approx((0.5, 0.2))


def test_wild_samples_move_nothing_and_a_real_change_is_followed_within_the_window():
    rig = cylinders()
    rig.drive(6, 1, compression=noisy(lambda hours: np.where(np.arange(hours.size) % 60 == 0, 0.1, 3.0)))
    assert (rig.part().consumed, rig.alerts) == (approx(0.2, abs=0.01), [])
    rig.drive(5, 1, compression=noisy(2.4))
    assert (rig.part().consumed, rig.levels()) == (approx(0.8, abs=0.01), ["watch"])


def test_a_rare_signal_is_judged_on_its_last_five_readings_across_power_cycles():
    rig, seen = cylinders(), []
    for value in 0.1, 3.0, 3.0, 3.0, 3.0, 0.1, 3.0, 3.0, 2.4, 2.4, 2.4:
        rig.drive(2, 60, compression=lambda hours, value=value: np.where(hours == 0, value, np.nan))
        rig.restart()
        seen.append((rig.part().level, rig.part().wear.value))
    assert seen[0] == ("unknown", 0.1)
    assert seen[2:9] == [("ok", 3.0)] * 7
    assert seen[-1] == ("watch", 2.4)
    assert rig.levels() == ["watch"]


def test_a_table_of_lone_readings_is_followed():
    rig = cylinders()
    for value in [3.1] * 20 + [2.4] * 3:
        rig.drive(0, engine_speed=None, compression=value)
        rig.now += DAY
    assert rig.part().consumed == approx(0.8)


def test_only_comparable_readings_count():
    rig = cylinders("new = 3.2, limit = 2.2, when = 'coolant_temperature > 60'")
    rig.drive(1, compression=2.0, coolant_temperature=20)
    assert "while coolant_temperature > 60" in rig.part().reason
    rig.drive(0.2, compression=3.0, coolant_temperature=80)
    rig.drive(9, compression=2.0, coolant_temperature=20)
    assert (rig.part().consumed, rig.part().wear.age_hours) == approx((0.2, 9), abs=0.02)


def test_an_upper_quantile_sees_past_the_load():
    rig = cylinders("new = 3.2, limit = 2.2, quantile = 0.9, window_hours = 10")
    rig.drive(25, compression=noisy(lambda hours: np.where(hours % 2 < 0.5, 3.0, 1.8), 0.01))
    assert (rig.part().consumed, rig.alerts) == (approx(0.2, abs=0.02), [])


def test_new_is_learned_once_for_each_life():
    rig = cylinders("new = 'learn', limit_ratio = 0.5")
    rig.drive(3, compression=noisy(4.0))
    rig.drive(12, compression=noisy(3.0))
    for _ in "before a restart", "and after":
        assert (rig.part().consumed, rig.part().wear.new_from_used_part) == (approx(0.5, abs=0.02), True)
        rig.restart()
    rig.command("service", "pump")
    rig.drive(2, compression=noisy(5.0))
    assert (rig.part().wear.new, rig.part().wear.new_from_used_part) == (approx(5, abs=0.02), False)
    rig.command("service", "pump", undo=True)
    assert rig.part().wear.new == approx(4, abs=0.02)


def test_a_back_dated_service_learns_nothing_from_the_old_part():
    rig = cylinders("new = 'learn', limit_ratio = 0.5")
    rig.drive(10, compression=noisy(3.0))
    fitted = rig.now
    rig.drive(12, compression=noisy(4.0))
    rig.command("service", "pump", at=fitted + 1)
    assert rig.part().wear.new == approx(4, abs=0.02)


def test_wear_is_split_by_the_regime_in_which_it_grew():
    rig = cylinders()
    rough = lambda hours: np.minimum(hours, 23.9) // 2 % 2  # noqa: E731
    rig.drive(
        24,
        shake=lambda hours: 2 * rough(hours),
        compression=noisy(lambda h: 3.2 - 0.5 * rough(h).cumsum() / rough(h).sum(), 0.01),
    )
    rig.drive(6, shake=0, compression=noisy(2.7, 0.01))
    for _ in "before a restart", "and after":
        split = rig.part().wear.consumed_by_regime["road"]
        assert split == approx({"average": 0, "critical": 0.5}, abs=0.04)
        assert sum(split.values()) == approx(rig.part().consumed)
        rig.restart()


def test_when_readings_stop_wear_is_carried_forward_by_usage():
    rig = cylinders(part="rate.road = { average = 0.001, critical = 0.02 }")
    rig.drive(5, shake=0, compression=3.0)
    rig.now += DAY
    rig.drive(10, shake=2)
    assert (rig.part().consumed, rig.part().wear.age_hours) == approx((0.4, 10), abs=0.001)
    rig.restart()
    assert rig.part().consumed == approx(0.4, abs=0.001)


def test_with_no_rate_it_is_carried_at_its_own_pace_but_only_if_that_is_known():
    for age, consumed in ("age_hours = 99", 0.55), ("", 0.5):
        rig = cylinders(part=age)
        rig.drive(1)
        rig.command("record", "pump", value=2.7)
        rig.drive(10, 60)
        assert rig.part().consumed == approx(consumed, abs=0.001)


def test_a_reading_stands_until_the_signal_has_spoken_again_and_can_be_undone():
    rig = cylinders()
    rig.drive(1, compression=3.0)
    rig.command("record", "pump", value=1.0)
    assert (rig.part().consumed, rig.levels()) == (approx(2.2), ["overdue"])
    rig.command("record", "pump", undo=True)
    assert (rig.part().consumed, rig.levels()) == (approx(0.2), ["overdue", "ok"])
    rig.command("record", "pump", value=2.9)
    rig.drive(0.1, compression=2.8)
    assert rig.part().consumed == approx(0.4)


def test_steady_wear_gives_time_left_and_due_hours_warns_of_it():
    rig = cylinders("new = 3.2, limit = 2.2, window_hours = 1", "age_hours = 0\nalerts.due_hours = 45")
    rig.drive(50, 20, compression=noisy(lambda hours: 3.2 - hours / 100, 0.01))
    part = rig.part()
    assert 37 < part.remaining_hours < 50
    assert part.remaining_interval[0] < 50 < part.remaining_interval[1]
    [alert] = rig.alerts
    assert (alert.level, alert.consumed) == ("watch", approx(0.42, abs=0.08))
    assert "Pump" in alert.message
    assert "compression is 2." in alert.message
    assert "of running left" in alert.message
