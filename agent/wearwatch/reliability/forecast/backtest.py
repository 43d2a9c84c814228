"""What each policy of changing parts would have cost on units whose lives are known."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast import TABLE, Fleet, History, Source, cheapest_change, forecast

MIN_READING_GAP = 0.02  # of the mean life; advice is not asked for more often


class Outcome(NamedTuple):
    """What a policy came to over all the units."""

    cost: float  # for a unit of running, over that of changing each part an instant before it fails
    failures: int
    life_used: float  # the share of the units' whole lives that they were left to run


class Backtest(NamedTuple):
    """Each policy's outcome. Only `fixed_in_hindsight` knows the life of the unit that it is applied to."""

    lives: Floats
    best_interval: float | None  # in hindsight; None if running to failure is cheapest
    run_to_failure: Outcome
    fixed_interval: Outcome
    fixed_in_hindsight: Outcome
    advice: Outcome


def backtest(units: Sequence[History], failure_cost: float, lead: float, source: Source = TABLE) -> Backtest:
    """Return the outcomes on the units that reached the limit, of which there must be two or more.

    Each is left out in turn, and the interval and the fleet are learned from the rest.
    """
    ended = {index: life for index, unit in enumerate(units) if (life := unit.from_new().life())}
    lives = np.array(list(ended.values()))
    advised = []
    for index, life in ended.items():
        unit, fleet = units[index], Fleet([*units[:index], *units[index + 1 :]])
        asked_at = _spaced(unit.time[unit.time < life], MIN_READING_GAP * float(lives.mean()))
        advised.append(_advised_age(unit, asked_at, fleet, failure_cost, lead, source))
    learned = [_best_interval(np.delete(lives, index), failure_cost) for index in range(len(lives))]
    in_hindsight = _best_interval(lives, failure_cost)
    policies = math.inf, learned, in_hindsight, advised
    outcomes = [outcome(np.asarray(ages), lives, failure_cost) for ages in policies]
    return Backtest(lives, in_hindsight if in_hindsight < math.inf else None, *outcomes)


def outcome(planned_ages: Floats, lives: Floats, failure_cost: float) -> Outcome:
    """Return the outcome of changing each unit at its planned age, or on failure if that comes first."""
    failures = int(np.count_nonzero(planned_ages >= lives))
    life_used = float(np.minimum(planned_ages, lives).sum() / lives.sum())
    return Outcome((1 + (failure_cost - 1) * failures / len(lives)) / life_used, failures, life_used)


def _best_interval(lives: Floats, failure_cost: float) -> float:
    """Return the cheapest fixed interval for these lives. It is just short of one of them, or infinite."""
    candidates = [math.inf, *(0.999 * lives).tolist()]
    return float(min(candidates, key=lambda age: outcome(np.asarray(age), lives, failure_cost).cost))


def _spaced(times: Floats, min_gap: float) -> list[float]:
    """Return the times after 0, less each that comes within `min_gap` of the last one kept."""
    kept: list[float] = []
    for time in times[times > 0].tolist():
        if not kept or time - kept[-1] >= min_gap:
            kept.append(time)
    return kept


def _advised_age(
    unit: History, asked_at: list[float], fleet: Fleet, failure_cost: float, lead: float, source: Source
) -> float:
    """Return the age at which the advice would have had the unit changed; infinite if it never ordered the work.

    Each reading's advice stands until the next. The work is ordered once it is no more than `lead` away.
    """
    for age, next_age in itertools.pairwise([*asked_at, math.inf]):
        seen = unit[unit.time <= age]
        ahead = forecast(seen, fleet=fleet, source=source)
        consumed = float(seen.consumed[-1])
        wait = cheapest_change(ahead, age=age, consumed=consumed, failure_cost=failure_cost, lead=lead, fleet=fleet)
        if wait is not None and age + wait - lead < next_age:
            return age + wait
    return math.inf
