"""A real vehicle as the start of a plan: its parts as worn as they are, working as they have lately."""

import logging

from wearwatch.monitor.monitor import Monitor
from wearwatch.monitor.part import PartState
from wearwatch.planning.intervals import Duty, Schedule, schedule
from wearwatch.planning.mix import Mix, hourly_pace
from wearwatch.planning.part_lifetimes import PartLifetimes, from_report
from wearwatch.signals import ASSUMED_KMH

logger = logging.getLogger(__name__)


def recent_kmh(monitor: Monitor) -> float | None:
    """Return the mean speed over the recent mix, stops included, or None if the vehicle was not seen to move."""
    recent = monitor.ledger.recent_mix().values()
    seconds, km = sum(seconds for seconds, _ in recent), sum(km for _, km in recent)
    return km / seconds * 3600 if km and seconds else None


def from_vehicle(
    monitor: Monitor, hours: float, mix: Mix, kmh: float | None, with_stops: bool
) -> dict[str, PartLifetimes]:
    """Return the lifetimes of a vehicle's parts from now. `mix` and `kmh` override the recent ones.

    Every part works for all the hours, unless `with_stops` says that they are the whole vehicle's: then a part works
    for the share of them that it has lately. So idling adds nothing to the springs' share of a distance.
    """
    reports = monitor.report().parts
    vehicle_hours = sum(seconds for seconds, _ in monitor.ledger.recent_mix().values()) / 3600
    lifetimes_by_part = {}
    for name in reports:
        part = monitor.parts[name]
        own_hours = part.usage.sum_of(monitor.ledger.recent_mix()).hours
        share = own_hours / vehicle_hours if with_stops and own_hours else 1.0
        recent_pace, planned_pace = _new_part_pace(monitor, part, {}, None), _new_part_pace(monitor, part, mix, kmh)
        acceleration = share * planned_pace / recent_pace if recent_pace else share
        lifetimes = from_report(part.spec, reports[name], share * planned_pace, hours, acceleration)
        if lifetimes:
            lifetimes_by_part[name] = lifetimes
    undated = [name for name in lifetimes_by_part if reports[name].basis != "measured" and not reports[name].age_known]
    if undated:
        logger.warning(
            "these parts may be older than the plan takes them to be, having no date: %s", ", ".join(undated)
        )
    doubted = [name for name in lifetimes_by_part if reports[name].doubt]
    if doubted:
        logger.warning(
            "the plan rests on readings that are in doubt; `wearwatch status` says why: %s", ", ".join(doubted)
        )
    return lifetimes_by_part


def vehicle_schedules(monitor: Monitor, mix: Mix, kmh: float | None, with_stops: bool) -> dict[str, Schedule]:
    """Return the schedules of a vehicle's parts from now. The arguments are those of `from_vehicle`."""
    recent = monitor.ledger.recent_mix()
    schedules = {}
    for name in monitor.report().parts:
        part = monitor.parts[name]
        own = part.usage.sum_of(recent)
        duties = [Duty(monitor.profile.default_regimes, 1.0, kmh or ASSUMED_KMH)]
        if own.hours:
            all_hours = sum(seconds for seconds, _ in recent.values()) / 3600 if with_stops else own.hours
            duties = []
            for situation, (seconds, km) in recent.items():
                terms = part.usage.terms(situation)
                if terms:
                    share = seconds / 3600 / all_hours
                    duties.append(Duty(terms.regimes, share, km / all_hours))
            if kmh or not own.km:
                duties = [duty._replace(km=duty.hours * (kmh or ASSUMED_KMH)) for duty in duties]
        found = schedule(part.spec, duties, mix, part.interval_shares())
        if found:
            schedules[name] = found
    return schedules


def _new_part_pace(monitor: Monitor, part: PartState, mix: Mix, kmh: float | None) -> float:
    """Return a new part's hourly pace over the situations in which this one has lately worked."""
    recent = []
    for situation, (seconds, km) in monitor.ledger.recent_mix().items():
        terms = part.usage.terms(situation) if seconds else None
        if terms:
            recent.append((terms.regimes, seconds, km))
    if not recent:
        return hourly_pace(monitor.profile, part.spec, mix, kmh or ASSUMED_KMH)
    all_seconds, all_km = sum(seconds for _, seconds, _ in recent), sum(km for _, _, km in recent)
    mean_kmh = kmh or all_km / all_seconds * 3600 or ASSUMED_KMH
    pace = 0.0
    for regimes, seconds, km in recent:
        share = km / all_km if part.spec.life_km and all_km else seconds / all_seconds
        fixed_regimes = {axis: {regime: 1.0} for axis, regime in regimes.items()}
        pace += share * hourly_pace(monitor.profile, part.spec, {**fixed_regimes, **mix}, mean_kmh)
    return pace
