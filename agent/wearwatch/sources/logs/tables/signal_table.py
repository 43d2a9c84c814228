"""A CSV of signals: our own form, a phone app's, or a spreadsheet's."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from wearwatch.blocks import Floats, Rows
from wearwatch.errors import InputError
from wearwatch.positions import is_position
from wearwatch.signals import UNITS
from wearwatch.sources.logs.format import LogReader
from wearwatch.sources.logs.periods import with_hold
from wearwatch.sources.logs.stream import LogStream
from wearwatch.sources.logs.tables.batches import Batch, LongBatch, batches, long_form_indices
from wearwatch.sources.logs.tables.held_rows import without_held_engine_speed
from wearwatch.sources.logs.tables.mixing import watched_for_mixing
from wearwatch.sources.logs.tables.names import (
    SignalColumn,
    own_time_columns,
    split_unit,
    standard_column,
    time_column,
    vehicle_columns,
)
from wearwatch.sources.logs.tables.numbers import NumberParser, detect_number_parser, split_number
from wearwatch.sources.logs.tables.ordering import in_time_order, interleaved, is_jumbled
from wearwatch.sources.logs.tables.table import CsvTable
from wearwatch.sources.logs.tables.timestamps import TimeParser, detect_time_parser
from wearwatch.sources.logs.tables.units import Conversion, conversion, fold, is_unit, key
from wearwatch.sources.logs.tables.vehicles import with_one_vehicle

MAX_COLUMNS = 5000
NAMED_RANK = -1  # a column that the profile names beats any that we recognise

_MAX_VALUE = 1e30  # Torque writes the largest 32-bit float for a reading that it lacks
_OFTEN_IMPERIAL = {"km/h", "km", "°C", "kPa", "L/h"}
# Profiles named columns for these before they had a standard unit, and state their limits in the column's own.
_NOT_CONVERTED_WHEN_NAMED = {
    *("air_flow", "barometric_pressure", "boost_pressure", "manifold_pressure", "rail_pressure"),
    *("engine_torque", "fuel_level", "lateral_acceleration", "longitudinal_acceleration"),
}
_DIGIT = re.compile(r"\d")
_LETTER = re.compile(r"[^\W\d]")

ChosenColumns = list[tuple[str, SignalColumn]]  # each with its heading


def recognise(table: CsvTable, named: Mapping[str, str]) -> LogReader:
    """Return a reader of the table's signals. `named` has the profile's headings, by signal."""
    table, vehicle = with_one_vehicle(table)
    candidates, examples = _survey(table, named)
    chosen = _choose(candidates, examples)
    others = [heading for heading, columns in candidates.items() if not (columns or vehicle_columns([heading]))]
    # A garbled row can put figures, a position among them, where a name should be.
    unrecognised = tuple(
        name for name in others if _LETTER.search(name) and not is_position(name) and not time_column([name])
    )
    if not chosen:
        raise InputError(
            f"{table.head.path}: none of its columns is a known signal: {', '.join(unrecognised[:12]):.400}. Give them "
            'standard names such as engine_speed, or name them in a profile: [columns] engine_speed = "Revs"'
        )
    has_other_units = any(c.conversion != Conversion() and UNITS[c.signal] in _OFTEN_IMPERIAL for _, c in chosen)
    for heading, column in chosen:
        is_in_doubt = column.rank > 0 or (has_other_units and column.signal in UNITS)
        if is_in_doubt and not column.unit and UNITS[column.signal] in _OFTEN_IMPERIAL and heading in examples:
            table.head.assumptions.append(f"'{heading}' gives no unit, and was read as {UNITS[column.signal]}")
    numbers = _number_parser(table, chosen)
    times = detect_time_parser(table, numbers)
    units = {column.signal: UNITS[column.signal] if _is_converted(column) else column.unit for _, column in chosen}
    needs_sorting = _needs_sorting(table, times)

    def read(stream: LogStream) -> Iterator[Rows]:
        blocks = _blocks(table, chosen, numbers, times, stream)
        blocks = watched_for_mixing(in_time_order(blocks) if needs_sorting else blocks, stream)
        return with_hold(without_held_engine_speed(blocks, stream))

    return LogReader(read, units, unrecognised, vehicle)


def _needs_sorting(table: CsvTable, times: TimeParser) -> bool:
    """Return whether the table's first rows are in some other order than that of time."""
    for batch in batches(table, LogStream(table.head.file)):
        if cells := batch.times():
            time = times.parse(cells)
            return (isinstance(batch, LongBatch) and batch.is_by_signal) or is_jumbled(time[np.isfinite(time)])
    return False


def _is_converted(column: SignalColumn) -> bool:
    """Return whether a column's values are brought to a standard unit."""
    return column.signal in UNITS and not (column.rank == NAMED_RANK and column.signal in _NOT_CONVERTED_WHEN_NAMED)


def _survey(table: CsvTable, named: Mapping[str, str]) -> tuple[dict[str, list[SignalColumn]], dict[str, str]]:
    """Return what each heading in the file could be, and a first number from each such column that has one."""
    candidates: dict[str, list[SignalColumn]] = {}
    examples: dict[str, str] = {}
    for batch in batches(table, LogStream(table.head.file)):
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


