import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from support.structures import draw_hours, element, random_law
from wearwatch.errors import InputError
from wearwatch.reliability.counts import Count, poisson, total
from wearwatch.reliability.laws import Law
from wearwatch.reliability.lifetimes import Lifetime
from wearwatch.reliability.renewal import renewal

DRAWS = 20_000


@pytest.mark.parametrize("seed", range(18))
def test_counts_and_spares_agree_with_a_monte_carlo_simulation(seed):
    rng = np.random.default_rng(seed)
    new = Lifetime(random_law(rng), 0.002)
    first, later = replace(new, age=rng.choice([0, rng.uniform(0.2, 1.1)])), new.repaired(rng.uniform(0.7, 1))
    hours = rng.uniform(0.3, 5) * new.mean_hours
    failures, counts = draw_hours(first, DRAWS, rng), np.zeros(DRAWS, int)
    while (again := failures <= hours).any():
        counts += again
        failures[again] += draw_hours(later, again.sum(), rng)

    count = renewal(first, later, hours).count
    assert count.expected == pytest.approx(counts.mean(), abs=4 * stats.sem(counts) + 1e-3)
    fleets, spares = counts.reshape(-1, 5).sum(axis=1), count.times(5).covered_by(0.9)
    assert (fleets <= spares - 1).mean() - 0.02 < 0.9 < (fleets <= spares).mean() + 0.02


@pytest.mark.parametrize("seed", range(12))
def test_the_flow_is_the_slope_of_the_expected_count(seed):
    rng = np.random.default_rng(seed)
    new = Lifetime(random_law(rng), 0.002)
    first, later, hours = replace(new, age=rng.choice([0, 0.5])), new.repaired(0.8), rng.uniform(1, 3) * new.mean_hours
    before, after = (renewal(first, later, hours * scale).count.expected for scale in (0.999, 1.001))
    assert renewal(first, later, hours).flow == pytest.approx((after - before) / (0.002 * hours), rel=0.01, abs=1e-7)


@pytest.mark.parametrize("hours", [0.1, 100, 30_000])
def test_a_full_exponential_life_and_then_shorter_ones(hours):
    new = Lifetime(Law(), 0.01)
    found, still_first = renewal(new, new.repaired(0.5), hours), math.exp(-0.01 * hours)
    assert found.count.expected == pytest.approx(0.02 * hours - (1 - still_first), rel=2e-5)
    assert found.flow == pytest.approx(0.02 - 0.01 * still_first, rel=2e-5)


@pytest.mark.parametrize("shape", [0.5, 1.5, 3, 8])
def test_long_runs_settle_on_the_renewal_theorem(shape):
    life = Lifetime(Law(shape), 0.01)
    found = renewal(life, life, 30_000)
    assert found.count.expected == pytest.approx(300 + (element(life.law).var() - 1) / 2, abs=0.01)
    assert found.flow == pytest.approx(0.01, rel=1e-4)


def test_a_worn_out_part_is_replaced_at_once():
    new = Lifetime(Law(4), 0.001)
    assert renewal(replace(new, age=50), new, 10).count.expected == pytest.approx(1)


@pytest.mark.parametrize("mean", [1e-9, 0.3, 7, 1234.5, 1e6])
def test_poisson_spares(mean):
    for confidence in 0.05, 0.5, 0.95, 0.999999:
        wanted = stats.poisson.ppf(confidence, mean)
        assert poisson(mean).covered_by(confidence) == poisson(mean / 37).times(37).covered_by(confidence) == wanted


def test_unlike_vehicles_add_up():
    chances = np.linspace(0.05, 0.9, 60)
    fleet = total(Count(0, np.array([1 - chance, chance])) for chance in chances)
    assert fleet.expected == pytest.approx(chances.sum())
    assert fleet.covered_by(0.95) == stats.poisson_binom(chances).ppf(0.95)


def test_too_many_replacements_are_refused():
    life = Lifetime(Law(2), 1.0)
    with pytest.raises(InputError, match="10,000 replacements"):
        renewal(life, life, 20_000)
    with pytest.raises(InputError, match="1,000,000,000 replacements"):
        poisson(1e5).times(10**5)
