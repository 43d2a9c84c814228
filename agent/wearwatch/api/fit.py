"""`fit`: a life law from a fleet's failures and survivors."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from wearwatch.api.arguments import FAILURE_COST, StrPath, as_choice, as_path
from wearwatch.api.document import Document, to_document
from wearwatch.errors import InputError
from wearwatch.reliability.age_replacement import BestAge, best_age
from wearwatch.reliability.fitting import (
    MIN_FAILURES_FOR_SHAPE,
    Estimate,
    Weibull,
    bounding_laws,
    constant_rates,
    exponential_mean_life,
    rejects_constant_rate,
    tells_regimes_apart,
    weibull,
)
from wearwatch.reliability.laws import Law
from wearwatch.sources.book_lives import book_lives
from wearwatch.sources.columns import SmallTable
from wearwatch.sources.lives_table import LIVES, LIVES_IN_OTHER_WORDS, LifeTable, as_lives
from wearwatch.sources.service_book import BOOK, METERS, MeterName, as_service_book
from wearwatch.sources.small_table import first_table, read_tables

_UNKNOWN = Estimate(math.nan, math.nan, math.nan)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FitResult:
    """Both laws as fitted to one part's lives, and which of them to use."""

    table: LifeTable
    mean_life: Estimate  # at a constant rate
    rates: dict[str, Estimate]  # by regime; NaN where the table cannot tell
    weibull: Weibull | None
    bounding_laws: list[Weibull]
    use_weibull: bool
    failure_cost: float | None

    def of_weibull(self, figure: Callable[[Weibull], float]) -> Estimate:
        """Return a figure of the Weibull law, with its bounds."""
        if self.weibull is None:
            return _UNKNOWN
        figures = [figure(law) for law in (self.weibull, *self.bounding_laws)]
        return Estimate(figures[0], min(figures), max(figures))

    def weibull_figures(self) -> dict[str, Estimate]:
        return {
            "shape": self.of_weibull(lambda law: law.shape),
            "scale": self.of_weibull(lambda law: law.scale),
            "mean_life": self.of_weibull(lambda law: law.mean_life),
        }

    def best_age(self) -> BestAge | None:
        """Return the cheapest age for a change, in mean lives. None where changing early saves nothing."""
        return self._best_age(self.weibull) if self.weibull and self.use_weibull else None

    def best_interval(self) -> Estimate:
        """Return that age in the table's unit. It has no upper bound if the lives allow a law that has no such age."""

        def interval(law: Weibull) -> float:
            best = self._best_age(law)
            return best.age * law.mean_life if best else math.inf

        return self.of_weibull(interval) if self.best_age() else _UNKNOWN

    def _best_age(self, law: Weibull) -> BestAge | None:
        return best_age(Law(law.shape), self.failure_cost) if self.failure_cost and law.shape > 1 else None

    def document(self) -> Document:
        rates = {
            "rates": {regime: rate.value for regime, rate in self.rates.items()},
            "rates_bounds": {regime: [rate.low, rate.high] for regime, rate in self.rates.items()},
        }
        document: dict[str, object] = {
            "law": "weibull" if self.use_weibull else "exponential",
            "exponential": _with_bounds({"mean_life": self.mean_life}) | rates,
            "weibull": _with_bounds(self.weibull_figures()),
            "lives": self.table.sample.lives,
            "failures": self.table.sample.failures,
            "unit": self.table.unit or None,
            "unused_columns": self.table.unused_columns,
        }
        if self.failure_cost:
            document |= _with_bounds({"best_interval": self.best_interval()})
        return to_document(document)


def fit(
    lives: StrPath,
    *,
    part: str | None = None,
    from_new: bool = False,
    meter: str | None = None,
    failure_cost: float | None = None,
) -> Document:
    """Return the exponential and Weibull laws that fit a depot's records, as `wearwatch fit --json` prints them.

    `lives` is a CSV file or a workbook: a service book, or a table with the columns `time` (hours or km run) and
    `failed` (1, or 0 for a part that still worked). `part` picks one of several. A book's lives are measured on its
    `meter`, from 0 with `from_new`. A `failure_cost`, in planned changes, adds the cheapest interval.
    """
    return run_fit(lives, part=part, from_new=from_new, meter=meter, failure_cost=failure_cost).document()


