"""`backtest`: what each policy of changing parts would have cost on a table of wear readings."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearwatch.api.arguments import FAILURE_COST
from wearwatch.api.document import Document, to_document
from wearwatch.api.wear_tables import LEAD, read_wear_tables
from wearwatch.errors import InputError
from wearwatch.formatting import number
from wearwatch.reliability.forecast.backtest import Backtest, backtest

MIN_ENDED_UNITS = 3
MAX_UNITS = 200  # a fleet is learned for each
POLICIES = ("run_to_failure", "fixed_interval", "fixed_in_hindsight", "advice")

logger = logging.getLogger(__name__)


class BacktestResult(NamedTuple):
    """A table's backtest."""

    found: Backtest
    survivors: int  # units that have not reached the limit: learned from, but not scored
    dated: bool  # the times were dates, so lives are in days

    def document(self) -> Document:
        found = self.found
        return to_document(
            {
                "units": len(found.lives),
                "survivors": self.survivors,
                "mean_life": float(found.lives.mean()),
                "best_interval": found.best_interval,
                "policies": {name: getattr(found, name)._asdict() for name in POLICIES},
            }
        )


def run_backtest(path: Path, *, limit: float, new: float | None, failure_cost: float, lead: float) -> BacktestResult:
    """Return what running to failure, a fixed interval and the advice would each have cost."""
    failure_cost = FAILURE_COST.check("--failure-cost", failure_cost)
    lead = LEAD.check("--lead", lead)
    tables = read_wear_tables([path], new, limit)
    units = [unit for _, unit in sorted(tables.units[0].items()) if len(unit)]
    if len(units) > MAX_UNITS:
        logger.warning("%s: a sample of %d of the %s units is used", path, MAX_UNITS, f"{len(units):,}")
        units = [units[round(index)] for index in np.linspace(0, len(units) - 1, MAX_UNITS)]
    lives = [life for unit in units if (life := unit.from_new().life())]
    if len(lives) < MIN_ENDED_UNITS:
        raise InputError(
            f"{path}: a backtest needs {MIN_ENDED_UNITS} units that wore to the limit, and finds {len(lives)};"
            " check --new and --limit, or try a limit that more of them reached"
        )
    if lead > np.mean(lives) / 2:
        advice = "give it in the unit of the time column, or in days if that holds dates"
        logger.warning("--lead is over half of the mean life, %s; %s", number(float(np.mean(lives))), advice)
    return BacktestResult(backtest(units, failure_cost, lead), len(units) - len(lives), tables.dated)
