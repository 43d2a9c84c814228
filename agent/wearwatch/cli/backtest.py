"""`wearwatch backtest`: what each policy of changing parts would have cost on a table of wear readings."""

from pathlib import Path

import click

from wearwatch.api.backtest import BacktestResult, run_backtest
from wearwatch.cli.forecast import FAILURE_COST_HELP, LEAD_HELP, limit_option, new_option
from wearwatch.cli.options import PATH
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.formatting import number, percent

FEW_UNITS = 10


@click.command()
@click.argument("path", metavar="READINGS.csv", type=PATH)
@limit_option
@new_option
@click.option("--failure-cost", type=float, metavar="C", required=True, help=FAILURE_COST_HELP)
@click.option("--lead", type=float, metavar="L", required=True, help=LEAD_HELP)
@json_option
def command(path: Path, limit: float, new: float | None, failure_cost: float, lead: float, as_json: bool) -> None:
    """What each policy of changing parts would have cost.

    The table is that of `forecast`. Each unit that reached the limit is left out in turn, and is changed as the
    others would have taught.
    """
    result = run_backtest(path, limit=limit, new=new, failure_cost=failure_cost, lead=lead)
    if as_json:
        print_json(result.document())
    else:
        _print_policies(result)


def _print_policies(result: BacktestResult) -> None:
    found, days = result.found, " days" if result.dated else ""
    best = "none pays" if found.best_interval is None else number(found.best_interval) + days
    policies = {
        "Run to failure": found.run_to_failure,
        "Fixed interval, learned from the other units": found.fixed_interval,
        f"Fixed interval, the best in hindsight: {best}": found.fixed_in_hindsight,
        "The advice of `forecast`": found.advice,
    }
    print_table(
        f"{len(found.lives)} units reached the limit, after {number(float(found.lives.mean()))}{days} on average",
        ["Policy", ">Cost", ">Failures", ">Life used"],
        ([name, f"{each.cost:,.2f}", str(each.failures), percent(each.life_used)] for name, each in policies.items()),
    )
    click.echo("A cost of 1 is that of changing each part an instant before it fails.")
    if result.survivors:
        click.echo(
            f"Units short of the limit ({result.survivors}) are learned from but not scored, "
            "so the scored lives may be shorter and more alike than the fleet's."
        )
    if len(found.lives) < FEW_UNITS:
        click.echo("With so few units, one failure more or less can change which policy is cheapest.")
