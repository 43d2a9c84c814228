"""`wearwatch forecast`: remaining life from a table of wear readings."""

import logging
import statistics
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wearwatch.cli.options import PATH
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.errors import InputError
from wearwatch.formatting import UNKNOWN, number, percent

if TYPE_CHECKING:
    from wearwatch.reliability.forecast import Fleet, Forecast, History
    from wearwatch.sources.readings_csv import Readings

log = logging.getLogger(__name__)


@click.command()
@click.argument("path", metavar="READINGS.csv", type=PATH)
@click.option("--limit", type=float, metavar="Y", required=True, help="What a worn-out part reads.")
@click.option("--new", type=float, metavar="X", help="What a new part reads. The default is each unit's first reading.")
@click.option("--fleet", "fleet_path", type=PATH, metavar="OTHERS.csv", help="Readings of other units, to learn from.")
@click.option(
    "--trend",
    type=click.Choice(["auto", "linear", "quadratic", "cubic", "power"], case_sensitive=False),
    default="auto",
    help="A curve to fit by least squares, in place of `auto`, which is the default.",
)
@json_option
def command(path: Path, limit: float, new: float | None, fleet_path: Path | None, trend: str, as_json: bool) -> None:
    """Remaining life from readings.

    Both tables need the columns `unit`, `time` (hours or km since fitting, or a date) and `value`.
    """
    from wearwatch.reliability.forecast import forecast
    from wearwatch.sources.readings_csv import read_readings

    _check_ends(new, limit)
    readings = read_readings(path)
    others = read_readings(fleet_path) if fleet_path else None
    if others and others.dated != readings.dated:
        raise InputError(f"only one of {path} and {fleet_path} gives its times as dates; give both the same way")
    for name, table in (path, readings), (fleet_path, others):
        if table and new is not None and (age := table.late_start()):
            advice = "if these are a meter's readings or a spreadsheet's dates, subtract the time of fitting"
            log.warning("%s: every part is taken to have run %s or more when first read; %s", name, number(age), advice)
    start = _usual_first_value([readings, *filter(None, [others])], limit) if new is None else new
    fleet = None
    if others and trend != "auto":
        log.warning("a %s trend goes by the unit's own readings alone, so --fleet is not used", trend)
    elif others:
        fleet = _learn(others.histories(start, limit, own_new=new is None), fleet_path)
    histories = readings.histories(start, limit, own_new=new is None)
    units = {
        name: (
            max(float(history.consumed[-1]), 0.0) if len(history) else None,
            forecast(history, fleet=fleet, trend=trend),
        )
        for name, history in histories.items()
    }
    if as_json:
        print_json({"units": {name: _as_json(*unit) for name, unit in units.items()}})
        return
    soonest_first = sorted(units.items(), key=lambda unit: (unit[1][1].remaining is None, unit[1][1].remaining))
    print_table(
        f"Left after each unit's last reading, in {'days' if readings.dated else 'the unit of the time column'}",
        ["Unit", ">Used", ">Left", ">90 % interval", "Method", "Note"],
        (_as_row(name, *unit) for name, unit in soonest_first),
    )
    if trend == "auto" and not others:
        click.echo("Each unit is forecast alone. Give the histories of worn ones with --fleet to learn from them.")


def _check_ends(new: float | None, limit: float) -> None:
    from wearwatch.sources.readings_csv import MAX_VALUE

    for option, value in ("--new", new), ("--limit", limit):
        if value is not None and not abs(value) <= MAX_VALUE:
            raise InputError(f"{option} must be a number within ±{MAX_VALUE:g}, not {value:g}")
    if new is not None and abs(limit - new) < 1 / MAX_VALUE:
        raise InputError(f"--new and --limit are both {limit:g}; give what a new part reads and what a worn one does")


def _usual_first_value(tables: "list[Readings]", limit: float) -> float:
    """With no --new, this tells whether wear makes the value rise or fall."""
    from wearwatch.sources.readings_csv import MAX_VALUE

    values = [value for table in tables for value in table.first_values()]
    if not values:
        return 0.0 if limit else 1.0  # there is nothing to scale
    if not (apart := [value for value in values if abs(limit - value) >= 1 / MAX_VALUE]):
        raise InputError(f"every unit's first reading is the limit, {limit:g}; say what a new part reads with --new")
    return statistics.median_low(apart)


def _learn(histories: "dict[str, History]", path: Path | None) -> "Fleet":
    from wearwatch.reliability.forecast import Fleet

    fleet = Fleet(list(histories.values()))
    if not fleet.units:
        log.warning("%s: no unit has worn far enough towards the limit to learn from; check --new and --limit", path)
    return fleet


def _as_json(consumed: float | None, ahead: "Forecast") -> dict[str, object]:
    fields = ("remaining", "interval", "method", "reason")
    return {"consumed": consumed} | {field: getattr(ahead, field) for field in fields}


def _as_row(name: str, consumed: float | None, ahead: "Forecast") -> list[str]:
    low, high = ahead.interval or (None, None)
    interval = UNKNOWN if low is None else f"over {number(low)}" if high is None else f"{number(low)} to {number(high)}"
    return [name, percent(consumed), number(ahead.remaining), interval, ahead.method, ahead.reason or ""]
