import math

import numpy as np
import pytest
from scipy import optimize, stats

from wearwatch.reliability.fitting import (
    Sample,
    bounding_laws,
    constant_rates,
    exponential_mean_life,
    rejects_constant_rate,
    weibull,
)

RATES = np.array([0.001, 0.003])


def sample(time, failed):
    return Sample(np.array(time, float), np.array(failed, bool), np.ones(len(time)), np.zeros(len(time)))


def in_two_regimes(rng, size):
    second = rng.random(size)
    shares = np.column_stack([1 - second, second])
    life, watched = rng.exponential(1 / (shares @ RATES)), rng.uniform(0, 1500, size)
    return np.minimum(life, watched)[:, None] * shares, life < watched, np.ones(size)


@pytest.mark.parametrize("seed", range(8))
def test_weibull_is_scipys_censored_fit(seed):
    rng = np.random.default_rng(seed)
    life, watched = 500 * rng.weibull(rng.uniform(0.5, 6), 60), rng.uniform(0, 1500, 60)
    time, failed = np.minimum(life, watched), life < watched
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~failed), 1, floc=0, scale=500)
    found, law = weibull(sample(time, failed)), stats.weibull_min(shape, scale=scale)
    assert (found.shape, found.scale, found.mean_life) == pytest.approx((shape, scale, law.mean()), rel=1e-3)
    assert found.log_likelihood == pytest.approx(law.logpdf(time[failed]).sum() + law.logsf(time[~failed]).sum())


def test_counts_and_entries_give_the_likelihoods_peak_and_its_bounds():
    rng = np.random.default_rng(1)
    life, entry = 1000 * rng.weibull(3, 80), np.maximum(rng.uniform(-400, 1200, 80), 0)
    seen = life > entry
    life, entry, failed, count = life[seen], entry[seen], rng.random(seen.sum()) < 0.7, rng.integers(1, 4, seen.sum())

    def unlikelihood(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return -count @ (np.where(failed, law.logpdf(life), law.logsf(life)) - law.logsf(entry))

    lives = Sample(life, failed, count.astype(float), entry)
    found, peak = weibull(lives), optimize.minimize(lambda x: unlikelihood(*x), [3, 1000], method="Nelder-Mead")
    assert found == pytest.approx((*peak.x, -peak.fun), rel=1e-4)
    scales = [law.scale for law in bounding_laws(found, lives)]
    for scale in min(scales), max(scales):
        best = optimize.minimize_scalar(unlikelihood, bounds=(1, 9), args=(scale,))
        assert 2 * (best.fun - peak.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_no_weibull_is_best_unless_something_outlasts_a_failure():
    assert weibull(sample([100, 200, 200], [0, 0, 0])) is None
    assert weibull(sample([100, 200, 200], [0, 1, 1])) is None


def test_a_constant_rate_is_wrongly_rejected_and_its_bounds_miss_one_time_in_twenty():
    samples = [sample(time, np.ones(80)) for time in np.random.default_rng(0).exponential(9, (400, 80))]
    assert np.mean([rejects_constant_rate(weibull(one), one) for one in samples]) == pytest.approx(0.05, abs=0.025)
    held = [low < 9 < high for _, low, high in map(exponential_mean_life, samples)]
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("seed", range(4))
def test_rates_by_regime_maximise_the_likelihood(seed):
    exposure, failed, count = in_two_regimes(np.random.default_rng(seed), 300)

    def unlikelihood(multiples):
        hazards = exposure @ (multiples * RATES)
        return hazards.sum() - np.log(hazards[failed]).sum()

    best = optimize.minimize(unlikelihood, [1, 1], bounds=[(1e-9, None)] * 2, tol=1e-13).x * RATES
    assert [rate.value for rate in constant_rates(exposure, failed, count)] == pytest.approx(best, rel=1e-4)


def test_the_bounds_of_rates_hold_the_truth_about_nineteen_times_in_twenty():
    rng = np.random.default_rng(2)
    found = np.array([constant_rates(*in_two_regimes(rng, 100)) for _ in range(100)])
    assert np.mean((found[..., 1] < RATES) & (found[..., 2] > RATES)) == pytest.approx(0.95, abs=0.04)


def test_a_regime_without_failures_has_no_rate_and_one_without_time_an_unknown_one():
    exposure = np.array([[100.0, 0, 0], [300, 0, 0], [0, 50, 0]])
    failing, sound, unseen = constant_rates(exposure, np.array([True, True, False]), np.ones(3))
    assert failing.value == pytest.approx(0.005)
    assert sound == pytest.approx((0, 0, 3.84 / 50), rel=1e-3)
    assert math.isnan(unseen.value)
