import math

import pytest
from scipy import integrate, optimize, stats

from wearwatch.reliability.age_replacement import best_age
from wearwatch.reliability.laws import Law


def element(law):
    if law.normal_variation:
        return stats.norm(1, law.normal_variation)
    return stats.weibull_min(law.weibull_shape, scale=1 / math.gamma(1 + 1 / law.weibull_shape))


@pytest.mark.parametrize(
    ("law", "cost"),
    [(Law(2), 3), (Law(3.5, count=8), 12), (Law(20), 2), (Law(1.5), 1000), (Law(None, 0.2, count=4), 5)],
)
def test_the_best_age_is_scipys(law, cost):
    survival = element(law).sf

    def cost_rate(age):
        mean_run = integrate.fixed_quad(lambda time: survival(time) ** law.count, 0, age, n=80)[0]
        return (cost - (cost - 1) * survival(age) ** law.count) / mean_run

    best = optimize.minimize_scalar(cost_rate, bounds=(1e-4, law.mean_life), options={"xatol": 1e-7})
    found = best_age(law, cost)
    assert found.age == pytest.approx(best.x, rel=1e-3)
    assert found.saving == pytest.approx(1 - best.fun * law.mean_life / cost, abs=1e-3)
    assert found.failure_probability == pytest.approx(1 - survival(found.age) ** law.count)


@pytest.mark.parametrize(
    ("law", "cost"), [(Law(), 100), (Law(1), 100), (Law(0.2), 100), (Law(0.9), 100), (Law(1.05), 5), (Law(4), 1)]
)
def test_there_is_none_where_changing_early_saves_next_to_nothing(law, cost):
    assert best_age(law, cost) is None
