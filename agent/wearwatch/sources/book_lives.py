"""One part's lives, from the work orders in a service book."""

import logging
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wearwatch.constants import DAY
from wearwatch.errors import InputError
from wearwatch.formatting import counted
from wearwatch.reliability.fitting import Sample
from wearwatch.sources.lives_table import LifeTable, chosen_part
from wearwatch.sources.service_book import METERS, Entry, MeterName, Problem, ServiceBook, contradictions, name_key

_UNITS: dict[MeterName, str] = {"odometer": "km", "engine_hours": "h", "date": "days"}  # the first is preferred

logger = logging.getLogger(__name__)


class _Change(NamedTuple):
    """A moment when a vehicle's part was changed, or last known to be running."""

    at: float  # on the meter
    failed: bool


def book_lives(book: ServiceBook, part: str | None, meter: MeterName | None, from_new: bool, now: float) -> LifeTable:
    """Return a part's lives: from each change to the next, and from the last to its vehicle's latest row.

    With `from_new`, a vehicle's first life runs from 0 on its meter. Otherwise it has no known start, and is left out.
    """
    part = chosen_part(book.name, (entry.part for entry in book.entries), part)
    spellings = {name for name in {entry.part for entry in book.entries} if name_key(name) == name_key(part)}
    meter = meter or _usual_meter([entry for entry in book.entries if entry.part in spellings])
    if from_new and meter == "date":
        raise InputError(f"{book.name}: --from-new counts from 0 on a meter, so needs an odometer or engine_hours")
    vehicles = book.by_vehicle().values()
    book.refuse([problem for rows in vehicles for problem in contradictions(rows, now)])
    lives: list[tuple[float, bool]] = []
    unplaced: list[Entry] = []
    first_lives = 0
    for rows in vehicles:
        readings = _readings(rows, meter)
        work = [(row, reading) for row, reading in zip(rows, readings, strict=True) if row.part in spellings]
        unplaced += [row for row, reading in work if np.isnan(reading)]
        known = [reading for reading in readings if not np.isnan(reading)]
        if not known:
            continue
        # A change that has no place on the meter leaves the life around it unknown, so the lives stop short of it.
        start, end = _span(rows, readings, [row for row, reading in work if np.isnan(reading)])
        changes = [_Change(reading, row.failed) for row, reading in work if start <= reading <= end]
        if from_new and start == -np.inf:
            changes.append(_Change(0.0, False))
        elif changes and min(changes).at > 0:
            first_lives += 1
        lives += _between([*changes, _Change(min(max(known), end), False)])
    if unplaced:
        _report_unplaced(book, unplaced, meter, any_lives=bool(lives))
    if first_lives:
        advice = "" if from_new or meter == "date" else "; if the book goes back to new, give --from-new"
        left_out = counted(first_lives, "life", "lives")
        logger.warning("%s: left out, as the book does not show the start: %s%s", book.name, left_out, advice)
    time = np.array([time for time, _ in lives]) / (DAY if meter == "date" else 1)
    sample = Sample(time, np.array([failed for _, failed in lives], bool), np.ones(len(time)), np.zeros(len(time)))
    return LifeTable(sample, _UNITS[meter], part, book.unused_columns)


def _usual_meter(rows: Sequence[Entry]) -> MeterName:
    """Return the first meter that more than half of the rows have, or else the commonest."""
    filled = {meter: sum(row.meter(meter) is not None for row in rows) for meter in _UNITS}
    return next((meter for meter in _UNITS if filled[meter] > len(rows) / 2), max(METERS, key=filled.__getitem__))


def _readings(rows: Sequence[Entry], meter: MeterName) -> list[float]:
    """Return the meter at each of a vehicle's rows. An empty one is interpolated by date, or else is NaN."""
    values = np.array([row.meter(meter) for row in rows], float)
    dates = np.array([row.date for row in rows], float)
    both = np.flatnonzero(~np.isnan(values + dates))
    if len(both):
        both = both[np.argsort(dates[both])]
        values = np.where(np.isnan(values), np.interp(dates, dates[both], values[both], np.nan, np.nan), values)
    return [float(value) for value in values]


def _span(rows: Sequence[Entry], readings: Sequence[float], unplaced: Sequence[Entry]) -> tuple[float, float]:
    """Return the stretch of the meter that is known to hold none of the `unplaced` changes."""
    start, end = -np.inf, np.inf
    pairs = zip(rows, readings, strict=True)
    dated = sorted((row.date, at) for row, at in pairs if row.date is not None and not np.isnan(at))
    for row in unplaced:
        if row.date is None or not dated:
            return np.inf, np.inf
        if row.date < dated[0][0]:
            start = dated[0][1]
        else:
            end = dated[-1][1]
    return start, end


def _between(changes: list[_Change]) -> Iterator[tuple[float, bool]]:
    """Yield each life's length, and whether it failed. Rows at the same reading are one change."""
    failed_at: dict[float, bool] = {}
    for at, failed in changes:
        failed_at[at] = failed_at.get(at, False) or failed
    for start, end in pairwise(sorted(failed_at)):
        yield end - start, failed_at[end]


def _report_unplaced(book: ServiceBook, rows: Sequence[Entry], meter: MeterName, any_lives: bool) -> None:
    reason = f"the {meter} is empty, and the dates do not tell it"
    if not any_lives:
        book.refuse([Problem(row.place, f"{reason}; fill it in") for row in rows])
    left_out = counted(len(rows), "such row")
    logger.warning("%s, %s: %s; the lives around %s are left out", book.name, rows[0].place, reason, left_out)
