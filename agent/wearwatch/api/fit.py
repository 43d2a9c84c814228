"""`fit`: a life law from a fleet's failures and survivors."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearwatch.api.arguments import StrPath, as_path
from wearwatch.api.document import Document, to_document
from wearwatch.errors import InputError
from wearwatch.formatting import number
from wearwatch.reliability.fitting import (
    MIN_FAILURES_FOR_SHAPE,
    Weibull,
    constant_rates,
    rejects_constant_rate,
    tells_regimes_apart,
    weibull,
)
from wearwatch.sources.lives_csv import LifeTable, read_lives

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FitResult:
    """Both laws as fitted to one table of lives, and which of them to use."""

    lives: int
    failures: int
    exponential_mean_life: float
    rates: dict[str, float]  # by regime; NaN where the table cannot tell
    weibull: Weibull | None
    use_weibull: bool

    def document(self) -> Document:
        parameters = dict.fromkeys(("shape", "scale", "mean_life"))
        if self.weibull:
            parameters = {name: getattr(self.weibull, name) for name in parameters}
        return to_document(
            {
                "law": "weibull" if self.use_weibull else "exponential",
                "exponential": {"mean_life": self.exponential_mean_life, "rates": self.rates},
                "weibull": parameters,
            }
        )


def fit(lives: StrPath) -> Document:
    """Return the exponential and Weibull laws that fit a table of lives, as `wearwatch fit --json` prints them.

    `lives` is a CSV file with the columns `time` (hours or km run) and `failed` (1, or 0 for a part that still
    worked). Columns such as `time.critical` split each life by regime.
    """
    return run_fit(lives).document()


def run_fit(lives: StrPath) -> FitResult:
    """Return the result of `fit`, with the counts that the command's table shows."""
    path = as_path("LIVES", lives)
    table = read_lives(path)
    failures = int(table.failed.sum())
    total_time = float(table.time.sum())
    if not failures:
        message = f"{path}: no part that ran has failed, so no law can be fitted"
        if total_time:
            message += f"; at a constant rate the mean life is over {number(total_time / -math.log(0.05))} (95 % sure)"
        raise InputError(message)
    if failures < MIN_FAILURES_FOR_SHAPE:
        logger.warning("%s: with fewer than %d failures, any law is a rough guess", path, MIN_FAILURES_FOR_SHAPE)
    law = weibull(table.time, table.failed)
    return FitResult(
        lives=len(table.time),
        failures=failures,
        exponential_mean_life=total_time / failures,
        rates=_rates_by_regime(table, path),
        weibull=law,
        use_weibull=law is not None and rejects_constant_rate(law, table.time, table.failed),
    )


def _rates_by_regime(table: LifeTable, path: Path) -> dict[str, float]:
    if not table.by_regime:
        return {}
    exposure = np.column_stack(list(table.by_regime.values()))
    if not tells_regimes_apart(exposure):
        logger.warning("%s: the lives mix their regimes too much alike to tell the rates apart", path)
        return dict.fromkeys(table.by_regime, math.nan)
    return dict(zip(table.by_regime, constant_rates(exposure, table.failed).tolist(), strict=True))