def run_fit(
    lives: StrPath, *, part: str | None, from_new: bool, meter: str | None, failure_cost: float | None
) -> FitResult:
    """Return the result of `fit`, with what the command's words need."""
    path = as_path("LIVES", lives)
    if failure_cost is not None:
        failure_cost = FAILURE_COST.check("--failure-cost", failure_cost)
    if meter is not None:
        as_choice("--meter", meter, METERS)
    table = _read(path, None if part is None else str(part), cast(MeterName | None, meter), from_new)
    sample = table.sample
    if table.unused_columns:
        logger.warning("%s: these columns are not used: %s", path, ", ".join(table.unused_columns))
    if not sample.lives:
        raise InputError(f"{path}: no part is known to have run for any time, so there is nothing to fit")
    if 0 < sample.failures < MIN_FAILURES_FOR_SHAPE:
        logger.warning("%s: with fewer than %d failures, any law is a rough guess", path, MIN_FAILURES_FOR_SHAPE)
    law = weibull(sample)
    return FitResult(
        table=table,
        mean_life=exponential_mean_life(sample),
        rates=_rates_by_regime(table, path),
        weibull=law,
        bounding_laws=bounding_laws(law, sample) if law else [],
        use_weibull=law is not None and rejects_constant_rate(law, sample),
        failure_cost=failure_cost,
    )


def _read(path: Path, part: str | None, meter: MeterName | None, from_new: bool) -> LifeTable:
    """Return the lives in a table of them, or in a service book. A book's flags settle a table that could be either."""
    says_book = bool(meter or from_new)
    layouts = [BOOK, LIVES] if says_book else [LIVES, BOOK]
    tables = read_tables(path, [*layouts, LIVES_IN_OTHER_WORDS])
    if not says_book:
        _refuse_if_either(tables[0])
    if tables[0].layout is not BOOK:
        if says_book:
            raise InputError(f"{path}: --from-new and --meter are for a service book, which needs a `part` column")
        return as_lives(first_table(tables), part)
    tables = [table for table in tables if table.layout is BOOK]
    if not any("failed" in table.cells for table in tables):
        logger.warning("%s: there is no `failed` column, so every change is taken as made in good time", path)
    return book_lives(as_service_book(tables), part, meter, from_new, time.time())


def _refuse_if_either(table: SmallTable) -> None:
    """Raise InputError for a column such as "km", where the others do not show whether it is a life or a meter."""
    if table.layout is LIVES_IN_OTHER_WORDS and "date" in table.cells:
        heading = table.headings["time"]
    elif table.layout is BOOK and "date" not in table.cells and "odometer" in table.cells:
        heading = table.headings["odometer"]
    else:
        return
    if not heading.written.casefold().startswith("odo"):
        raise InputError(
            f"{table.path}: '{heading.written}' could be each part's life or the vehicle's meter; "
            "head it `time`, or else `odometer` or `engine_hours` beside a `part` column"
        )


def _rates_by_regime(table: LifeTable, path: Path) -> dict[str, Estimate]:
    if not table.by_regime:
        return {}
    exposure = np.column_stack(list(table.by_regime.values()))
    if not tells_regimes_apart(exposure):
        logger.warning("%s: the lives mix their regimes too much alike to tell the rates apart", path)
        return dict.fromkeys(table.by_regime, _UNKNOWN)
    return dict(zip(table.by_regime, constant_rates(exposure, table.sample.failed, table.sample.count), strict=True))


def _with_bounds(figures: dict[str, Estimate]) -> dict[str, object]:
    """Return each figure under its name, and its bounds under NAME_bounds."""
    fields: dict[str, object] = {}
    for name, (value, low, high) in figures.items():
        fields[name] = value
        fields[f"{name}_bounds"] = None if math.isnan(value) else [low, high]
    return fields
