"""A depot's table of lives: how long each part ran, and whether it failed."""

import difflib
import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.errors import InputError, suggest
from wearwatch.reliability.fitting import Sample
from wearwatch.sources.columns import SmallTable
from wearwatch.sources.headings import Layout
from wearwatch.sources.logs.tables.units import conversion
from wearwatch.sources.service_book import name_key

MAX_REGIMES = 50
MAX_TIME = 1e15
MAX_COUNT = 1e9  # of one row
OTHER_REGIME = "other"  # the regime of the time that no column accounts for
LIVES = Layout(required=["time", "failed"], optional=["count", "entry", "part"])
LIVES_IN_OTHER_WORDS = replace(LIVES, aliases={"time": "hours km miles cycles days life age hours_run"})

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class LifeTable:
    """The lives of one kind of part, as a depot's records give them."""

    sample: Sample
    unit: str  # of time or distance; "" if the records do not say
    part: str  # likewise
    unused_columns: list[str]
    by_regime: dict[str, Floats] = field(default_factory=dict)  # each life's time since its entry


def as_lives(table: SmallTable, part: str | None) -> LifeTable:
    """Return the lives in a table of the layout `LIVES`, of one `part` if it names several."""
    headings = [heading for heading in table.cells if heading.startswith("time.")]
    if len(headings) > MAX_REGIMES:
        raise InputError(f"{table.path}: lives may be split into at most {MAX_REGIMES} regimes, not {len(headings)}")
    table, part = _rows_of_part(table, part)
    unused = table.unused({*LIVES.names, *headings} - (set() if part else {"part"}))
    table = table.with_thousands_in_full(["time", "entry", *headings])
    failed, time, count = table.failed(), _times(table, "time"), _counts(table)
    entry = np.nan_to_num(_times(table, "entry"))
    by_regime = {heading.removeprefix("time."): np.nan_to_num(_times(table, heading)) for heading in headings}
    if by_regime:
        time, by_regime = _reconcile_regimes(table, time, by_regime)
    table.refuse(np.isnan(time), "the time is missing; fill it in or delete the row")
    table.refuse(entry > time, "the entry is past the time; both are ages, counted from when the part was fitted")
    at_once = failed & (time == entry) & (count > 0)
    if at_once.any():
        where, number = f"{table.path}, {table.place(int(np.argmax(at_once)))}", count[at_once].sum()
        logger.warning("%s: a failure at time 0, or at its entry, is no life; %d left out", where, number)
    ran = (time > entry) & (count > 0)
    sample = Sample(time[ran], failed[ran], count[ran], entry[ran])
    watched = {regime: times[ran] * (1 - sample.entry / sample.time) for regime, times in by_regime.items()}
    return LifeTable(sample, _one_unit(table, ["time", "entry", *headings]), part, unused, watched)


def chosen_part(file: str, names: Iterable[str], wanted: str | None) -> str:
    """Return the part that is `wanted` as the file first spells it, or else the only one that it names."""
    by_key: dict[str, str] = {}
    for name in filter(None, dict.fromkeys(names)):
        by_key.setdefault(name_key(name), name)
    if not by_key:
        raise InputError(f"{file}: no row names a part; fill in a `part` column")
    if wanted is None and len(by_key) > 1:
        raise InputError(f"{file}: each part has a law of its own, so give --part; {suggest('', by_key.values()):.600}")
    if wanted is None:
        return next(iter(by_key.values()))
    if name_key(wanted) not in by_key:
        raise InputError(f"{file}: no row has the part '{wanted:.80}'; {suggest(wanted, by_key.values()):.600}")
    part = by_key.pop(name_key(wanted))
    for other in difflib.get_close_matches(name_key(wanted)[:100], by_key, cutoff=0.85):
        logger.warning("%s: '%.80s' is taken to be another part than '%.80s'", file, by_key[other], part)
    return part


def _rows_of_part(table: SmallTable, wanted: str | None) -> tuple[SmallTable, str]:
    """Return one part's rows and its name. A column with a new number in every row holds serials, and no names."""
    names = table.texts("part")
    are_serials = len(set(names)) == len(names) and all(any(map(str.isdigit, name)) for name in names)
    if wanted is None and (are_serials or not any(names)):
        return table, ""
    part = chosen_part(str(table.path), names, wanted)
    keys = {name: name_key(name) for name in set(names) if name}
    if len(set(keys.values())) == 1:
        return table, part
    table.refuse(np.array([not name for name in names]), "the row names no part; fill it in")
    return table.where([keys[name] == keys[part] for name in names]), part


def _times(table: SmallTable, heading: str) -> Floats:
    times = table.numbers(heading)
    table.refuse((times < 0) | (times > MAX_TIME), f"the {heading} must be from 0 to {MAX_TIME:g}; correct it")
    in_millions = np.array([cell[-1:] in ("m", "M") and not cell[-2:].isalpha() for cell in table.texts(heading)])
    table.refuse(in_millions, f"an M after the {heading} could be millions, miles or months; write the number in full")
    return times


def _counts(table: SmallTable) -> Floats:
    counts = np.nan_to_num(table.numbers("count"), nan=1.0)
    wrong = (counts < 0) | (counts > MAX_COUNT) | (counts % 1 > 0)
    table.refuse(wrong, f"the count must be a whole number of parts, from 0 to {MAX_COUNT:,.0f}; correct it")
    return counts


def _one_unit(table: SmallTable, headings: list[str]) -> str:
    """Return the unit of these columns, or "" if none is given. A column `unit` may give it, as well as name buses."""
    units = [table.unit(heading) for heading in headings]
    in_rows = set(table.texts("unit")) - {""}
    if len(in_rows) < 10 and all(_size(unit) != unit.casefold() for unit in in_rows):
        units += sorted(in_rows)
    by_size = {_size(unit): unit for unit in reversed(units) if unit}
    if len(by_size) > 1:
        raise InputError(f"{table.path}: the table mixes {' and '.join(sorted(by_size.values()))}; use one unit")
    return next(iter(by_size.values()), "")


def _size(unit: str) -> str:
    """Return what is the same in each spelling of a unit of time or distance, and any other word in small letters."""
    for standard in "km", "h":
        found = conversion(unit, standard)
        if found:
            return f"{found.scale} {standard}"
    return unit.casefold()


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
    where = f"{table.path}, {table.place(int(np.argmax(rest > 0)))}"
    logger.warning("%s: the regimes add up to less than the time; the rest is called %s", where, OTHER_REGIME)
    return time, by_regime | {OTHER_REGIME: by_regime.get(OTHER_REGIME, 0.0) + rest}
