"""The spares that cover a fleet for some days. The mathematics is that of `wearwatch plan`."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache

from wearwatch.depot.due_parts import FleetPart
from wearwatch.depot.learning.exposure import mix_of
from wearwatch.planning.mix import DEFAULT_KMH, hourly_pace
from wearwatch.planning.part_lifetimes import PartLifetimes, from_report
from wearwatch.profile.schema import Part
from wearwatch.reliability import counts
from wearwatch.reliability.laws import Law
from wearwatch.reliability.lifetimes import Lifetime
from wearwatch.reliability.renewal import renewal

CONFIDENCE = 0.95
MIN_LIVES, MAX_LIVES = 1e-6, 100  # in the time looked at; beyond these, no stock could matter or suffice
AGE_STEP, RATIO_STEP = 0.05, 1.1  # parts are counted in classes this wide, so that a large fleet is quick


@dataclass(frozen=True)
class Spares:
    """The stock of one part that the fleet needs."""

    part: str
    vehicles: int
    due: int
    expected: float  # those due, and failures
    stock: int
    placeholder: bool


def spares(parts: list[FleetPart], days: float) -> list[Spares]:
    """Return the stock needed of each part for this many days, largest first.

    A part that falls due takes one spare for certain. Any other may fail, and so may any that is put in.
    """
    by_name = defaultdict(list)
    for part in parts:
        by_name[part.name].append(part)
    needs = []
    for name, alike in by_name.items():
        classes = Counter(filter(None, (_lives_ahead(part, days) for part in alike)))
        failures = counts.total(_failures(*lives).times(number) for lives, number in classes.items())
        due = sum(1 for part in alike if part.days_left <= days)
        guessed = any(part.report.placeholder for part in alike)
        stock = due + failures.covered_by(CONFIDENCE)
        needs.append(Spares(name, len(alike), due, due + failures.expected, stock, guessed))
    return sorted(needs, key=lambda need: (-need.stock, need.part))


def _lives_ahead(part: FleetPart, days: float) -> tuple[Lifetime, Lifetime] | None:
    """Return the first life and the later ones, with all the time in which they can fail as the unit of time."""
    lifetimes = _part_lifetimes(part, part.daily_hours * days)
    if lifetimes is None:
        return None
    first: Lifetime | None = lifetimes.first
    if part.days_left <= days:
        first, days = lifetimes.later, days - part.days_left
    hours = part.daily_hours * days
    if first is None or not first.pace * hours > MIN_LIVES:
        return None
    return _rounded_lifetime(first, hours), _rounded_lifetime(lifetimes.later or first, hours)


def _part_lifetimes(part: FleetPart, hours: float) -> PartLifetimes | None:
    report, profile = part.report, part.profile
    if profile and part.name in profile.parts:
        spec = profile.parts[part.name]
        kmh = report.km / report.hours if report.km and report.hours else DEFAULT_KMH
        pace = hourly_pace(profile, spec, mix_of(profile, spec, report.hours_by_regime), kmh)
    elif report.basis == "usage":  # with no profile to give its law, at a constant rate
        pace = (report.consumed or 0.0) / (report.hours or math.inf)
        spec = Part(rate=pace)
    else:
        spec, pace = Part(), 0.0
    return from_report(spec, report, pace, hours)


def _rounded_lifetime(life: Lifetime, hours: float) -> Lifetime:
    """Return this life rounded to its class, with `hours` as the unit of time."""
    law, lives = life.law, life.pace * hours / life.law.mean_life
    if law.weibull_shape:
        law = Law(_rounded(law.weibull_shape), None, law.count)
    age = round(min(life.age / life.law.mean_life, MAX_LIVES) / AGE_STEP) * AGE_STEP if law.ages else 0.0
    return Lifetime(law, _rounded(min(max(lives, MIN_LIVES), MAX_LIVES)) * law.mean_life, age * law.mean_life)


def _rounded(value: float) -> float:
    return math.pow(RATIO_STEP, round(math.log(value, RATIO_STEP)))


@lru_cache(maxsize=20_000)
def _failures(first: Lifetime, later: Lifetime) -> counts.Count:
    return renewal(first, later, 1.0).count
