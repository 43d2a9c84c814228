"""`wearwatch fit`: a life law from a fleet's failures and survivors."""

import math
from pathlib import Path
from typing import Any

import click

from wearwatch.api.fit import FitResult, run_fit
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.formatting import UNKNOWN, counted, number, percent, reading
from wearwatch.reliability.fitting import Estimate
from wearwatch.sources.service_book import METERS


@click.command()
@click.argument("path", metavar="LIVES.csv", type=click.Path(path_type=Path))
@click.option("--part", metavar="NAME", help="Which part, if the table has several.")
@click.option("--from-new", is_flag=True, help="In a service book, each vehicle had a new part at odometer 0.")
@click.option("--meter", type=click.Choice(METERS), help="Measure a book's lives on this. The default is the odometer.")
@click.option("--failure-cost", type=float, metavar="C", help="A failure costs C planned changes: find the interval.")
@json_option
def command(path: Path, as_json: bool, **options: Any) -> None:
    """A life law from a fleet's failures and survivors.

    Give a service book, or a table with the columns `time` (hours or km run) and `failed` (1, or 0 for a part that
    still worked). That may also have `count`, `entry` (the age when the records began) and `part`, and columns such as
    `time.critical`, which split each life by regime. Either may be a CSV or a workbook.
    """
    result = run_fit(path, **options)
    if as_json:
        print_json(result.document())
        return
    if result.table.sample.failures:
        _print_laws(result)
    if result.rates:
        _print_rates(result)
    click.echo(_advice(result))
    if result.failure_cost:
        click.echo(_advice_on_interval(result))


def _print_laws(result: FitResult) -> None:
    table, weibull = result.table, result.weibull_figures()
    part = f"{table.part}: " if table.part else ""
    unit = table.unit or "the table's own unit"
    print_table(
        f"{part}{table.sample.failures:,} of {table.sample.lives:,} failed. Lives are in {unit}, with 95 % bounds.",
        ["Law", ">Mean life", ">Shape", ">Scale"],
        [
            ["Exponential", _bounded(result.mean_life), "1", _bounded(result.mean_life)],
            ["Weibull", *(_bounded(weibull[name]) for name in ("mean_life", "shape", "scale"))],
        ],
    )


def _print_rates(result: FitResult) -> None:
    rows = []
    for regime, rate in result.rates.items():
        life = Estimate(*(1 / figure if figure else math.inf for figure in (rate.value, rate.high, rate.low)))
        rows.append([regime, _bounded(rate), _bounded(life)])
    print_table("A constant rate in each regime", ["Regime", ">Rate", ">Mean life"], rows)


def _bounded(estimate: Estimate) -> str:
    value, low, high = estimate
    if math.isnan(value):
        return UNKNOWN
    bounds = f"{number(low)} to {number(high)}" if high < 1e16 else f"at least {number(low)}"
    return f"{number(value)} ({bounds})" if value < 1e16 else bounds


def _advice(result: FitResult) -> str:
    sample, unit = result.table.sample, result.table.unit
    if not sample.failures:
        return (
            f"No failure in {counted(sample.lives, 'life', 'lives')}. At a constant rate, the mean life is at least "
            f"{reading(result.mean_life.low, unit)} (95 % sure).\nA part that wears out may not last that long: "
            f"none has been seen past {reading(float(sample.time.max()), unit)}."
        )
    if result.weibull is None or not result.use_weibull:
        return "Use the exponential law: these lives give no good reason to doubt a constant rate."
    if result.weibull.shape > 1:
        return "Use the Weibull law: this part wears out, so changing it in time prevents failures."
    return "Use the Weibull law: this part fails young, so look at its quality and fitting before changing it early."


def _advice_on_interval(result: FitResult) -> str:
    best = result.best_age()
    if best is None:
        return "These lives show no saving from changing it early."
    interval = f"{_bounded(result.best_interval())} {result.table.unit}".strip()
    return (
        f"It is cheapest to change it at {interval}. Then {percent(best.failure_probability)} fail first, "
        f"and it costs {percent(best.saving)} less than running to failure."
    )
