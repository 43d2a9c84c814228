"""Service intervals in a plan. An interval is a rule: it says when work falls due, and nothing of failure."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from wearwatch.messages import DueBy
from wearwatch.planning.mix import Mix
from wearwatch.profile.schema import Part, Profile


class Duty(NamedTuple):
    """A share of the work ahead, in which some axes are at a known regime."""

    regimes: Mapping[str, str]
    hours: float  # in each hour of the plan
    km: float  # likewise


class Schedule(NamedTuple):
    """When a part falls due by its running, in the plan's hours. The calendar may bring it sooner."""

    first_hours: float  # from now
    every_hours: float

    def services(self, hours: float) -> int:
        """Return how many fall due within these hours, one at their very end included."""
        return max(math.floor((hours - self.first_hours) / self.every_hours + 1e-9) + 1, 0)


def new_schedules(profile: Profile, mix: Mix, kmh: float) -> dict[str, Schedule]:
    """Return the schedules of parts that have all just been serviced."""
    duty = [Duty(profile.default_regimes, 1.0, kmh)]
    schedules = {name: schedule(part, duty, mix, used={}) for name, part in profile.parts.items()}
    return {name: found for name, found in schedules.items() if found}


def schedule(part: Part, duties: Iterable[Duty], mix: Mix, used: Mapping[DueBy, float]) -> Schedule | None:
    """Return a part's schedule, or None if no running brings it due.

    `mix` overrides the duties' regimes, and `used` is the share already gone of its `hours`, `km` and `calendar`.
    """
    if part.interval is None:
        return None
    hours = km = 0.0
    for duty in duties:
        severity = sum(share * part.severity(regimes) for regimes, share in _combinations(part, duty.regimes, mix))
        hours += severity * duty.hours
        km += severity * duty.km
    periods: dict[DueBy, float] = {}
    if part.interval.hours and hours:
        periods["hours"] = part.interval.hours / hours
    if part.interval.distance_km and km:
        periods["km"] = part.interval.distance_km / km
    if not periods:
        return None
    first = min(period * (1 - used.get(name, 0.0)) for name, period in periods.items())
    is_due = max(used.values(), default=0.0) >= 1
    return Schedule(0.0 if is_due else first, min(periods.values()))


def _combinations(part: Part, regimes: Mapping[str, str], mix: Mix) -> Iterator[tuple[dict[str, str], float]]:
    """Yield each combination of the regimes that bear on the part, with its share of the time."""
    by_axis = [mix.get(axis, {regimes[axis]: 1.0}).items() for axis in part.factor]
    for chosen in itertools.product(*by_axis):
        names = [regime for regime, _ in chosen]
        yield dict(zip(part.factor, names, strict=True)), math.prod(share for _, share in chosen)
