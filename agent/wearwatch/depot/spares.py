"""The spares that cover a fleet for some days. The mathematics is that of `wearwatch plan`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from sqlalchemy import Connection

from wearwatch.depot.due_parts import FleetPart, PartKey, fleet_parts
from wearwatch.depot.figures import Figures
from wearwatch.depot.learning.exposure import mix_of
from wearwatch.planning.mix import hourly_pace
from wearwatch.planning.part_lifetimes import PartLifetimes, from_report
from wearwatch.profile.schema import Part
from wearwatch.reliability import counts
from wearwatch.reliability.laws import Law
from wearwatch.reliability.lifetimes import Lifetime
from wearwatch.reliability.renewal import renewal
from wearwatch.signals import ASSUMED_KMH

CONFIDENCE = 0.95
MIN_LIVES, MAX_LIVES = 1e-6, 100  # in the time looked at; beyond these, no stock could matter or suffice
AGE_STEP, RATIO_STEP = 0.05, 1.1  # parts are counted in classes this wide, so that a large fleet is quick
MAX_SINGLE_PARTS = 200  # of one name, that are each worked out; more are sorted into STRATA
STRATA = 30

Proneness = dict[str, float]  # by a vehicle, a figure that rises with the failures to expect of one of its parts


@dataclass(frozen=True)
class Spares:
    """The stock of one part that the fleet needs."""

    part: str
    vehicles: int
    due: int
    expected: float  # those due, and failures
    stock: int
    placeholder: bool


def spares(connection: Connection, fleet: Mapping[str, Figures], days: float) -> list[Spares]:
    """Return the stock needed of each part for this many days, largest first.

    A part that falls due takes one spare for certain. Any other may fail, and so may any that is put in.
    """
    due, others = _by_name(fleet, days)
    weights: dict[PartKey, int] = {}
    for name, alike in (*due.items(), *others.items()):
        weights |= {(id, name): number for id, number in _stand_ins(alike)}
    classes: dict[str, Counter[tuple[Lifetime, Lifetime]]] = defaultdict(Counter)
    for part in fleet_parts(connection, list(weights)):
        lives = _lives_ahead(part, days)
        if lives:
            classes[part.name][lives] += weights[part.vehicle, part.name]
    guessed = set().union(*(figures.guessed for figures in fleet.values()))
    needs = []
    for name in {*due, *others}:
        failures = counts.total(_failures(*lives).times(number) for lives, number in classes[name].items())
        certain = len(due[name])
        expected, stock = certain + failures.expected, certain + failures.covered_by(CONFIDENCE)
        needs.append(Spares(name, certain + len(others[name]), certain, expected, stock, name in guessed))
    return sorted(needs, key=lambda need: (-need.stock, need.part))


def _by_name(fleet: Mapping[str, Figures], days: float) -> tuple[dict[str, Proneness], dict[str, Proneness]]:
    """Return the parts that fall due, and the others that can be judged."""
    due: dict[str, Proneness] = defaultdict(dict)
    others: dict[str, Proneness] = defaultdict(dict)
    for id, figures in fleet.items():
        columns = figures.parts, figures.days_left, figures.gauges["consumed"], figures.gauges["risk"]
        for name, left, consumed, risk in zip(*columns, strict=True):
            if left is not None and left <= days:
                due[name][id] = (days - left) * figures.daily_hours  # what the new one will run
            elif consumed is not None:
                others[name][id] = (risk or consumed) * figures.daily_hours
    return due, others


def _stand_ins(alike: Proneness) -> Iterator[tuple[str, int]]:
    """Yield the vehicles whose parts are to be worked out, each with the number of parts that it stands for.

    In a large fleet that is the one nearest to the mean of each stratum.
    """
    ids = list(alike)
    if len(ids) <= MAX_SINGLE_PARTS:
        yield from ((id, 1) for id in ids)
        return
    values = np.array(list(alike.values()))
    for stratum in np.array_split(np.argsort(values, kind="stable"), STRATA):
        nearest = np.abs(values[stratum] - values[stratum].mean()).argmin()
        yield ids[stratum[nearest]], len(stratum)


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
        kmh = report.km / report.hours if report.km and report.hours else ASSUMED_KMH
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
