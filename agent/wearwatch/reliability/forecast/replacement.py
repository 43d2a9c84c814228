"""The cheapest time to change a part whose wear is measured.

A planned change costs 1 and a failure C. Keeping the part for a further time t risks (C − 1)·F(t), where F is the
forecast's chance of reaching the limit, and gains the running ∫(1 − F), valued at the long-run cost of a unit of time.
"""

import numpy as np

from wearwatch.reliability.forecast.fleet import Fleet
from wearwatch.reliability.forecast.result import Forecast

COST_PER_LIFE = 1.2  # the long-run cost of a mean life's running under this policy, in planned changes
MIN_CONSUMED = 0.4  # a less worn part is left alone: early forecasts hold a little risk that more readings will remove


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
    if forecast.remaining is None or forecast.cdf is None or consumed < MIN_CONSUMED:
        return None
    own_life = forecast.remaining / (1 - consumed) if age is None else age + forecast.remaining
    life = (fleet.typical_life(0) if fleet else None) or max(own_life, nominal_life or 0)
    ahead, failed = forecast.cdf
    running = np.cumsum(np.diff(ahead, prepend=0) * (1 - failed))
    cost = (failure_cost - 1) * failed - COST_PER_LIFE * running / life
    return max(min(float(ahead[np.argmin(cost)]), forecast.remaining), lead)
