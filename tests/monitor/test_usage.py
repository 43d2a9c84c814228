"""Exposure, regimes and the laws."""

import math

import numpy as np
import pytest
from pytest import approx

from support.rig import DAY, Rig

ROAD = """
[regimes.road]
default = "average"
when = { critical = "shake > 1" }
"""
SHOCKS = ROAD + "[parts.pump]\nrate.road = { average = 0.01375, critical = 0.035 }\n"


def test_hazard_is_the_sum_of_rate_times_hours():
    rig = Rig(SHOCKS)
    rig.drive(10, shake=2)
    rig.drive(20, shake=0)
    part = rig.part()
    assert (part.hazard, part.failure_probability) == approx((0.625, 0.4647), abs=1e-4)
    assert part.hours_by_regime == {"road": approx({"average": 20, "critical": 10})}
    assert (part.consumed, part.basis, part.assumed_hours, part.age_known) == (approx(0.625), "usage", 0, False)


def test_time_left_and_risk_follow_the_recent_mix():
    rig = Rig(ROAD + "[parts.pump]\nrate.road = { average = 0.0001, critical = 0.001 }")
    rig.drive(100, 60, shake=0)
    rig.drive(100, 60, shake=2)
    lately = 1 / (1 + math.exp(-0.5))
    rate = 0.001 * lately + 0.0001 * (1 - lately)
    for _ in "before a restart", "and after":
        assert rig.part().remaining_hours == approx((1 - 0.11) / rate, rel=0.005)
        assert rig.part().risk == approx(1 - math.exp(-24 * rate), rel=0.005)
        rig.restart()


@pytest.mark.parametrize(
    ("keys", "consumed", "hazard"),
    [
        ("life_hours = 4", 0.5, 0.5),
        ("life_km = 400", 0.3, 0.3),
        ("rate = 0.01, count = 35", 0.7, 0.7),
        ("life_hours = 4, age_hours = 1", 0.75, 0.75),
        ("life_hours = 4, factor.road.critical = 1.5", 0.75, 0.75),
        ("life_hours = 4, weibull_shape = 2", 0.5, math.pi / 16),
        ("life_hours = 4, weibull_shape = 2, count = 4", 1.0, math.pi / 4),
        ("life_hours = 2, normal_variation = 0.2", 1.0, math.log(2)),
    ],
)
def test_ways_to_give_a_life(keys, consumed, hazard):
    rig = Rig(f"parts.pump = {{ {keys} }}\n{ROAD}")
    rig.drive(2, shake=2, vehicle_speed=60)
    assert (rig.part().consumed, rig.part().hazard) == approx((consumed, hazard))


def test_the_first_true_condition_wins_and_a_short_change_is_passed_over():
    when = 'when = { worst = "shake > 2", bad = "shake > 1" }'
    rig = Rig(f'parts.pump.rate = 1\n[regimes.road]\ndefault = "good"\nhold_seconds = 10\n{when}')
    shake = np.repeat([0, 3, 0, 3, 0, 1.5, 0], [100, 9, 100, 50, 100, 30, 101])
    rig.drive(489 / 3600, 1, shake=lambda _: shake)
    assert rig.part().hours_by_regime["road"] == approx({"good": 409 / 3600, "worst": 50 / 3600, "bad": 30 / 3600})


def test_a_regime_is_taken_up_again_at_once_after_a_spell_that_cannot_be_told():
    rig = Rig('parts.pump.rate = 1\nregimes.road = { default = "good", when.bad = "shake > 1", hold_seconds = 10 }')
    rig.drive(399 / 3600, 1, shake=lambda _: np.repeat([2, np.nan, 2], [100, 200, 100]))
    blind = 200 - 4 - 10  # the last value holds for 5 s, and then the regime for 10
    assert rig.part().hours_by_regime["road"]["good"] * 3600 == approx(10 + blind)


def test_time_when_the_regime_cannot_be_told_is_assumed_only_where_it_matters():
    rig = Rig(SHOCKS + "[parts.belt]\nrate = 0.001")
    rig.drive(1, shake=2)
    rig.drive(2)
    assert (rig.part().hazard, rig.part().assumed_hours) == approx((0.035 + 2 * 0.01375, 2))
    assert rig.part("belt").assumed_hours == 0


def test_a_worn_part_speeds_its_neighbour():
    rig = Rig("""
        regimes.damping = { default = "sound", when.weak = "shocks.consumed > 0.5" }
        parts.shocks.rate = 0.25
        parts.pump = { rate = 0.01, factor.damping.weak = 3 }
    """)
    rig.drive(4)
    assert rig.part().hours_by_regime["damping"] == approx({"sound": 2 + 1 / 60, "weak": 2 - 1 / 60})
    assert rig.part().hazard == approx(0.08, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("rate = 1, runs = 'not oil_pressure < 100'", "no oil_pressure data"),
        ("rate = 1, runs = 'engine_speed > 5000', age_hours = 0", "not yet seen running"),
        ("life_km = 100", "no vehicle_speed data"),
        ("wear = { new = 1, limit = 2 }", "wearwatch record"),
        ("wear = { new = 1, limit = 2, signal = 'compression' }", "no compression data"),
    ],
)
def test_a_part_with_no_data_is_unknown_and_says_why(keys, reason):
    rig = Rig(f"parts.pump = {{ {keys} }}")
    rig.drive(1)
    part = rig.part()
    assert (part.level, part.consumed, part.failure_probability, part.risk, rig.alerts) == (
        "unknown",
        None,
        None,
        None,
        [],
    )
    assert reason in part.reason


def test_a_value_goes_stale_after_five_seconds_or_three_periods():
    for period, held in (1, 5), (10, 30), (30, 60):
        rig = Rig("parts.pump.rate = 1")
        rig.drive(1, period, engine_speed=lambda hours: np.where(hours <= 0.5, 900, np.nan), shake=0)
        first_gap = max(period - 5, 0)  # the period is not known until the second sample
        assert rig.part().hours * 3600 == approx(1800 + held - first_gap)


@pytest.mark.parametrize("step", [DAY, -DAY, -3000 * DAY, -20000 * DAY])
def test_silence_and_steps_of_the_clock_add_and_lose_nothing(step):
    rig = Rig("parts.pump.rate = 0.1")
    before = rig.rows(1)
    rig.now += step
    after = rig.rows(1)
    for rows in before, after:
        rig.pipeline.feed(rows, rig.monitor)
    assert rig.part().hours == approx(2)


def test_a_corrected_rate_applies_to_the_past_and_a_changed_profile_keeps_history():
    rig = Rig(SHOCKS)
    rig.drive(2, shake=2)
    rig.restart("parts.belt.rate = 1")
    rig.restart(ROAD + "[parts.pump]\nruns = 'engine_speed > 500'\nrate.road = { average = 0.1, critical = 0.2 }")
    assert rig.part().hazard == approx(0.4)
    rig.restart(SHOCKS.replace("road", "surface"))
    assert (rig.part().hazard, rig.part().assumed_hours) == approx((2 * 0.01375, 2))


def test_hours_per_day_counts_the_days_off_too():
    rig = Rig("parts.pump.rate = 0.001")
    for _ in range(3):
        rig.drive(6, 60)
        rig.now += 2 * DAY - 6 * 3600
    assert rig.report().hours_per_day == approx(3, rel=0.01)
