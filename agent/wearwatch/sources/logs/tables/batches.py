"""A signal table's cells by column, a batch of rows at a time, whichever way the table is laid out."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, repeat

from wearwatch.sources.logs.format import vehicle_key
from wearwatch.sources.logs.stream import LogStream
from wearwatch.sources.logs.tables.heading_rows import MAX_LOWER_ROWS, stacked_headings
from wearwatch.sources.logs.tables.names import own_time_columns, split_unit
from wearwatch.sources.logs.tables.table import CsvTable, named_width, split_headings
from wearwatch.sources.logs.tables.units import is_unit, key

_UNIT_HEADINGS = ("unit", "units", "uom", "unitofmeasure")
_LONG_HEADINGS = (  # the likeliest first: beside a name, a PID or a channel is only a number
    (
        *("signalname", "signal", "pidname", "diagnosticname", "diagnostic", "parametername", "sensorname", "label"),
        *("name", "parameter", "sensor", "variable", "metric", "measurement", "pid", "spn", "channel"),
    ),
    ("physicalvalue", "value", "reading"),
    _UNIT_HEADINGS,
)
_LINE = re.compile(r"^.*\S.*", re.MULTILINE)
_TOO_WIDE = "some rows have more cells than headings: two rows ran together, or a decimal comma was not quoted"


@dataclass(frozen=True)
class Batch:
    """A run of rows in wide form, with a column for each signal. They are split only if a column is asked for."""

    table: CsvTable
    header: tuple[str, ...]  # the headings over these rows
    text: str
    stream: LogStream

    @property
    def headings(self) -> list[str]:
        return list(self.header)

    def times(self, clock: int = 0) -> list[str]:
        """Return the cells of a time column, each behind its date if that has a column of its own."""
        indices = self.table.time_indices
        if self._clocks:
            indices = (*indices[:-1], self._clocks[min(clock, len(self._clocks) - 1)])
        columns = [self.column(index) for index in indices]
        unit = split_unit(self.header[indices[-1]])[1]
        if self._clocks and is_unit(unit) and unit != split_unit(self.header[self._clocks[0]])[1]:
            columns.append([unit] * len(columns[0]))
        return columns[0] if len(columns) == 1 else list(map(" ".join, zip(*columns, strict=True)))

    def cells(self, heading: str) -> tuple[slice | list[int], list[str]]:
        """Return the rows in which this column has cells, and those cells, with any unit from the next column."""
        index = self.header.index(heading)
        cells = self.column(index)
        if key("".join(self.header[index + 1 : index + 2])).endswith(_UNIT_HEADINGS):
            beside = self.column(index + 1)
            units = set(filter(is_unit, set(beside)))
            cells = [f"{cell} {unit}" if unit in units else cell for cell, unit in zip(cells, beside, strict=True)]
        return slice(None), cells

    def clock_of(self, heading: str) -> int:
        """Return which time column goes with this column: the one before it, unless the times follow their values."""
        if not self._clocks:
            return 0
        before = bisect_left(self._clocks, self.header.index(heading))
        times_follow = self._clocks == list(range(named_width(self.header) - 1, self._clocks[0] - 1, -2))[::-1]
        return before if times_follow else max(before - 1, 0)

    @cached_property
    def _clocks(self) -> list[int]:
        return [] if long_form_indices(self.header) else own_time_columns(self.header)

    def column(self, index: int) -> list[str]:
        return self._flat[index :: len(self.header)]

    @cached_property
    def _flat(self) -> list[str]:
        """The cells of the vehicle's good rows, row after row."""
        flat, width, vehicle = self._split(), len(self.header), self.table.vehicle
        if not vehicle:
            return flat
        names = [""] * (len(flat) // width)
        if vehicle.heading in self.header:
            names = list(map(vehicle_key, flat[self.header.index(vehicle.heading) :: width]))
        if "" in names:
            self.stream.warnings.add(f"rows with nothing under '{vehicle.heading}' were left out")
        rows = [row for row, name in enumerate(names) if name == vehicle.key]
        return [cell for row in rows for cell in flat[row * width : (row + 1) * width]]

    def _split(self) -> list[str]:
        separator, width = self.table.separator, len(self.header)
        lines = self.text.removesuffix("\n").split("\n")
        marks = ('"', "#", "\n" + separator * (width - 1))  # of a quoted cell, a comment and an empty row
        plain = separator != " " and not any(mark in self.text for mark in marks)
        if plain and not self.table.is_blank(lines[0]) and set(map(str.count, lines, repeat(separator))) == {width - 1}:
            return separator.join(lines).split(separator)
        min_cells = 1 if self.table.is_ragged and self.text.endswith("\n") else named_width(self.header)
        flat: list[str] = []
        for row in self.table.rows(lines):
            if any(row[width:]):
                self.stream.warnings.add(_TOO_WIDE)
                self.stream.skip()
            elif len(row) < min_cells:
                self.stream.skip()
            else:
                flat += row[:width] + [""] * (width - len(row))
        return flat


@dataclass(frozen=True)
class LongBatch(Batch):
    """A run of rows in long form, each with one sample: a name, a value and perhaps a unit."""

    @property
    def headings(self) -> list[str]:
        return list(self._rows)

    def cells(self, heading: str) -> tuple[slice | list[int], list[str]]:
        value = long_form_indices(self.header)[1]
        return self._rows[heading], [self._flat[row * len(self.header) + value] for row in self._rows[heading]]

    @property
    def is_by_signal(self) -> bool:
        """Whether each signal's rows stand together, so that the table is not in order of time."""
        spans = [rows[-1] - rows[0] + 1 == len(rows) for rows in self._rows.values()]
        return all(spans) and any(len(rows) > 1 for rows in self._rows.values())

    @cached_property
    def _rows(self) -> dict[str, list[int]]:
        name, _, *unit = long_form_indices(self.header)
        names = self.column(name)
        if key(self.header[name]) == "spn":
            names = [f"SPN {number.strip()}" for number in names]
        units = self.column(unit[0]) if unit else [""] * len(names)
        rows: dict[str, list[int]] = {}
        for row, (signal, unit_name) in enumerate(zip(map(str.strip, names), map(str.strip, units), strict=True)):
            rows.setdefault(f"{signal} ({unit_name})" if unit_name else signal, []).append(row)
        return rows


def long_form_indices(headings: tuple[str, ...]) -> list[int]:
    """Return the indices of a long table's name, value and any unit, or nothing for a wide table."""
    keys = list(map(key, headings))
    indices = [next((keys.index(name) for name in names if name in keys), None) for names in _LONG_HEADINGS]
    if None in indices[:2]:
        return []
    return [index for index in indices if index is not None]


def batches(table: CsvTable, stream: LogStream) -> Iterator[Batch]:
    """Yield the table's rows in batches, starting a new one wherever the headings are repeated.

    An app that restarts writes its headings again, and they may have changed.
    """
    kind = LongBatch if long_form_indices(table.headings) else Batch
    index = table.time_indices[-1]
    time_heading = split_headings(table.header_lines[0], table.separator)[index]
    marker = time_heading or table.header_lines[0]
    repeats = re.compile(rf"^(?=.*{re.escape(marker)})(.*)\n?", re.MULTILINE)
    headings = table.headings
    for text in table.texts(stream):
        start = 0
        candidates = repeats.finditer(text) if marker in text else ()
        for line in candidates:
            if line.start() < start:
                continue
            cells = split_headings(line[1], table.separator)
            if cells[index : index + 1] == (time_heading,) and (kind is Batch or long_form_indices(cells)):
                if line.start() > start:
                    yield kind(table, headings, text[start : line.start()], stream)
                above = text[text.rfind("\n", 0, max(line.start() - 1, 0)) + 1 : line.start()].rstrip("\n")
                lines = [found[0] for found in islice(_LINE.finditer(text, line.start()), MAX_LOWER_ROWS + 1)]
                headings, taken = stacked_headings(above, lines, table.separator, table.head.columns.values())
                if taken == table.header_lines[: len(taken)] and (not above or len(taken) < 2):
                    headings = table.headings
                start = text.index(taken[-1], line.start()) + len(taken[-1]) + 1
        if start < len(text):
            yield kind(table, headings, text[start:], stream)
