"""`auto`, on made-up fleets whose lives are known."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from sim_bus.curves import SHAPES, wear_curves
from wearwatch.reliability.forecast import TABLE, TRENDS, Fleet, History, forecast

TIME = np.linspace(0, 500, 21)
STEADY = History(TIME, TIME / 1000)


def histories(shape, count, seed, until=math.inf):
    return [History(each.time, each.consumed)[each.time <= until] for each in wear_curves(shape, count, seed)]


def trial(shape, fleets, trend="auto"):
    """On fresh units: the mean error and width as shares of life, and the share of lives inside the interval."""
    rng, rows = np.random.default_rng(0), []
    for number, fleet in enumerate(fleets):
        for curve in wear_curves(shape, 30, seed=100 + number):
            seen = History(curve.time, curve.consumed)[curve.time <= rng.uniform(0.2, 0.9) * curve.life]
            ahead, left = forecast(seen, fleet=fleet, trend=trend), curve.life - seen.time[-1]
            middle, low, high = (
                math.inf if x is None else x for x in (ahead.remaining, *(ahead.interval or [None] * 2))
            )
            width = high - low if high < math.inf else high
            rows.append((min(abs(middle - left) / curve.life, 2), min(width / curve.life, 2), low <= left <= high))
    return np.mean(rows, axis=0)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_fleet_beats_the_line_with_an_interval_that_holds_and_is_of_use(shape):
    fleets = [Fleet(histories(shape, 20, seed)) for seed in range(4)]
    error, width, inside = trial(shape, fleets)
    assert error < min(trial(shape, fleets, "linear")[0], 0.2)
    assert 0.8 <= inside <= 0.98 and width < 0.75


def test_three_other_units_give_a_wide_interval_and_say_so():
    few, many = ([Fleet(histories("steady", count, seed)) for seed in range(4)] for count in (3, 20))
    _, width, inside = trial("steady", few)
    assert inside >= 0.85 and width > 2 * trial("steady", many)[1]
    assert "unsure" in forecast(STEADY, fleet=few[0]).reason
    assert forecast(STEADY, fleet=many[0]).reason is None


def test_survivors_keep_a_young_fleet_from_teaching_short_lives():
    young = histories("speeding up", 60, seed=0, until=800)
    failed = [unit for unit in young if unit.life()]
    true = np.median([curve.life for curve in wear_curves("speeding up", 60, seed=0)])
    assert Fleet(young).typical_life(0) == approx(true, rel=0.15)
    assert Fleet(failed).typical_life(0) < 0.75 * true


def test_a_fleet_with_no_failure_says_so():
    fleet = Fleet([unit[unit.consumed < 0.7] for unit in histories("steady", 10, seed=0)])
    ahead = forecast(STEADY, fleet=fleet)
    assert ahead.remaining == approx(500, rel=0.2) and "no other unit has reached the limit" in ahead.reason


def test_a_unit_unlike_the_fleet_goes_by_its_own_readings():
    ahead = forecast(History(TIME / 50, TIME / 1000), fleet=Fleet(histories("steady", 20, seed=0)))
    assert ahead.remaining == approx(10, rel=0.3) and "no other unit had a history like" in ahead.reason


def test_neither_the_fleets_order_nor_the_unit_of_time_matters():
    units = histories("late knee", 12, seed=0)
    hours = forecast(STEADY, fleet=Fleet(units))
    fleet = Fleet([History(60 * unit.time, unit.consumed) for unit in reversed(units)])
    minutes = forecast(History(60 * TIME, STEADY.consumed), fleet=fleet)
    assert np.array([minutes.remaining, *minutes.interval]) / 60 == approx([hours.remaining, *hours.interval])


def test_a_single_units_steady_wear_leaves_a_little_less_than_the_line_says():
    ahead = forecast(History(TIME * 6, TIME * 0.0012))  # δ = 0.6 after 3,000 h
    assert 1500 < ahead.remaining < 2000 < ahead.interval[1] and "unsure" in ahead.reason
    assert [ahead.risk(time) for time in ahead.interval] == approx([0.05, 0.95])


@pytest.mark.parametrize("noise", [0.01, 0.03, 0.1])
def test_three_noisy_points_give_no_confident_date(noise):
    rng = np.random.default_rng(0)
    for _ in range(100):
        low, high = forecast(History(np.arange(3.0), rng.normal(0, noise, 3))).interval or (None, None)
        assert high is None or high > 3 * low


def test_the_nominal_life_counts_until_the_readings_overrule_it():
    early, late = forecast(STEADY[:2], nominal_life=5000), forecast(STEADY, nominal_life=5000)
    assert early.method == "nominal life" and 2000 < early.remaining < 6500
    assert (late.method, late.remaining) == ("own trend", approx(450, rel=0.15))


def test_one_wild_reading_moves_nothing():
    wild = History(TIME, np.where(TIME == 400, 5, STEADY.consumed))
    assert forecast(wild).remaining == approx(forecast(STEADY).remaining, rel=0.01)
    assert wild.life() is None


def test_a_fleet_that_jumped_to_its_limit_gives_no_nominal_life():
    fleet = Fleet([History(np.array([500, 1000, np.nextafter(1000, 2000)]), np.array([0.2, 0.4, 1]))])
    assert fleet.typical_life(0.9) is None
    assert forecast(History(TIME, TIME / 550), fleet=fleet).remaining > 0


READINGS = st.lists(st.tuples(st.integers(0, 10**6), st.floats(-2, 2) | st.floats(width=32)), max_size=8)


@pytest.mark.filterwarnings("error")
@given(READINGS, st.lists(READINGS, max_size=3))
@example([(1, -1e6)], [])
def test_any_readings_give_an_ordered_answer_or_a_reason(readings, others):
    own, *rest = (History(*np.array(rows, float).reshape(-1, 2).T) for rows in (readings, *others))
    fleet = Fleet(rest)
    for trend in TRENDS:
        ahead = forecast(own, fleet=fleet, trend=trend)
        low, high = ahead.interval or (None, None)
        figures = [0, *(each for each in (low, ahead.remaining, high) if each is not None)]
        assert np.isfinite(figures).all() and figures == sorted(figures)
        assert ahead.remaining is not None or ahead.reason


def test_alone_a_part_whose_wear_speeds_up_seldom_fails_before_its_interval():
    rng, early, risks = np.random.default_rng(0), [], []
    for curve in wear_curves("speeding up", 40, seed=7):
        seen = History(curve.time, curve.consumed)[curve.time <= rng.uniform(0.3, 0.9) * curve.life]
        ahead, left = forecast(seen, source=TABLE), curve.life - seen.time[-1]
        early.append(left < ahead.interval[0])
        risks.append((ahead.risk(0.4 * curve.life), left <= 0.4 * curve.life))
    stated, observed = np.mean(risks, axis=0)
    assert np.mean(early) <= 0.1 and stated == approx(observed, abs=0.15)
