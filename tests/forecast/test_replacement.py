"""The cheapest time to change a measured part, and the backtest of it, on made-up fleets."""

import numpy as np
import pytest
from pytest import approx

from sim_bus.curves import wear_curves
from wearwatch.reliability.forecast import Fleet, History, cheapest_change, forecast
from wearwatch.reliability.forecast.backtest import backtest, outcome


def steady(consumed):
    time = np.linspace(0, 1000 * consumed, 15)
    return History(time, time / 1000)


def steady_fleet(lives):
    return Fleet([History(life * np.linspace(0, 1, 26), np.linspace(0, 1, 26)) for life in lives])


def sudden_ends(lives):
    """Units that are 30 % worn until the last 2 % of their life."""
    shares = np.linspace(0, 1.04, 27)
    return [History(life * shares, np.interp(shares, (0, 0.98, 1), (0, 0.3, 1))) for life in lives]


def advice(history, failure_cost=5, lead=0, fleet=None, **known):
    ahead, age, consumed = forecast(history, fleet=fleet, **known), history.time[-1], history.consumed[-1]
    return cheapest_change(ahead, age=age, consumed=consumed, failure_cost=failure_cost, lead=lead, fleet=fleet)


def test_a_dearer_failure_brings_the_change_forward_but_never_inside_the_lead():
    waits = [advice(steady(0.6), cost) for cost in (1, 2, 5, 100)]
    assert waits[0] == forecast(steady(0.6)).remaining
    assert waits[0] > waits[1] > waits[2] > waits[3] > 0
    assert advice(steady(0.95), lead=80) == advice(steady(1.1), lead=80) == 80


@pytest.mark.parametrize("consumed", [0.4, 0.5, 0.6, 0.7, 0.8])
def test_with_no_fleet_steady_wear_is_changed_near_its_end(consumed):
    assert 700 < 1000 * consumed + advice(steady(consumed)) < 950


def test_a_little_worn_part_is_left_alone():
    assert advice(steady(0.3), 100) is None


@pytest.mark.parametrize("nominal_life", [None, 1000])
@pytest.mark.parametrize("level", [0, 0.5])
def test_flat_noisy_readings_call_for_no_change(level, nominal_life):
    rng, time = np.random.default_rng(0), np.linspace(0, 1500, 40)
    for _ in range(10):
        wait = advice(History(time, level + rng.normal(0, 0.03, 40)), nominal_life=nominal_life)
        assert wait is None or wait > 300


def test_age_decides_where_units_end_with_no_warning():
    lives = np.linspace(950, 1050, 12)
    seen = sudden_ends([1000])[0][:13]
    assert 850 < seen.time[-1] + advice(seen, lead=50, fleet=Fleet(sudden_ends(lives))) < 950
    assert steady_fleet(np.linspace(700, 1300, 12)).ages.age_limit(5, 50) is None


def test_very_like_lives_keep_a_fixed_interval_even_with_warning():
    assert 880 < steady_fleet(np.linspace(990, 1010, 12)).ages.age_limit(5, 50) < 990


def test_the_cost_is_that_of_changes_and_failures_over_the_running_gained():
    assert outcome(np.array(150), np.array([100, 200, 300]), 4) == approx(((4 + 1 + 1) / 400 * 200, 1, 400 / 600))


def test_the_advice_beats_any_fixed_interval_where_wear_shows():
    units = [History(curve.time, curve.consumed) for curve in wear_curves("late knee", 10, seed=0)]
    found = backtest(units, 5, 50)
    assert found.run_to_failure == approx((5, 10, 1))
    assert found.advice.cost < 1.25 < found.fixed_in_hindsight.cost < found.fixed_interval.cost


def test_the_advice_is_near_a_fixed_interval_where_it_does_not():
    found = backtest(sudden_ends(np.random.default_rng(0).normal(1000, 50, 10)), 5, 50)
    assert found.advice.cost < 1.15 * found.fixed_in_hindsight.cost
