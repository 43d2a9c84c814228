"""A CSV of signals: our own form, a phone app's, or a spreadsheet's."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from wearwatch.blocks import Floats, Rows
from wearwatch.errors import InputError
from wearwatch.signals import UNITS, is_position
from wearwatch.sources.logs.format import Format
from wearwatch.sources.logs.source import Source
from wearwatch.sources.logs.tables.cells import batches, long_places
from wearwatch.sources.logs.tables.clock import Clock, clock_of
from wearwatch.sources.logs.tables.names import Column, split_unit, standard_column, time_column
from wearwatch.sources.logs.tables.numbers import Numbers, numbers_like, split_number
from wearwatch.sources.logs.tables.table import Table
from wearwatch.sources.logs.tables.units import Conversion, conversion, fold, is_unit, key

MAX_COLUMNS = 5000
NAMED_RANK = -1  # a column that the profile names beats any that we recognise

_LARGEST_READING = 1e30  # Torque writes the largest 32-bit float for a reading that it lacks
_OFTEN_IMPERIAL = {"km/h", "km", "°C", "kPa", "L/h"}
_DIGIT = re.compile(r"\d")
_LETTER = re.compile(r"[^\W\d]")

Chosen = list[tuple[str, Column]]  # each with its heading


def recognise(table: Table, named: Mapping[str, str]) -> Format:
    candidates, examples = _survey(table, named)
    chosen = _choose(candidates, examples)
    others = [heading for heading, columns in candidates.items() if not columns]
    # A garbled row can put figures, a position among them, where a name should be.
    unrecognised = tuple(n for n in others if _LETTER.search(n) and not is_position(n) and not time_column([n]))
    if not chosen:
        raise InputError(
            f"{table.head.path}: none of its columns is a known signal: {', '.join(unrecognised[:12]):.400}. Give them "
            'standard names such as engine_speed, or name them in a profile: [columns] engine_speed = "Revs"'
        )
    for heading, column in chosen:
        if column.rank > 0 and not column.unit and UNITS[column.signal] in _OFTEN_IMPERIAL and heading in examples:
            table.head.doubts.append(f"'{heading}' gives no unit, and was read as {UNITS[column.signal]}")
    numbers = _numbers(table, chosen)
    clock = clock_of(table, numbers)
    units = {column.signal: UNITS.get(column.signal, column.unit) for _, column in chosen}
    return Format(lambda source: clock.running(_rows(table, chosen, numbers, clock, source)), units, unrecognised)


def _survey(table: Table, named: Mapping[str, str]) -> tuple[dict[str, list[Column]], dict[str, str]]:
    """What each heading in the file could be, and a first figure from each such column that has one."""
    candidates: dict[str, list[Column]] = {}
    examples: dict[str, str] = {}
    for batch in batches(table, Source(table.head.path)):
        for heading in batch.headings:
            if heading not in candidates:
                if len(candidates) == MAX_COLUMNS:
                    raise InputError(f"{table.head.path}: a table may have at most {MAX_COLUMNS} columns")
                candidates[heading] = _columns_for(heading, named, table)
            if candidates[heading] and heading not in examples:
                figures = filter(_DIGIT.search, batch.cells(heading)[1])
                if figure := next(figures, None):
                    examples[heading] = figure
    if not candidates:
        raise InputError(f"{table.head.path}: there are no rows under the headings")
    return candidates, examples


def _columns_for(heading: str, named: Mapping[str, str], table: Table) -> list[Column]:
    name, unit = split_unit(heading)
    spellings = {_plain(heading), _plain(name)}
    signals = [signal for signal, wanted in named.items() if _plain(wanted) in spellings]
    if is_position(heading):
        if signals:
            table.head.doubts.append(f"'{heading}' is a GPS position, which is never read")
        return []
    columns = [standard] if (standard := standard_column(heading)) else []
    for signal in signals:
        converts = conversion(unit, UNITS[signal]) if signal in UNITS else Conversion()
        if standard and standard.signal == signal:
            converts = standard.conversion
        if not converts:
            table.head.doubts.append(f"'{heading}' is in no unit known for {signal}, and was read as {UNITS[signal]}")
        columns.append(Column(signal, unit, converts or Conversion(), NAMED_RANK))
    return columns


def _plain(heading: str) -> str:
    return "".join(fold(heading).split()).replace("[", "(").replace("]", ")")


def _choose(candidates: dict[str, list[Column]], examples: dict[str, str]) -> Chosen:
    """For each signal, its best column that holds a figure: apps write columns for all that a car might answer."""
    offers = [(heading, _with_unit_of(examples.get(heading, ""), c)) for heading, cs in candidates.items() for c in cs]
    offers.sort(key=lambda offer: (offer[0] not in examples, offer[1].rank))
    best = {column.signal: heading for heading, column in reversed(offers)}
    # One column may go on under another unit or spelling, when the app's settings were changed on the way.
    same = [(h, c) for h, c in offers if h == best[c.signal] or (h in examples and _is_alias(h, best[c.signal]))]
    return same[::-1]


def _is_alias(heading: str, other: str) -> bool:
    (name, unit), (other_name, other_unit) = split_unit(heading), split_unit(other)
    return key(name) == key(other_name) and is_unit(unit) and is_unit(other_unit)


def _with_unit_of(cell: str, column: Column) -> Column:
    """Some apps write the unit in each cell, as in 55mph."""
    unit = split_number(cell)[1]
    converts = conversion(unit, UNITS.get(column.signal, "")) if unit and not column.unit else None
    return replace(column, unit=unit, conversion=converts) if converts else column


def _numbers(table: Table, chosen: Chosen) -> Numbers:
    places = long_places(table.headings)[1:2] or [p for p, name in enumerate(table.headings) if name in dict(chosen)]
    cells = [row[place] for row in table.sample for place in (*places, table.time_places[-1]) if place < len(row)]
    return numbers_like(cells, table.separator, table.head.path)


def _rows(table: Table, chosen: Chosen, numbers: Numbers, clock: Clock, source: Source) -> Iterator[Rows]:
    for batch in batches(table, source):
        time = clock.read(batch.times())
        columns: dict[str, Floats] = {column.signal: np.full(len(time), np.nan) for _, column in chosen}
        for heading, column in chosen:
            if heading in batch.headings:
                rows, cells = batch.cells(heading)
                values = numbers.column(cells) * column.conversion.scale + column.conversion.offset
                real = np.abs(values) < _LARGEST_READING
                columns[column.signal][rows] = np.where(real, values, columns[column.signal][rows])
                _warn_of_unread(heading, cells, values, source)
        timed = np.isfinite(time)
        source.skip(int(np.count_nonzero(~timed)))
        yield Rows(time, columns)[timed]


def _warn_of_unread(heading: str, cells: list[str], values: Floats, source: Source) -> None:
    """Words and dashes are how apps say "no reading", but digits were meant as one."""
    unread = {cells[row] for row in np.flatnonzero(np.isnan(values)).tolist()}
    if any(map(_DIGIT.search, unread)):
        source.warnings.add(f"some cells under '{heading}' are not numbers, and were left out")
