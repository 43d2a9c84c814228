"""`wearwatch forecast`: remaining life from a table of wear readings."""

from pathlib import Path

import click
from msgspec import UNSET

from wearwatch.api.forecast import ForecastResult, UnitForecast, run_forecast
from wearwatch.cli.options import PATH
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.formatting import UNKNOWN, number, percent
from wearwatch.reliability.forecast import TRENDS

FAILURE_COST_HELP = "What a failure costs, in planned changes."
LEAD_HELP = "The time from ordering a change to having it done, in the table's unit of time, or in days."

limit_option = click.option("--limit", type=float, metavar="Y", required=True, help="What a worn-out part reads.")
new_option = click.option(
    "--new", type=float, metavar="X", help="What a new part reads. The default is each unit's first reading."
)


@click.command()
@click.argument("path", metavar="READINGS.csv", type=PATH)
@limit_option
@new_option
@click.option("--fleet", "fleet_path", type=PATH, metavar="OTHERS.csv", help="Readings of other units, to learn from.")
@click.option(
    "--trend",
    type=click.Choice(TRENDS, case_sensitive=False),
    default="auto",
    help="A curve to fit by least squares, in place of `auto`, which is the default.",
)
@click.option("--failure-cost", type=float, metavar="C", help=f"{FAILURE_COST_HELP} It adds the time to change each.")
@click.option("--lead", type=float, metavar="L", help=f"{LEAD_HELP} The default is 0.")
@json_option
def command(
    path: Path,
    limit: float,
    new: float | None,
    fleet_path: Path | None,
    trend: str,
    failure_cost: float | None,
    lead: float | None,
    as_json: bool,
) -> None:
    """Remaining life from readings.

    Both tables need the columns `unit`, `time` (hours or km since fitting, or a date) and `value`.
    """
    result = run_forecast(
        path, limit=limit, new=new, fleet=fleet_path, trend=trend, failure_cost=failure_cost, lead=lead
    )
    if as_json:
        print_json(result.document())
        return
    _print_units(result, with_advice=failure_cost is not None)
    if trend == "auto" and fleet_path is None:
        click.echo("Each unit is forecast alone. Give the histories of worn ones with --fleet to learn from them.")


def _print_units(result: ForecastResult, with_advice: bool) -> None:
    soonest_first = sorted(result.units.items(), key=lambda item: (item[1].remaining is None, item[1].remaining))
    time_unit = "days" if result.dated else "the unit of the time column"
    headings = ["Unit", ">Used", ">Left", ">90 % interval", *([">Change in"] if with_advice else []), "Method", "Note"]
    print_table(
        f"Left after each unit's last reading, in {time_unit}",
        headings,
        (_row(name, unit) for name, unit in soonest_first),
    )


def _row(name: str, unit: UnitForecast) -> list[str]:
    cells = [name, percent(unit.consumed), number(unit.remaining), _interval(unit)]
    if unit.replace_in is not UNSET:
        cells.append("not yet" if unit.replace_in is None else number(unit.replace_in))
    return [*cells, unit.method, unit.reason or ""]


def _interval(unit: UnitForecast) -> str:
    if unit.interval is None:
        return UNKNOWN
    low, high = unit.interval
    if high is None:
        return f"over {number(low)}"
    return f"{number(low)} to {number(high)}"
