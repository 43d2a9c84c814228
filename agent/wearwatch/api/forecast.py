"""`forecast`: remaining life from a table of wear readings."""

import logging
from pathlib import Path
from typing import NamedTuple

from msgspec import UNSET, Struct, UnsetType

from wearwatch.api.arguments import FAILURE_COST, StrPath, as_choice, as_optional_path, as_path
from wearwatch.api.document import Document, to_document
from wearwatch.api.wear_tables import LEAD, read_wear_tables
from wearwatch.errors import InputError
from wearwatch.reliability.forecast import TABLE, TRENDS, Fleet, History, cheapest_change
from wearwatch.reliability.forecast import forecast as forecast_history

logger = logging.getLogger(__name__)


class UnitForecast(Struct):
    """One unit's wear at its last reading, and the life left after it."""

    consumed: float | None
    remaining: float | None
    interval: tuple[float, float | None] | None
    method: str
    reason: str | None
    replace_in: float | UnsetType | None = UNSET  # given only with a failure cost; None is "not yet"


class ForecastResult(NamedTuple):
    """The forecast of each unit in a table."""

    units: dict[str, UnitForecast]
    dated: bool  # the times were dates, so lives are in days

    def document(self) -> Document:
        return to_document({"units": self.units})


def forecast(
    readings: StrPath,
    *,
    limit: float,
    new: float | None = None,
    fleet: StrPath | None = None,
    trend: str = "auto",
    failure_cost: float | None = None,
    lead: float | None = None,
) -> Document:
    """Return each unit's remaining life, as `wearwatch forecast --json` prints it.

    `readings` is a CSV file with the columns `unit`, `time` and `value`, and `fleet` is one of other units, to learn
    from. `limit` is what a worn-out part reads, and `new` what a new one does: by default, each unit's first reading.
    A `trend` of "linear", "quadratic", "cubic" or "power" fits that curve by least squares. With `failure_cost`, in
    planned changes, each unit also gets `replace_in`: the time to its cheapest change, at least the workshop's `lead`.
    """
    result = run_forecast(
        readings, limit=limit, new=new, fleet=fleet, trend=trend, failure_cost=failure_cost, lead=lead
    )
    return result.document()


def run_forecast(
    readings: StrPath,
    *,
    limit: float,
    new: float | None,
    fleet: StrPath | None,
    trend: str,
    failure_cost: float | None,
    lead: float | None,
) -> ForecastResult:
    """Return the result of `forecast`, with the unit of time that the command's table shows."""
    path = as_path("READINGS", readings)
    fleet_path = as_optional_path("--fleet", fleet)
    trend = as_choice("--trend", str(trend).lower(), TRENDS)
    if failure_cost is not None:
        failure_cost = FAILURE_COST.check("--failure-cost", failure_cost)
    elif lead is not None:
        raise InputError("--lead needs --failure-cost: what a failure costs, in planned changes")
    lead = 0.0 if lead is None else LEAD.check("--lead", lead)
    tables = read_wear_tables([path, fleet_path] if fleet_path else [path], new, limit)

    learned = None
    if fleet_path and trend != "auto":
        logger.warning("a %s trend goes by the unit's own readings alone, so --fleet is not used", trend)
    elif fleet_path:
        learned = _learn(tables.units[1], fleet_path)
    if failure_cost is not None and trend != "auto":
        logger.warning("a %s trend allows for no other shape of wear, so its time to change is apt to be late", trend)
    units = {name: _forecast_unit(unit, learned, trend, failure_cost, lead) for name, unit in tables.units[0].items()}
    return ForecastResult(units, tables.dated)


def _learn(histories: dict[str, History], path: Path) -> Fleet:
    fleet = Fleet(list(histories.values()))
    if not fleet.units:
        logger.warning("%s: no unit has worn far enough towards the limit to learn from; check --new and --limit", path)
    return fleet


def _forecast_unit(
    history: History, fleet: Fleet | None, trend: str, failure_cost: float | None, lead: float
) -> UnitForecast:
    consumed = max(float(history.consumed[-1]), 0.0) if len(history) else None
    ahead = forecast_history(history, fleet=fleet, trend=trend, source=TABLE)
    unit = UnitForecast(consumed, ahead.remaining, ahead.interval, ahead.method, ahead.reason)
    if failure_cost is None:
        return unit
    unit.replace_in = None
    if consumed is not None:
        age = float(history.time[-1])
        unit.replace_in = cheapest_change(
            ahead, age=age, consumed=consumed, failure_cost=failure_cost, lead=lead, fleet=fleet
        )
    return unit
