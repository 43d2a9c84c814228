"""What lies ahead of one part: the rest of its present life, and the lives after each repair."""

import math
from dataclasses import dataclass

from wearwatch.messages import PartReport
from wearwatch.planning.mix import Mix, hourly_pace
from wearwatch.profile.schema import Part, Profile
from wearwatch.reliability.age_replacement import best_age
from wearwatch.reliability.fitting import SHAPE_RANGE
from wearwatch.reliability.laws import Law
from wearwatch.reliability.lifetimes import Lifetime

_MIN_HOURS_LEFT = 1 / 60  # for a part that is already at its limit


@dataclass(frozen=True)
class PartLifetimes:
    """The rest of a part's present life, and the life that follows each repair."""

    first: Lifetime  # from now
    later: Lifetime | None  # None for a worn-out part whose length of life was never seen
    mean_life_hours: float | None  # of the present life, from its beginning
    best_interval_hours: float | None = None  # the cheapest age at which to change a new part


def from_profile(profile: Profile, mix: Mix, kmh: float, repaired: bool = False) -> dict[str, PartLifetimes]:
    """Return the lifetimes of the parts that have a life, all new or all just repaired."""
    lifetimes_by_part = {}
    for name, part in profile.parts.items():
        if part.life is not None:
            new = Lifetime(_law(part), hourly_pace(profile, part, mix, kmh))
            later = new.repaired(part.restoration)
            first = later if repaired else new
            lifetimes_by_part[name] = PartLifetimes(first, later, first.mean_hours, _best_interval(part, new.pace))
    return lifetimes_by_part


def from_report(
    part: Part, report: PartReport, pace: float, hours: float, acceleration: float = 1.0
) -> PartLifetimes | None:
    """Return the lifetimes of a part on a vehicle, which is as old as its `consumed`.

    `pace` is a new part's `hourly_pace`, and `acceleration` how many times faster it is to wear than it has been
    wearing. As with `risk`, its wear forecast counts where that is worse.

    None if the part has neither a life nor a forecast.
    """
    law, forecast = _law(part), _forecast_lifetime(report, acceleration)
    if part.interval and report.remaining_interval is None:
        forecast = None  # the time left is its interval's
    if part.life is None:
        if forecast is None:
            return None
        life_hours = _measured_life_hours(report) / acceleration
        if not life_hours:
            return PartLifetimes(forecast, None, None)
        new = Lifetime(law, law.mean_life * report.restoration / life_hours)
        return PartLifetimes(forecast, new.repaired(part.restoration), life_hours)
    age = (report.consumed or 0.0) * law.mean_life
    if report.due_by:  # `consumed` is a share of its interval
        age = _age_at(law, report.hazard or 0.0)
    first = Lifetime(law, pace / report.restoration, age)
    worse = forecast if forecast and forecast.hazard(hours) > first.hazard(hours) else first
    later = Lifetime(law, pace).repaired(part.restoration) if pace else None
    return PartLifetimes(worse, later, first.mean_hours, _best_interval(part, pace))


def _best_interval(part: Part, pace: float) -> float | None:
    best = best_age(_law(part), part.failure_cost) if part.failure_cost else None
    return best.age / pace if best and pace else None


def _age_at(law: Law, hazard: float) -> float:
    """Return the age at which a part has met this hazard."""
    low, high = 1e-9, 1e9
    for _ in range(40):
        middle = math.sqrt(low * high)
        if law.hazard(middle) < hazard:
            low = middle
        else:
            high = middle
    return low


def _law(part: Part) -> Law:
    return Law(part.weibull_shape, part.normal_variation, part.count)


def _forecast_lifetime(report: PartReport, acceleration: float) -> Lifetime | None:
    """Return the Weibull life that matches a measured part's forecast: its median and its interval's early end."""
    if report.basis != "measured" or report.remaining_hours is None or not acceleration:
        return None
    median = max(report.remaining_hours, _MIN_HOURS_LEFT)
    earliest = report.remaining_interval[0] if report.remaining_interval else 0.0
    shape = 1.0
    if 0 < earliest < median:
        shape = math.log(math.log(0.5) / math.log(0.95)) / math.log(median / earliest)
    shape = min(max(shape, SHAPE_RANGE[0]), SHAPE_RANGE[1])
    mean = median / math.pow(math.log(2), 1 / shape) * math.gamma(1 + 1 / shape)
    return Lifetime(Law(weibull_shape=shape), acceleration / mean)


def _measured_life_hours(report: PartReport) -> float:
    """Return the hours from new to the limit, judged by this one part, or 0 if that cannot be told."""
    consumed, left = report.consumed or 0.0, report.remaining_hours or 0.0
    if report.age_known:
        return ((report.hours or 0.0) + left) / max(consumed, 1.0)
    return left / (1 - consumed) if consumed < 1 else 0.0
