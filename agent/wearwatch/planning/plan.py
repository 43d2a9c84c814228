"""The figures of a plan, for parts, systems and chains. What cannot be worked out is None."""

import logging
import math
from collections.abc import Mapping

from msgspec import Struct

from wearwatch.errors import InputError
from wearwatch.planning.intervals import Schedule
from wearwatch.planning.part_lifetimes import PartLifetimes
from wearwatch.profile.schema import Chain, Part, Profile
from wearwatch.profile.structures import availability, groups, markov_chain
from wearwatch.reliability.counts import MAX_EXPECTED
from wearwatch.reliability.renewal import is_poisson, renewal
from wearwatch.reliability.survival import survival_curves
from wearwatch.reliability.systems import Structure

MAX_LIVES_IN_ALL = 200_000  # on one vehicle, of the parts whose count is not Poisson

logger = logging.getLogger(__name__)


class PartPlan(Struct, kw_only=True):
    hazard: float | None = None
    failure_probability: float | None = None
    mean_life_hours: float | None = None
    replacements: float | None = None  # for the fleet
    failure_flow: float | None = None  # per hour on one vehicle, at the end
    spares: int | None = None
    placeholder: bool = False
    best_interval_hours: float | None = None  # the cheapest age at which to change it, given a `failure_cost`
    interval_hours: float | None = None  # between services, by the hours and distance of its interval
    services: int | None = None  # that its interval calls for, in the fleet


class SystemPlan(Struct, kw_only=True):
    reliability: float | None = None
    mean_life_hours: float | None = None
    availability: float | None = None
    weakest_part: str | None = None
    placeholder: bool = False  # some part's life is a guess


class ChainPlan(Struct, kw_only=True):
    availability: float | None = None
    states: dict[str, float] | None = None
    states_at_end: dict[str, float] | None = None


class Plan(Struct, kw_only=True):
    hours: float
    parts: dict[str, PartPlan]
    systems: dict[str, SystemPlan]
    chains: dict[str, ChainPlan]


def plan(
    profile: Profile,
    lifetimes_by_part: Mapping[str, PartLifetimes],
    schedules: Mapping[str, Schedule],
    hours: float,
    fleet: int,
    confidence: float,
) -> Plan:
    """Return the figures for a fleet of like vehicles over the next `hours`.

    A part with no lifetimes has no figures of failure, and nor have the systems and chains that name it. If it is
    optional and has no schedule either, it is left out.
    """
    _check_size(profile, lifetimes_by_part, hours, fleet)
    parts = {}
    for name, part in profile.parts.items():
        if part.optional and name not in lifetimes_by_part and name not in schedules:
            continue
        try:
            parts[name] = _plan_part(part, lifetimes_by_part.get(name), hours, fleet, confidence)
        except InputError as error:
            raise InputError(f"{profile.name}: parts.{name}: {error}; check its life, or plan less time") from None
        if name in schedules:
            parts[name].interval_hours = schedules[name].every_hours
            parts[name].services = fleet * schedules[name].services(hours)
    rates = {
        name: 1 / lifetimes.mean_life_hours
        for name, lifetimes in lifetimes_by_part.items()
        if lifetimes.mean_life_hours
    }
    return Plan(
        hours=hours,
        parts=parts,
        systems=_plan_systems(profile, lifetimes_by_part, rates, hours),
        chains={name: _plan_chain(chain, rates, hours) for name, chain in profile.chains.items()},
    )


def _check_size(profile: Profile, lifetimes_by_part: Mapping[str, PartLifetimes], hours: float, fleet: int) -> None:
    """Raise InputError, before any work is done, if there would be too many replacements to count."""
    repeating = {
        name: (lifetimes.first, lifetimes.later) for name, lifetimes in lifetimes_by_part.items() if lifetimes.later
    }
    lives = {name: hours * later.pace / later.law.mean_life for name, (_, later) in repeating.items()}
    not_poisson = {name: lives[name] for name, pair in repeating.items() if not is_poisson(*pair)}
    for counted, vehicles, limit in (lives, fleet, MAX_EXPECTED), (not_poisson, 1, MAX_LIVES_IN_ALL):
        if not vehicles * sum(counted.values()) <= limit:
            raise InputError(
                f"{profile.name}: parts.{max(counted, key=counted.__getitem__)}: with the other parts', its "
                f"replacements pass {limit:,.0f}, which is too many to count; check its life, or plan less time"
            )


def _plan_part(part: Part, lifetimes: PartLifetimes | None, hours: float, fleet: int, confidence: float) -> PartPlan:
    figures = PartPlan(placeholder=part.placeholder)
    if lifetimes:
        figures.hazard = lifetimes.first.hazard(hours)
        figures.failure_probability = -math.expm1(-figures.hazard)
        figures.mean_life_hours = lifetimes.mean_life_hours
        figures.best_interval_hours = lifetimes.best_interval_hours
    if lifetimes and lifetimes.later:
        one_vehicle = renewal(lifetimes.first, lifetimes.later, hours)
        figures.replacements = fleet * one_vehicle.count.expected
        figures.failure_flow = one_vehicle.flow
        figures.spares = one_vehicle.count.times(fleet).covered_by(confidence)
    return figures


def _plan_systems(
    profile: Profile, lifetimes_by_part: Mapping[str, PartLifetimes], rates: Mapping[str, float], hours: float
) -> dict[str, SystemPlan]:
    structure = Structure(groups(profile))
    for name in dict.fromkeys(name for layout in structure.layouts.values() for name in layout.shared_standbys):
        logger.warning(
            "systems.%s: where it shares parts with other branches, this standby is taken as parallel, "
            "which errs on the safe side",
            name,
        )
    parts = {name: lifetimes.first for name, lifetimes in lifetimes_by_part.items()}
    systems = survival_curves(structure, parts, hours)
    hazards = {name: life.hazard(hours) for lives in (parts, systems) for name, life in lives.items()}
    weakest = structure.weakest_parts(hazards)
    # Availability, life / (life + repair), combines as reliability does, so it too can be put as a hazard.
    repairs = {name: profile.parts[name].repair_hours for name in rates}
    by_part = {name: math.log1p(rates[name] * repair) for name, repair in repairs.items() if repair is not None}
    downtime_hazards = structure.hazards(by_part)
    plans = {name: SystemPlan() for name in profile.systems}
    for name in plans:
        if name not in systems:
            continue
        plans[name] = SystemPlan(
            reliability=math.exp(-hazards[name]),
            mean_life_hours=systems[name].mean_hours,
            availability=math.exp(-downtime_hazards[name]) if name in downtime_hazards else None,
            weakest_part=weakest.get(name),
            placeholder=any(profile.parts[part].placeholder for part in structure.parts(name)),
        )
    return plans


def _plan_chain(chain: Chain, rates: Mapping[str, float], hours: float) -> ChainPlan:
    model = markov_chain(chain, rates)
    if model is None:
        return ChainPlan()
    states = model.steady()
    return ChainPlan(availability=availability(chain, states), states=states, states_at_end=model.after(hours))
