"""`wearwatch fit`: a life law from a fleet's failures and survivors."""

from pathlib import Path

import click

from wearwatch.api.fit import FitResult, run_fit
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.formatting import UNKNOWN, number


@click.command()
@click.argument("path", metavar="LIVES.csv", type=click.Path(path_type=Path))
@json_option
def command(path: Path, as_json: bool) -> None:
    """A life law from a fleet's failures and survivors.

    The table needs the columns `time` (hours or km run) and `failed` (1, or 0 for a part that still worked).
    Columns such as `time.critical` split each life by regime.
    """
    result = run_fit(path)
    if as_json:
        print_json(result.document())
    else:
        _print_laws(result)
        click.echo(_advice(result))


def _print_laws(result: FitResult) -> None:
    mean_life = number(result.exponential_mean_life)
    weibull = [UNKNOWN] * 3
    if result.weibull:
        weibull = [number(result.weibull.mean_life), number(result.weibull.shape), number(result.weibull.scale)]
    print_table(
        f"{result.failures:,} of {result.lives:,} failed. Lives are in the table's own unit of time or distance.",
        ["Law", ">Mean life", ">Shape", ">Scale"],
        [["Exponential", mean_life, "1", mean_life], ["Weibull", *weibull]],
    )
    if result.rates:
        rows = [[regime, number(rate), number(1 / rate if rate else None)] for regime, rate in result.rates.items()]
        print_table("A constant rate in each regime", ["Regime", ">Rate", ">Mean life"], rows)


def _advice(result: FitResult) -> str:
    if result.weibull is None or not result.use_weibull:
        return "Use the exponential law: these lives give no good reason to doubt a constant rate."
    if result.weibull.shape > 1:
        return "Use the Weibull law: this part wears out, so changing it in time prevents failures."
    return "Use the Weibull law: this part fails young, so look at its quality and fitting before changing it early."
