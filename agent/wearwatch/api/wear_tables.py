"""The arguments and tables of readings that `forecast` and `backtest` share."""

import logging
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wearwatch.api.arguments import Range, as_number
from wearwatch.errors import InputError
from wearwatch.formatting import number
from wearwatch.reliability.forecast import History
from wearwatch.reliability.reading_range import expected_range
from wearwatch.sources.readings_table import MAX_VALUE, Readings, read_readings

LEAD = Range(0, MAX_VALUE)

logger = logging.getLogger(__name__)


class WearTables(NamedTuple):
    """The units of each table, as shares of the way from new to the limit."""

    units: list[dict[str, History]]
    dated: bool  # the times were dates, so lives are in days


def read_wear_tables(paths: Sequence[Path], new: float | None, limit: float) -> WearTables:
    """Return tables of one kind of part. With no `new`, each unit was new at its first reading."""
    if new is not None:
        new = _as_reading("--new", new)
    limit = _as_reading("--limit", limit)
    if new is not None and not _differ(new, limit):
        raise InputError(f"--new and --limit are both {limit:g}; give what a new part reads and what a worn one does")

    tables = [read_readings(path) for path in paths]
    if len({table.dated for table in tables}) > 1:
        both = " and ".join(map(str, paths))
        raise InputError(f"only one of {both} gives its times as dates; give both the same way")
    typical_new = _typical_first_value(tables, limit) if new is None else new
    for path, table in zip(paths, tables, strict=True):
        _warn_of_stray_readings(path, table, typical_new, limit)
        if new is not None:
            _warn_of_late_start(path, table)
    return WearTables([table.histories(typical_new, limit, own_new=new is None) for table in tables], tables[0].dated)


def _as_reading(flag: str, value: object) -> float:
    reading = as_number(flag, value)
    if not abs(reading) <= MAX_VALUE:  # written so that NaN fails too
        raise InputError(f"{flag} must be a number within ±{MAX_VALUE:g}, not {reading:g}")
    return reading


def _differ(reading: float, limit: float) -> bool:
    """Return whether the two are far enough apart to divide by their difference."""
    return abs(limit - reading) >= 1 / MAX_VALUE


def _warn_of_stray_readings(path: Path, table: Readings, new: float, limit: float) -> None:
    low, high = expected_range(new, limit)
    strays = table.outside(low, high)
    if strays:
        unit, value = strays[0]
        others = f", and so are {len(strays) - 1:,} more" if len(strays) > 1 else ""
        expected = f"the expected range of {number(low)} to {number(high)}{others}"
        advice = "check the unit of measurement, --new and --limit"
        logger.warning("%s: %s reads %s, which is far outside %s; %s", path, unit, number(value), expected, advice)


def _warn_of_late_start(path: Path, table: Readings) -> None:
    age = table.late_start()
    if age:
        advice = "if these are a meter's readings or a spreadsheet's dates, subtract the time of fitting"
        logger.warning("%s: every part is taken to have run %s or more when first read; %s", path, number(age), advice)


def _typical_first_value(tables: Sequence[Readings], limit: float) -> float:
    """Return the median first reading. With no `new`, it tells whether wear makes the value rise or fall."""
    values = [value for table in tables for value in table.first_values()]
    if not values:
        return 0.0 if limit else 1.0  # there is nothing to scale, so any value but the limit will do
    unworn = [value for value in values if _differ(value, limit)]
    if not unworn:
        raise InputError(f"every unit's first reading is the limit, {limit:g}; say what a new part reads with --new")
    return statistics.median_low(unworn)
