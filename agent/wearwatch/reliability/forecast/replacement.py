"""The cheapest time to change a part whose wear is measured.

A planned change costs 1 and a failure C. Keeping the part for a further time t risks (C − 1)·F(t), where F is the
forecast's chance of reaching the limit, and gains the running ∫(1 − F). A fleet's lives add what age alone says: they
sharpen F where they are alike, and set an age limit where units end with no warning.
"""

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.fleet import Fleet
from wearwatch.reliability.forecast.result import Forecast

# What a mean life's running is worth, in planned changes. It costs about 1.2, but waiting also brings more readings.
WORTH_OF_A_LIFE = 1.5
MIN_CONSUMED = 0.4  # a less worn part's forecast is not acted on: it holds a little risk that more readings will remove
PLAINLY_WORN = 0.8  # from this δ on a forecast counts in full, even if other units ended with no warning
MAX_UNUSED, UNUSED_AT_COSTS = (0.2, 0.5), (5, 100)  # the δ that may be thrown away with no fleet, by failure cost


def cheapest_change(
    forecast: Forecast,
    *,
    age: float | None,
    consumed: float,
    failure_cost: float,
    lead: float,
    nominal_life: float | None = None,
    fleet: Fleet | None = None,
) -> float | None:
    """Return the time from the last reading to the cheapest planned change, at least `lead`. None is "not yet".

    `age` is None if it is not known, and `consumed` is δ. `nominal_life` and `fleet` are those given to the forecast.
    """
    if consumed >= 1:
        return lead
    ages = fleet.ages if fleet else None
    waits = []
    if ages and age is not None:
        age_limit = ages.age_limit(failure_cost, lead)
        if age_limit is not None:
            waits.append(age_limit - age)
    if forecast.remaining is not None and consumed >= MIN_CONSUMED:
        waits.append(forecast.remaining)
        if forecast.cdf is not None:
            ahead, failed = forecast.cdf
            own_life = forecast.remaining / (1 - consumed) if age is None else age + forecast.remaining
            life = (fleet.typical_life(0) if fleet else None) or max(own_life, nominal_life or 0)
            loss = failure_cost - 1
            if ages and age is not None:
                failed = _reweighted(failed, ages.plausibility(age + ahead))
                # The age limit answers for the ends that come with no warning.
                loss *= 1 - ages.unwarned_share(lead) * float(np.interp(consumed, (0.5, PLAINLY_WORN), (1, 0)))
            earliest = 0.0 if ages else _earliest_unaided(forecast.remaining, consumed, failure_cost)
            waits.append(max(_cheapest_wait(ahead, failed, loss, life), earliest))
    return max(min(waits), lead) if waits else None


def _cheapest_wait(ahead: Floats, failed: Floats, loss: float, life: float) -> float:
    """Return the time at which the loss risked, less the worth of the running gained, is least."""
    running = np.cumsum(np.diff(ahead, prepend=0) * (1 - failed))
    return float(ahead[np.argmin(loss * failed * life - WORTH_OF_A_LIFE * running)])


def _earliest_unaided(remaining: float, consumed: float, failure_cost: float) -> float:
    """Return the shortest wait that is advised with no fleet's lives to go by.

    A lone forecast's early risk is that of a knee. The readings will show one if it comes, so waiting for them pays.
    """
    most_unused = float(np.interp(np.log(failure_cost), np.log(UNUSED_AT_COSTS), MAX_UNUSED))
    return remaining * (1 - most_unused / (1 - consumed))


def _reweighted(failed: Floats, weights: Floats) -> Floats:
    """Return a distribution function with its steps weighted, and the same total."""
    weighted = np.cumsum(np.diff(failed, prepend=0) * weights)
    return np.asarray(weighted / (weighted[-1] or 1) * failed[-1])
