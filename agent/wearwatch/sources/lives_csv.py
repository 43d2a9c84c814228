"""A depot's table of lives: how long each part ran, and whether it failed."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.errors import InputError
from wearwatch.sources.columns import SmallTable
from wearwatch.sources.small_table import read_small_table

MAX_REGIMES = 50
OTHER_REGIME = "other"  # the regime of the time that no column accounts for

# Spreadsheets translate TRUE and FALSE when they save a table, and people write in their own language.
_YES = {"1", "yes", "y", "true", "t", "x", "✓", "✔", "failed", "fail", "failure", "broken"}
_YES |= {"ja", "wahr", "oui", "vrai", "si", "sí", "sim", "verdadero", "vero", "tak", "да", "истина", "так"}
_NO = {"0", "no", "n", "false", "ok", "running", "working", "survived", "censored", "suspended", "preventive", "s", "c"}
_NO |= {"nein", "falsch", "non", "faux", "não", "falso", "nie", "нет", "ложь", "ні"}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class LifeTable:
    """Lifetimes of parts, each ended by a failure or right-censored."""

    time: Floats  # above 0
    failed: Bools
    by_regime: dict[str, Floats]  # empty if the lives are not split


def read_lives(path: Path) -> LifeTable:
    """Return the lives in a table headed `time`, `failed` and perhaps `time.REGIME`. Lives of 0 are left out."""
    table = read_small_table(path, ("time", "failed"))
    failed, time = _parse_failed(table), _parse_times(table, "time")
    headings = [heading for heading in table.cells if heading.startswith("time.")]
    if len(headings) > MAX_REGIMES:
        raise InputError(f"{path}: lives may be split into at most {MAX_REGIMES} regimes, not {len(headings)}")
    by_regime = {heading.removeprefix("time."): np.nan_to_num(_parse_times(table, heading)) for heading in headings}
    if by_regime:
        time, by_regime = _reconcile_regimes(table, time, by_regime)
    table.refuse(np.isnan(time), "the time is missing; fill it in or delete the row")
    failed_at_zero = np.flatnonzero(failed & (time == 0))
    if len(failed_at_zero):
        logger.warning(
            "%s, line %d: a failure at time 0 is a fault of fitting, not a life; %d left out",
            path,
            table.lines[failed_at_zero[0]],
            len(failed_at_zero),
        )
    ran = time > 0
    return LifeTable(time[ran], failed[ran], {regime: times[ran] for regime, times in by_regime.items()})


def _parse_failed(table: SmallTable) -> Bools:
    words = [_normalise_flag(cell) for cell in table.cells["failed"]]
    yes, no = set(_YES), set(_NO)
    # F is "failed" beside S or C, for suspended or censored, and "false" beside T.
    if "s" in words or "c" in words:
        yes.add("f")
    if "t" in words:
        no.add("f")
    if "" in words and no.isdisjoint(words) and set(words) - {""} <= yes:
        logger.warning("%s: only failures are marked, so an empty `failed` is taken as no", table.path)
        no |= {""}
    for row, word in enumerate(words):
        if (word in yes) == (word in no):
            found = f"'{table.cells['failed'][row]:.40}'" if word else "empty"
            raise table.error(row, f"`failed` is {found}; write 1 for a failure, or 0 if the part still worked")
    return np.array([word in yes for word in words])


def _normalise_flag(cell: str) -> str:
    """Return the cell in small letters, with a number such as 1.0 or 1,00 as 1."""
    whole, _, decimals = cell.casefold().replace(",", ".").partition(".")
    return cell.casefold() if decimals.strip("0") else whole


def _parse_times(table: SmallTable, heading: str) -> Floats:
    times = table.numbers(heading)
    table.refuse((times < 0) | (times > 1e15), f"the {heading} must be from 0 to 1e15; correct it")
    return times


def _reconcile_regimes(
    table: SmallTable, time: Floats, by_regime: dict[str, Floats]
) -> tuple[Floats, dict[str, Floats]]:
    """Return the times and their split by regime, made to agree.

    An empty `time` is the sum of its regimes, and time beyond that sum is a regime of its own.
    """
    columns = np.array([*by_regime.values()])
    split = columns.sum(axis=0)
    time = np.where(np.isnan(time) & (split > 0), split, time)
    rounding = 0.01 * time
    if np.all(columns % 1 == 0):  # each may have been rounded by a half
        rounding += len(columns) / 2
    table.refuse(split > time + rounding, "the regimes add up to more than the time; split a life along one axis")
    rest = np.where((time > split + rounding) | (split == 0), time - split, 0.0)
    if not np.any(rest > 0):
        return time, by_regime
    line = table.lines[int(np.argmax(rest > 0))]
    logger.warning(
        "%s, line %d: the regimes add up to less than the time; the rest is called %s", table.path, line, OTHER_REGIME
    )
    return time, by_regime | {OTHER_REGIME: by_regime.get(OTHER_REGIME, 0.0) + rest}
