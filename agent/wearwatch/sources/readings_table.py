"""A table of wear readings, `unit,time,value`, and what they are as shares of the way from new to the limit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.errors import InputError
from wearwatch.reliability.forecast import History
from wearwatch.sources.columns import SmallTable
from wearwatch.sources.logs.tables.units import is_unit, key
from wearwatch.sources.small_table import read_small_table

MAX_UNITS = 10_000
MAX_VALUE = 1e15  # of a time or a value

_UNITS_OF_WEAR = {"%", "mm", "cm", "µm", "μm", "in", "inch", "inches", "thou", "mm/s", "ppm", "ohm", "мм"}
_NAME_HEADINGS = {"vehicle", "vehicleid", "bus", "truck", "tractor", "car", "machine", "serial", "id", "name"}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Readings:
    """A table's wear readings, by unit."""

    dated: bool  # the times were dates; they are now days
    units: dict[str, tuple[Floats, Floats]]  # times and values in time order; both empty if no row of a unit was whole

    def first_values(self) -> list[float]:
        return [_first_value(*unit) for unit in self.units.values() if len(unit[0])]

    def outside(self, low: float, high: float) -> list[tuple[str, float]]:
        """Return the unit and the value of each reading that is outside this range."""
        strays = {name: value[(value < low) | (value > high)] for name, (_, value) in self.units.items()}
        return [(name, value) for name, values in strays.items() for value in values.tolist()]

    def late_start(self) -> float | None:
        """Return the earliest time, if all lie so near it that they look like a meter's or a spreadsheet's dates."""
        time = np.concatenate([time for time, _ in self.units.values()])
        if self.dated or not len(time):
            return None
        earliest = float(time.min())
        return earliest if 0 < 10 * np.ptp(time) < earliest else None

    def histories(self, new: float, limit: float, *, own_new: bool = False) -> dict[str, History]:
        """Return each unit's readings as shares of the way from `new` to `limit`.

        With `own_new`, a unit was new at its first reading, unless that was not on `new`'s side of the limit.
        """
        histories = {}
        for name, (time, value) in self.units.items():
            start = new
            if len(time) and own_new and (limit - _first_value(time, value)) / (limit - new) > 1e-9:
                start = _first_value(time, value)
            age = time - time[:1] if own_new or self.dated else time
            histories[name] = History(age, (value - start) / (limit - start)).tidied()
        return histories


def read_readings(path: Path) -> Readings:
    """Return the readings in a table headed `unit`, `time` and `value`."""
    table = read_small_table(path, ("unit", "time", "value"))
    dated = table.has_dates("time")
    time = table.days("time") if dated else table.numbers("time")
    value = table.numbers("value")
    table.refuse((time < 0) | (time > MAX_VALUE), f"the time must be from 0 to {MAX_VALUE:g}; correct it")
    table.refuse(np.abs(value) > MAX_VALUE, f"the value is beyond {MAX_VALUE:g}; correct it or leave the cell empty")
    names = _unit_names(table)
    indices = {name: index for index, name in enumerate(dict.fromkeys(filter(None, names)))}
    if not indices:
        raise InputError(f"{path}: no row names its unit; fill in the `unit` column")
    if len(indices) > MAX_UNITS:
        raise InputError(f"{path}: a table may hold at most {MAX_UNITS:,} units, not {len(indices):,}; split it")
    unit = np.array([indices.get(name, -1) for name in names])

    # An empty value is a reading not taken. A value with no unit or time is one that was taken and would be lost.
    incomplete = np.flatnonzero(~np.isnan(value) & ((unit < 0) | np.isnan(time)))
    if len(incomplete):
        line = table.lines[incomplete[0]]
        lacking = "unit" if unit[incomplete[0]] < 0 else "time"
        logger.warning("%s, line %d: a value with no %s; %d left out", path, line, lacking, len(incomplete))
    rows = np.flatnonzero((unit >= 0) & ~np.isnan(time) & ~np.isnan(value))
    rows = rows[np.lexsort((value[rows], time[rows], unit[rows]))]
    by_unit = np.split(rows, np.searchsorted(unit[rows], np.arange(1, len(indices))))
    return Readings(dated, {name: (time[own], value[own]) for name, own in zip(indices, by_unit, strict=True)})


def _unit_names(table: SmallTable) -> Sequence[str]:
    """Return whose reading each row is. A `unit` column that holds MPa or mm does not say."""
    words = set(table.cells["unit"]) - {""}
    # Buses may be called A and V.
    if not words or not all(word.casefold() in _UNITS_OF_WEAR or (len(word) > 1 and is_unit(word)) for word in words):
        return table.cells["unit"]
    if len({word.casefold() for word in words}) > 1:
        raise InputError(f"{table.path}: `unit` mixes {' and '.join(sorted(words))}; give the values in one unit")
    others = [name for name in table.cells if key(name) in _NAME_HEADINGS]
    if len(others) != 1:
        raise InputError(
            f"{table.path}: `unit` holds '{words.pop()}', but is to name the vehicle or part that was measured; "
            "give that heading to the column of names"
        )
    return table.cells[others[0]]


def _first_value(time: Floats, value: Floats) -> float:
    """Return the mean of the values at the earliest time."""
    return float(value[time == time[0]].mean())
