"""`wearwatch fit`: a life law from a fleet's failures and survivors."""

import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.errors import InputError
from wearwatch.formatting import UNKNOWN, number

if TYPE_CHECKING:
    from wearwatch.reliability.fitting import Weibull
    from wearwatch.sources.lives_csv import LifeTable

log = logging.getLogger(__name__)


@click.command()
@click.argument("path", metavar="LIVES.csv", type=click.Path(path_type=Path))
@json_option
def command(path: Path, as_json: bool) -> None:
    """A life law from a fleet's failures and survivors.

    The table needs the columns `time` (hours or km run) and `failed` (1, or 0 for a part that still worked).
    Columns such as `time.critical` split each life by regime.
    """
    from wearwatch.reliability.fitting import MIN_FAILURES_FOR_SHAPE, rejects_constant_rate, weibull
    from wearwatch.sources.lives_csv import read_lives

    lives = read_lives(path)
    failures, total = int(lives.failed.sum()), float(lives.time.sum())
    if not failures:
        bound = f"; at a constant rate the mean life is over {number(total / -math.log(0.05))} (95 % sure)"
        raise InputError(f"{path}: no part that ran has failed, so no law can be fitted{bound if total else ''}")
    if failures < MIN_FAILURES_FOR_SHAPE:
        log.warning("%s: with fewer than %d failures, any law is a rough guess", path, MIN_FAILURES_FOR_SHAPE)
    best, rates = weibull(lives.time, lives.failed), _rates(lives, path)
    chosen = best if best and rejects_constant_rate(best, lives.time, lives.failed) else None
    if as_json:
        print_json(
            {
                "law": "weibull" if chosen else "exponential",
                "exponential": {"mean_life": total / failures, "rates": rates},
                "weibull": {name: getattr(best, name) if best else None for name in ("shape", "scale", "mean_life")},
            }
        )
        return
    print_table(
        f"{failures:,} of {len(lives.time):,} failed. Lives are in the table's own unit of time or distance.",
        ["Law", ">Mean life", ">Shape", ">Scale"],
        [
            ["Exponential", number(total / failures), "1", number(total / failures)],
            ["Weibull", *(map(number, (best.mean_life, best.shape, best.scale)) if best else [UNKNOWN] * 3)],
        ],
    )
    if rates:
        rows = ([regime, number(rate), number(1 / rate if rate else None)] for regime, rate in rates.items())
        print_table("A constant rate in each regime", ["Regime", ">Rate", ">Mean life"], rows)
    click.echo(_verdict(chosen))


def _rates(lives: "LifeTable", path: Path) -> dict[str, float]:
    import numpy as np

    from wearwatch.reliability.fitting import constant_rates, tells_regimes_apart

    if not lives.by_regime:
        return {}
    exposure = np.column_stack([*lives.by_regime.values()])
    if not tells_regimes_apart(exposure):
        log.warning("%s: the lives mix their regimes too much alike to tell the rates apart", path)
        return dict.fromkeys(lives.by_regime, math.nan)
    return dict(zip(lives.by_regime, constant_rates(exposure, lives.failed).tolist(), strict=True))


def _verdict(chosen: "Weibull | None") -> str:
    if chosen is None:
        return "Use the exponential law: these lives give no good reason to doubt a constant rate."
    if chosen.shape > 1:
        return "Use the Weibull law: this part wears out, so changing it in time prevents failures."
    return "Use the Weibull law: this part fails young, so look at its quality and fitting before changing it early."
