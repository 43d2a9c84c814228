"""`forecast`: remaining life from a table of wear readings."""

import logging
import statistics
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from wearwatch.api.arguments import StrPath, as_choice, as_number, as_optional_path, as_path
from wearwatch.api.document import Document, to_document
from wearwatch.errors import InputError
from wearwatch.formatting import number
from wearwatch.reliability.forecast import Fleet, History
from wearwatch.reliability.forecast import forecast as forecast_history
from wearwatch.sources.readings_csv import MAX_VALUE, Readings, read_readings

TRENDS = ("auto", "linear", "quadratic", "cubic", "power")

logger = logging.getLogger(__name__)


class UnitForecast(Struct):
    """One unit's wear at its last reading, and the life left after it."""

    consumed: float | None
    remaining: float | None
    interval: tuple[float, float | None] | None
    method: str
    reason: str | None


class ForecastResult(NamedTuple):
    """The forecast of each unit in a table."""

    units: dict[str, UnitForecast]
    dated: bool  # the times were dates, so lives are in days

    def document(self) -> Document:
        return to_document({"units": self.units})


def forecast(
    readings: StrPath, *, limit: float, new: float | None = None, fleet: StrPath | None = None, trend: str = "auto"
) -> Document:
    """Return each unit's remaining life, as `wearwatch forecast --json` prints it.

    `readings` is a CSV file with the columns `unit`, `time` and `value`, and `fleet` is one of other units, to learn
    from. `limit` is what a worn-out part reads, and `new` what a new one does: by default, each unit's first reading.
    A `trend` of "linear", "quadratic", "cubic" or "power" fits that curve by least squares.
    """
    return run_forecast(readings, limit=limit, new=new, fleet=fleet, trend=trend).document()


def run_forecast(
    readings: StrPath, *, limit: float, new: float | None, fleet: StrPath | None, trend: str
) -> ForecastResult:
    """Return the result of `forecast`, with the unit of time that the command's table shows."""
    path = as_path("READINGS", readings)
    fleet_path = as_optional_path("--fleet", fleet)
    trend = as_choice("--trend", str(trend).lower(), TRENDS)
    if new is not None:
        new = _as_reading("--new", new)
    limit = _as_reading("--limit", limit)
    if new is not None and not _differ(new, limit):
        raise InputError(f"--new and --limit are both {limit:g}; give what a new part reads and what a worn one does")

    table = read_readings(path)
    fleet_table = read_readings(fleet_path) if fleet_path else None
    if fleet_table and fleet_table.dated != table.dated:
        raise InputError(f"only one of {path} and {fleet_path} gives its times as dates; give both the same way")
    own_new = new is None
    if new is None:
        new = _typical_first_value(table, fleet_table, limit)
    else:
        _warn_of_late_start(path, table)
        _warn_of_late_start(fleet_path, fleet_table)

    learned = None
    if fleet_table and trend != "auto":
        logger.warning("a %s trend goes by the unit's own readings alone, so --fleet is not used", trend)
    elif fleet_table:
        learned = _learn(fleet_table.histories(new, limit, own_new=own_new), fleet_path)
    histories = table.histories(new, limit, own_new=own_new)
    units = {name: _forecast_unit(history, learned, trend) for name, history in histories.items()}
    return ForecastResult(units, table.dated)


def _as_reading(flag: str, value: object) -> float:
    reading = as_number(flag, value)
    if not abs(reading) <= MAX_VALUE:  # written so that NaN fails too
        raise InputError(f"{flag} must be a number within ±{MAX_VALUE:g}, not {reading:g}")
    return reading


def _differ(reading: float, limit: float) -> bool:
    """Return whether the two are far enough apart to divide by their difference."""
    return abs(limit - reading) >= 1 / MAX_VALUE


def _warn_of_late_start(path: Path | None, table: Readings | None) -> None:
    age = table.late_start() if table else None
    if age:
        advice = "if these are a meter's readings or a spreadsheet's dates, subtract the time of fitting"
        logger.warning("%s: every part is taken to have run %s or more when first read; %s", path, number(age), advice)


def _typical_first_value(table: Readings, fleet_table: Readings | None, limit: float) -> float:
    """Return the median first reading. With no `new`, it tells whether wear makes the value rise or fall."""
    values = list(table.first_values())
    if fleet_table:
        values += fleet_table.first_values()
    if not values:
        return 0.0 if limit else 1.0  # there is nothing to scale, so any value but the limit will do
    unworn = [value for value in values if _differ(value, limit)]
    if not unworn:
        raise InputError(f"every unit's first reading is the limit, {limit:g}; say what a new part reads with --new")
    return statistics.median_low(unworn)


def _learn(histories: dict[str, History], path: Path | None) -> Fleet:
    fleet = Fleet(list(histories.values()))
    if not fleet.units:
        logger.warning("%s: no unit has worn far enough towards the limit to learn from; check --new and --limit", path)
    return fleet


def _forecast_unit(history: History, fleet: Fleet | None, trend: str) -> UnitForecast:
    consumed = max(float(history.consumed[-1]), 0.0) if len(history) else None
    result = forecast_history(history, fleet=fleet, trend=trend)
    return UnitForecast(consumed, result.remaining, result.interval, result.method, result.reason)
