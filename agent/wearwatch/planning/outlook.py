"""What lies ahead of one part: the rest of its present life, and the lives after each repair."""

import math
from dataclasses import dataclass

from wearwatch.messages import PartReport
from wearwatch.planning.mix import Mix, hourly_pace
from wearwatch.profile.schema import Part, Profile
from wearwatch.reliability.fitting import SHAPE_RANGE
from wearwatch.reliability.laws import Law
from wearwatch.reliability.lifetimes import Lifetime

_MIN_HOURS_LEFT = 1 / 60  # for a part that is already at its limit


@dataclass(frozen=True)
class Outlook:
    first: Lifetime  # from now
    later: Lifetime | None  # None for a worn-out part whose length of life was never seen
    mean_life_hours: float | None  # of the present life, from its beginning


def from_profile(profile: Profile, mix: Mix, kmh: float, repaired: bool = False) -> dict[str, Outlook]:
    """For the parts that have a life, all new or all just repaired."""
    outlooks = {}
    for name, part in profile.parts.items():
        if part.life is not None:
            new = Lifetime(_law(part), hourly_pace(profile, part, mix, kmh))
            later = new.repaired(part.restoration)
            first = later if repaired else new
            outlooks[name] = Outlook(first, later, first.mean_hours)
    return outlooks


def from_report(part: Part, report: PartReport, pace: float, hours: float, haste: float = 1.0) -> Outlook | None:
    """A part on a vehicle, as old as its `consumed`. As with `risk`, its wear forecast counts where that is worse.

    `pace` is a new part's `hourly_pace`, and `haste` how much faster it is to wear than it has been wearing.
    None if the part has neither a life nor a forecast.
    """
    law, forecast = _law(part), _forecast(report, haste)
    if part.life is None:
        if forecast is None:
            return None
        life_hours = _measured_life_hours(report) / haste
        if not life_hours:
            return Outlook(forecast, None, None)
        new = Lifetime(law, law.mean_life * report.restoration / life_hours)
        return Outlook(forecast, new.repaired(part.restoration), life_hours)
    first = Lifetime(law, pace / report.restoration, (report.consumed or 0.0) * law.mean_life)
    worse = forecast if forecast and forecast.hazard(hours) > first.hazard(hours) else first
    return Outlook(worse, Lifetime(law, pace).repaired(part.restoration) if pace else None, first.mean_hours)


def _law(part: Part) -> Law:
    return Law(part.weibull_shape, part.normal_variation, part.count)


def _forecast(report: PartReport, haste: float) -> Lifetime | None:
    """The Weibull life with the median of a measured part's forecast, and the early end of its 90 % interval."""
    if report.basis != "measured" or report.remaining_hours is None or not haste:
        return None
    median = max(report.remaining_hours, _MIN_HOURS_LEFT)
    earliest = report.remaining_interval[0] if report.remaining_interval else 0.0
    shape = math.log(math.log(0.5) / math.log(0.95)) / math.log(median / earliest) if 0 < earliest < median else 1.0
    shape = min(max(shape, SHAPE_RANGE[0]), SHAPE_RANGE[1])
    mean = median / math.pow(math.log(2), 1 / shape) * math.gamma(1 + 1 / shape)
    return Lifetime(Law(weibull_shape=shape), haste / mean)


def _measured_life_hours(report: PartReport) -> float:
    """From new to the limit, judged by this one part. 0 if that cannot be told."""
    consumed, left = report.consumed or 0.0, report.remaining_hours or 0.0
    if report.age_known:
        return ((report.hours or 0.0) + left) / max(consumed, 1.0)
    return left / (1 - consumed) if consumed < 1 else 0.0
