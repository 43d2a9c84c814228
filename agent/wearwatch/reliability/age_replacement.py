"""The age at which a part is cheapest to change, by Barlow and Proschan's age replacement model.

A planned change costs 1, and a failure C. Changing at age T, or on failure if that comes first, costs in the long run

    c(T) = (R(T) + C·(1 − R(T))) / ∫₀ᵀ R(t) dt

for each unit of age.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.laws import Law

MIN_SAVING = 0.01  # of the cost of running to failure: no law is known well enough to act on less

_AGES = np.geomspace(1e-6, 30, 2000)  # in mean lives of the whole part; by the last, changing is running to failure


class BestAge(NamedTuple):
    """The cheapest age for a planned change, and what keeping to it brings."""

    age: float  # in mean lives of one element, as a `Law` counts; over `Law.mean_life`, it is a share of the part's
    saving: float  # the share of the cost of running to failure
    failure_probability: float  # that the part fails first


@lru_cache(maxsize=1024)
def best_age(law: Law, failure_cost: float) -> BestAge | None:
    """Return the age at which to change a part whose failure costs `failure_cost` planned changes.

    All of a part's elements are changed together. None where changing early saves less than `MIN_SAVING`, as with
    every constant or falling rate.
    """
    if not law.ages or failure_cost <= 1:
        return None
    ages = _AGES * law.mean_life
    costs = _cost_rates(law, failure_cost, ages)
    running_to_failure, nearest = float(costs[-1]), int(costs.argmin())
    if costs[nearest] > (1 - MIN_SAVING) * running_to_failure:
        return None
    ages = np.append(ages[: max(nearest - 1, 0)], np.linspace(ages[max(nearest - 1, 0)], ages[nearest + 1], 200))
    costs = _cost_rates(law, failure_cost, ages)
    age = float(ages[costs.argmin()])
    return BestAge(age, 1 - float(costs.min()) / running_to_failure, law.risk(0.0, age))


def _cost_rates(law: Law, failure_cost: float, ages: Floats) -> Floats:
    """Return c(T) at each of these rising ages, integrating by trapezia from age 0."""
    failed = -np.expm1(-law.hazards(ages))
    reliability = np.append(1.0, 1 - failed)
    mean_run: Floats = np.cumsum((reliability[:-1] + reliability[1:]) / 2 * np.diff(ages, prepend=0.0))
    return (1 + (failure_cost - 1) * failed) / mean_run
