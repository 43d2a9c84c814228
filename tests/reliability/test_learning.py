import math
from dataclasses import replace

import numpy as np
import pytest

from wearwatch.reliability.laws import Law
from wearwatch.reliability.learning import Lives, learn

PROFILE = np.array([0.001, 0.003])


def fleet(rng, size, rates, shape=1.0, restoration=1.0):
    """Lives in two regimes, each watched for a random time. With a restoration, half begin with a repair."""
    second = rng.random(size)
    shares, repaired = np.column_stack([1 - second, second]), (rng.random(size) < 0.5) & (restoration < 1)
    mean = np.where(repaired, restoration, 1) / (shares @ rates)
    life, watched = rng.weibull(shape, size) * mean / math.gamma(1 + 1 / shape), rng.uniform(0, 3 / rates.mean(), size)
    exposure = np.minimum(life, watched)[:, None] * shares
    return Lives(exposure, life < watched, np.ones(size, bool), repaired, entry=0 * exposure)


def values(estimates):
    return np.array([estimate.value for estimate in estimates])


@pytest.mark.parametrize("law", [Law(), Law(1.5), Law(normal_variation=0.2), Law(count=35)])
def test_five_thousand_vehicles_overturn_the_profile(law):
    lives = fleet(np.random.default_rng(1), 5000, 3 * PROFILE, shape=2.5, restoration=0.6)
    learned = learn(lives, PROFILE * law.mean_life, law)
    group = Law(learned.weibull_shape.value, count=law.count)
    assert values(learned.rates) / group.mean_life == pytest.approx(3 * PROFILE, rel=0.06)
    assert values([learned.weibull_shape, learned.restoration]) == pytest.approx([2.5, 0.6], rel=0.04)


def test_intervals_hold_the_truth_about_nineteen_times_in_twenty():
    rng, held = np.random.default_rng(2), []
    for _ in range(80):
        rates = PROFILE * np.exp(rng.normal(0, 0.3, 2))
        learned = learn(fleet(rng, 150, rates, shape=2.2, restoration=0.7), PROFILE, Law(2), restoration=0.8)
        estimates = [*learned.rates, learned.weibull_shape, learned.restoration]
        held.append([low <= true <= high for (_, low, high), true in zip(estimates, [*rates, 2.2, 0.7], strict=True)])
    assert np.mean(held) == pytest.approx(0.95, abs=0.035)


@pytest.mark.parametrize("law", [Law(), Law(3), Law(normal_variation=0.2)])
def test_one_freak_failure_does_not_overturn_the_profile(law):
    yes = np.ones(1, bool)
    learned = learn(Lives(np.array([[0.5, 0.0]]), yes, yes, ~yes, np.zeros((1, 2))), PROFILE, law)
    assert (learned.weibull_shape, learned.restoration, learned.failures) == (None, None, 1)
    assert np.all((values(learned.rates) > PROFILE) & (values(learned.rates) < 1.3 * PROFILE))


def test_no_lives_leave_the_profile_as_it_is():
    learned = learn(fleet(np.random.default_rng(0), 0, PROFILE), [0.001, 0.0], Law())
    assert values(learned.rates).tolist() == [0.001, 0]


def test_survivors_alone_lower_the_rates():
    lives = fleet(np.random.default_rng(3), 200, PROFILE)
    learned = learn(replace(lives, failed=np.zeros(200, bool)), PROFILE, Law())
    assert np.all(values(learned.rates) < PROFILE / 5)


def test_lives_of_unknown_age_count_only_for_a_constant_rate():
    lives = replace(fleet(np.random.default_rng(4), 3000, 3 * PROFILE), age_known=np.zeros(3000, bool))
    constant, ageing = learn(lives, PROFILE, Law()), learn(lives, PROFILE, Law(3))
    assert values(constant.rates) == pytest.approx(3 * PROFILE, rel=0.15)
    assert (constant.lives, constant.weibull_shape) == (3000, None)
    assert (ageing.lives, values(ageing.rates).tolist()) == (0, PROFILE.tolist())


def test_a_constant_rate_stands_while_the_lives_agree_with_it():
    assert learn(fleet(np.random.default_rng(5), 2000, 3 * PROFILE), PROFILE, Law()).weibull_shape is None


def test_a_wild_life_gives_finite_figures():
    lives = fleet(np.random.default_rng(6), 50, PROFILE, shape=15)
    lives.exposure[0] = 1e15
    learned = learn(lives, PROFILE, Law(20))
    assert np.isfinite([*learned.rates, learned.weibull_shape]).all()


@pytest.mark.parametrize("law", [Law(3), Law(2), Law(normal_variation=0.25)])
@pytest.mark.parametrize("others", [0, 15, 60, 300])
@pytest.mark.parametrize("age", [0.002, 0.05])
def test_five_early_failures_leave_a_wearing_parts_shape_alone(law, others, age):
    shape = law.weibull_shape or 4.5
    lives = fleet(np.random.default_rng(7), 5 + others, PROFILE, shape=shape)
    lives.exposure[:5], lives.failed[:5] = [age / PROFILE[0], 0], True
    learned = learn(lives, PROFILE, law)
    assert learned.weibull_shape is None or learned.weibull_shape.value > 0.75 * shape
    assert learned.failures == lives.failed.sum()


def test_many_failures_at_random_do_overturn_a_wearing_law():
    learned = learn(fleet(np.random.default_rng(8), 600, PROFILE), PROFILE, Law(3))
    assert learned.weibull_shape.value == pytest.approx(1, abs=0.15)