def _columns_for(heading: str, named: Mapping[str, str], table: CsvTable) -> list[SignalColumn]:
    """Return each signal that a heading could be: a standard one, and any that the profile names it for."""
    name, unit = split_unit(heading)
    spellings = {_normalise_heading(heading), _normalise_heading(name)}
    signals = [signal for signal, wanted in named.items() if _normalise_heading(wanted) in spellings]
    if is_position(heading):
        if signals:
            table.head.assumptions.append(f"'{heading}' is a GPS position, which is never read")
        return []
    standard = standard_column(heading)
    columns = [standard] if standard else []
    for signal in signals:
        if signal in _NOT_CONVERTED_WHEN_NAMED:
            columns.append(SignalColumn(signal, unit, Conversion(), NAMED_RANK))
            continue
        to_standard = conversion(unit, UNITS[signal]) if signal in UNITS else Conversion()
        if standard and standard.signal == signal:
            columns.append(replace(standard, rank=NAMED_RANK))
            continue
        if not to_standard:
            table.head.assumptions.append(
                f"'{heading}' is in no unit known for {signal}, and was read as {UNITS[signal]}"
            )
        columns.append(SignalColumn(signal, unit, to_standard or Conversion(), NAMED_RANK))
    return columns


def _normalise_heading(heading: str) -> str:
    return "".join(fold(heading).split()).replace("[", "(").replace("]", ")")


def _choose(candidates: dict[str, list[SignalColumn]], examples: dict[str, str]) -> ChosenColumns:
    """Return each signal's best column that holds a number: apps write columns for all that a car might answer."""
    offers = [
        (heading, _with_unit_of(examples.get(heading, ""), column))
        for heading, columns in candidates.items()
        for column in columns
    ]
    offers.sort(key=lambda offer: (offer[0] not in examples, offer[1].rank))
    best = {column.signal: heading for heading, column in reversed(offers)}
    # One column may go on under another unit or spelling, when the app's settings were changed on the way.
    return [
        (heading, column)
        for heading, column in reversed(offers)
        if heading == best[column.signal] or (heading in examples and _is_alias(heading, best[column.signal]))
    ]


def _is_alias(heading: str, other: str) -> bool:
    """Return whether two headings differ only in their unit or spelling."""
    (name, unit), (other_name, other_unit) = split_unit(heading), split_unit(other)
    return key(name) == key(other_name) and is_unit(unit) and is_unit(other_unit)


def _with_unit_of(cell: str, column: SignalColumn) -> SignalColumn:
    """Return the column with the unit that this cell has, as in 55mph, if its heading gave none."""
    unit = split_number(cell)[1]
    if column.unit or not is_unit(unit):
        return column
    to_standard = conversion(unit, UNITS[column.signal]) if _is_converted(column) else Conversion()
    return replace(column, unit=unit, conversion=to_standard) if to_standard else column


def _number_parser(table: CsvTable, chosen: ChosenColumns) -> NumberParser:
    indices = long_form_indices(table.headings)[1:2]  # a long table's value
    if not indices:
        indices = [index for index, heading in enumerate(table.headings) if heading in dict(chosen)]
    cells = [row[index] for row in table.sample for index in (*indices, table.time_indices[-1]) if index < len(row)]
    return detect_number_parser(cells, table.separator, table.head.path)


def _blocks(
    table: CsvTable, chosen: ChosenColumns, numbers: NumberParser, times: TimeParser, stream: LogStream
) -> Iterator[Rows]:
    """Yield the table's rows from its oldest end."""
    if long_form_indices(table.headings) or not own_time_columns(table.headings):
        yield from times.unwrap(_rows(batch, 0, chosen, numbers, times) for batch in batches(table, stream))
        return
    by_clock: defaultdict[int, list[Rows]] = defaultdict(list)
    for batch in batches(table, stream):
        for clock in {batch.clock_of(heading) for heading, _ in chosen if heading in batch.header}:
            by_clock[clock].append(_rows(batch, clock, chosen, numbers, times))
    yield from interleaved([list(times.unwrap(blocks)) for blocks in by_clock.values()])


def _rows(batch: Batch, clock: int, chosen: ChosenColumns, numbers: NumberParser, times: TimeParser) -> Rows:
    """Return the samples of a batch that go with one of its time columns."""
    time = times.parse(batch.times(clock))
    columns: dict[str, Floats] = {column.signal: np.full(len(time), np.nan) for _, column in chosen}
    for heading, column in chosen:
        if heading in batch.headings and batch.clock_of(heading) == clock:
            rows, cells = batch.cells(heading)
            unit = column.unit if is_unit(column.unit) else UNITS.get(column.signal, "")
            values = numbers.column(cells, unit) * column.conversion.scale + column.conversion.offset
            real = np.abs(values) < _MAX_VALUE
            columns[column.signal][rows] = np.where(real, values, columns[column.signal][rows])
            _warn_of_unread(heading, cells, values, batch.stream)
    lost = timeless = ~np.isfinite(time)
    if own_time_columns(batch.header):  # where a slow signal's columns end before the others
        lost = timeless & ~np.isnan(list(columns.values())).all(axis=0)
    batch.stream.skip(int(np.count_nonzero(lost)))
    return Rows(time, columns)[~timeless]


def _warn_of_unread(heading: str, cells: list[str], values: Floats, stream: LogStream) -> None:
    """Warn of cells that have digits but are no numbers. Words and dashes are how apps say "no reading"."""
    unread = {cells[row] for row in np.flatnonzero(np.isnan(values)).tolist()}
    if any(map(_DIGIT.search, unread)):
        stream.warnings.add(f"some cells under '{heading}' are not numbers in a unit that fits, and were left out")
