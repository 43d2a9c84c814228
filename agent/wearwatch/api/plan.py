"""`plan`: what a stretch of work will do to parts and systems, and the spares to stock for it."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wearwatch.api.arguments import Range, StrPath, as_choice, as_name, as_number, as_path
from wearwatch.api.document import Document, to_document
from wearwatch.errors import InputError
from wearwatch.planning.intervals import Schedule, new_schedules
from wearwatch.planning.mix import whole_mix
from wearwatch.planning.part_lifetimes import PartLifetimes, from_profile
from wearwatch.planning.plan import Plan
from wearwatch.planning.plan import plan as make_plan
from wearwatch.profile.load import load_profile
from wearwatch.profile.schema import Profile
from wearwatch.signals import ASSUMED_KMH

HOURS_OR_KM = Range(0, 1e9, min_open=True)
SPEED = Range(0.1, 1000)
CONFIDENCE = Range(0, 0.999999, min_open=True)
MAX_VEHICLES = 1_000_000
DEFAULT_CONFIDENCE = 0.95
STARTS = ("new", "repaired")

Shares = Mapping[str, float] | str | Iterable[str]  # {"road.critical": 0.3}, or "road.critical=0.3", or several such

logger = logging.getLogger(__name__)


class PlanResult(NamedTuple):
    """A plan, and the profile that it was made for."""

    plan: Plan
    profile: Profile

    def document(self) -> Document:
        return to_document(self.plan)


class _Start(NamedTuple):
    """What a plan is worked out from."""

    profile: Profile
    hours: float
    lifetimes: Mapping[str, PartLifetimes]
    schedules: Mapping[str, Schedule]


class Mission(NamedTuple):
    """The work ahead of one vehicle, as the user gave it: hours or km, never both."""

    hours: float | None
    km: float | None
    speed: float | None
    shares: Shares

    def running_hours(self, usual_kmh: float) -> float:
        """Return how long the work takes. A distance with no speed is driven at `usual_kmh`."""
        if self.km is not None:
            return self.km / (self.speed or usual_kmh)
        assert self.hours is not None
        return self.hours


def plan(
    *,
    profile: StrPath | None = None,
    state: StrPath | None = None,
    hours: float | None = None,
    km: float | None = None,
    speed: float | None = None,
    mix: Shares = (),
    fleet: int = 1,
    confidence: float = DEFAULT_CONFIDENCE,
    start: str | None = None,
) -> Document:
    """Return the failures, reliability and spares for the work ahead, as `wearwatch plan --json` prints them.

    Give either a `profile`, whose parts `start` "new" or "repaired", or the `state` file of a real vehicle. Give
    either `hours` or `km`, for each of `fleet` vehicles, at a mean `speed` in km/h. `mix` is each regime's share of
    the time, such as {"road.critical": 0.3}. The spares suffice with the probability `confidence`.
    """
    mission = Mission(hours, km, speed, mix)
    return run_plan(mission, profile=profile, state=state, fleet=fleet, confidence=confidence, start=start).document()


def run_plan(
    mission: Mission,
    *,
    profile: StrPath | None,
    state: StrPath | None,
    fleet: int,
    confidence: float,
    start: str | None,
) -> PlanResult:
    """Return the result of `plan`, with the profile that the command's tables need."""
    mission = _checked(mission)
    confidence = CONFIDENCE.check("--confidence", confidence)
    vehicles = Range(1, MAX_VEHICLES).check("--fleet", fleet)
    if not vehicles.is_integer():
        raise InputError(f"--fleet must be a whole number of vehicles, not {vehicles:g}")
    if start is not None:
        as_choice("--start", start, STARTS)
    if (profile is None) == (state is None):
        raise InputError("give either --profile, to plan for new parts, or --state, to plan for a real vehicle")
    if state is None:
        begin = _new_parts(as_name("--profile", profile), mission, repaired=start == "repaired")
    elif start is None:
        begin = _worn_parts(as_path("--state", state), mission)
    else:
        raise InputError("--start goes only with --profile: with --state the parts start as worn as they are")
    made = make_plan(begin.profile, begin.lifetimes, begin.schedules, begin.hours, int(vehicles), confidence)
    return PlanResult(made, begin.profile)


def _checked(mission: Mission) -> Mission:
    hours, km, speed, shares = mission
    if (hours is None) == (km is None):
        raise InputError("give either --hours or --km, to say how far ahead to plan")
    return Mission(
        hours=None if hours is None else HOURS_OR_KM.check("--hours", hours),
        km=None if km is None else HOURS_OR_KM.check("--km", km),
        speed=None if speed is None else SPEED.check("--speed", speed),
        shares=shares,
    )


def _new_parts(name: str, mission: Mission, repaired: bool) -> _Start:
    """Return the start of a plan for the named profile, with each part as it is fitted."""
    profile = load_profile(name)
    mix = whole_mix(profile, _share_pairs(mission.shares))
    kmh = mission.speed or ASSUMED_KMH
    lifetimes = from_profile(profile, mix, kmh, repaired=repaired)
    return _Start(profile, mission.running_hours(kmh), lifetimes, new_schedules(profile, mix, kmh))


def _worn_parts(state: Path, mission: Mission) -> _Start:
    """Return the start of a plan for a vehicle, with each part as it is now."""
    # Imported here, since a plan from a profile needs neither the monitor nor the store.
    from wearwatch.planning.vehicle import from_vehicle, recent_kmh, vehicle_schedules
    from wearwatch.runtime.state_access import open_monitor

    monitor = open_monitor(state)
    kmh = recent_kmh(monitor)
    needs_speed = mission.km is not None and mission.speed is None
    if needs_speed and not kmh:
        logger.warning("%s has no recent speed, so %g km/h is assumed", state, ASSUMED_KMH)
    hours = mission.running_hours(kmh or ASSUMED_KMH)
    mix = whole_mix(monitor.profile, _share_pairs(mission.shares))
    with_stops = needs_speed and bool(kmh)
    lifetimes = from_vehicle(monitor, hours, mix, mission.speed, with_stops)
    return _Start(monitor.profile, hours, lifetimes, vehicle_schedules(monitor, mix, mission.speed, with_stops))


def _share_pairs(shares: Shares) -> Iterator[tuple[str, float]]:
    """Yield pairs such as ("road.critical", 0.3)."""
    if isinstance(shares, Mapping):
        for key, share in shares.items():
            yield str(key), as_number(f"--mix {key}", share)
    elif isinstance(shares, str) or not isinstance(shares, Iterable):
        yield _parse_share(str(shares))
    else:
        for text in shares:
            yield _parse_share(str(text))


def _parse_share(text: str) -> tuple[str, float]:
    key, _, share = text.rpartition("=")
    if key:
        with suppress(ValueError):
            return key.strip(), float(share)
    raise InputError(f"--mix {text[:80]}: write the axis, the regime and its share, such as road.critical=0.3")
