"""`wearwatch forecast`: remaining life from a table of wear readings."""

from pathlib import Path

import click

from wearwatch.api.forecast import TRENDS, ForecastResult, UnitForecast, run_forecast
from wearwatch.cli.options import PATH
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.formatting import UNKNOWN, number, percent


@click.command()
@click.argument("path", metavar="READINGS.csv", type=PATH)
@click.option("--limit", type=float, metavar="Y", required=True, help="What a worn-out part reads.")
@click.option("--new", type=float, metavar="X", help="What a new part reads. The default is each unit's first reading.")
@click.option("--fleet", "fleet_path", type=PATH, metavar="OTHERS.csv", help="Readings of other units, to learn from.")
@click.option(
    "--trend",
    type=click.Choice(TRENDS, case_sensitive=False),
    default="auto",
    help="A curve to fit by least squares, in place of `auto`, which is the default.",
)
@json_option
def command(path: Path, limit: float, new: float | None, fleet_path: Path | None, trend: str, as_json: bool) -> None:
    """Remaining life from readings.

    Both tables need the columns `unit`, `time` (hours or km since fitting, or a date) and `value`.
    """
    result = run_forecast(path, limit=limit, new=new, fleet=fleet_path, trend=trend)
    if as_json:
        print_json(result.document())
        return
    _print_units(result)
    if trend == "auto" and fleet_path is None:
        click.echo("Each unit is forecast alone. Give the histories of worn ones with --fleet to learn from them.")


def _print_units(result: ForecastResult) -> None:
    soonest_first = sorted(result.units.items(), key=lambda item: (item[1].remaining is None, item[1].remaining))
    time_unit = "days" if result.dated else "the unit of the time column"
    print_table(
        f"Left after each unit's last reading, in {time_unit}",
        ["Unit", ">Used", ">Left", ">90 % interval", "Method", "Note"],
        (
            [name, percent(unit.consumed), number(unit.remaining), _interval(unit), unit.method, unit.reason or ""]
            for name, unit in soonest_first
        ),
    )


def _interval(unit: UnitForecast) -> str:
    if unit.interval is None:
        return UNKNOWN
    low, high = unit.interval
    if high is None:
        return f"over {number(low)}"
    return f"{number(low)} to {number(high)}"
