"""Any CSV with a time, an id and data: python-can's, SavvyCAN's, Vehicle Spy's, a CANedge's, or a home-made one."""

import math
import re
from base64 import b64decode
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from wearwatch.blocks import Frames
from wearwatch.sources.logs.format import LogReader
from wearwatch.sources.logs.frames import BASE64, FD_LENGTHS, LoggedFrame, flagged_id, j1939_id
from wearwatch.sources.logs.lines import LineParser, read_lines
from wearwatch.sources.logs.shapes import Number, Shape, Span
from wearwatch.sources.logs.stream import LogStream
from wearwatch.sources.logs.tables.frame_layout import FrameLayout, detect_layout
from wearwatch.sources.logs.tables.frame_rows import cell_spans, chunks_of_rows
from wearwatch.sources.logs.tables.frame_times import (
    JUDGED_ROWS,
    seconds_per_unit,
    time_numbers,
    time_shape,
    with_possible_unit,
)
from wearwatch.sources.logs.tables.table import CsvTable
from wearwatch.sources.logs.tables.timestamps import TimeParser, detect_time_parser

_YES = {"1", "t", "true", "yes", "x", "ext", "extended", "9"}  # 9 is an extended frame that a CL2000 sent itself
_NO_DATA = re.compile(r"\b(remote|rtr|error)", re.IGNORECASE)
_BYTE_SEPARATORS = re.compile(r"0x|[,;:|\[\]-]", re.IGNORECASE)
_POINT_ZERO = re.compile(r"\.0(?![\w.])")  # pandas writes a length of 8 as 8.0 if any row lacks one
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_ID_DIGITS = re.compile(r"(0x)?([0-9a-f]+)[xh]?", re.IGNORECASE)


def recognise(table: CsvTable) -> LogReader | None:
    """Return a reader if the table has columns for an id and data."""
    layout = detect_layout(table)
    if not layout:
        return None
    times = detect_time_parser(table, time_numbers(table), layout.time_unit)
    parser = _RowParser(table, layout, times)
    parser = replace(parser, times=with_possible_unit(times, parser.first_frames(), table.head))

    def read(stream: LogStream) -> Iterator[Frames]:
        chunks = chunks_of_rows(table, layout, stream)
        return parser.times.unwrap(read_lines(chunks, parser, stream, table.head.encoding))

    return LogReader(read)


@dataclass(frozen=True)
class _RowParser(LineParser):
    table: CsvTable
    layout: FrameLayout
    times: TimeParser

    padding = ""  # a tab may be a separator

    def parse(self, line: str) -> LoggedFrame | None:
        rows = self.table.rows([_POINT_ZERO.sub("", line)])
        return self._frame(rows[0]) if rows else None

    def shape(self, line: str) -> Shape | None:
        cells, layout = cell_spans(line, self.table), self.layout
        if not cells:
            return None
        time = cells[self.table.time_indices[-1]]
        date = "".join(line[slice(*cells[index])] + " " for index in self.table.time_indices[:-1])
        timing = time_shape(date + line[slice(*time)], self._stamp)
        numbers = [
            _number(line, cells[index], base) for index, base in zip(layout.id_columns, layout.id_bases, strict=True)
        ]
        if not timing or None in numbers:
            return None
        (start, end), to_stamp = timing
        data = cells[layout.data]
        if layout.length and len(data) > 1:  # cells after the last byte may hold anything
            data = data[: max(_parse_length(line[slice(*cells[layout.length[0]])].removesuffix(".0")), 0)]
        return Shape(
            time=(time[0] + start - len(date), time[0] + end - len(date)),
            to_stamp=to_stamp,
            id=tuple(filter(None, numbers)),
            to_id=self._joined_id,
            data=(data[0][0], data[-1][1]) if data else (0, 0),
            data_base=layout.data_base,
        )

    def is_cut(self, line: str, length: int, usual_length: int | None) -> bool:
        """Return whether the row has fewer characters of data than its id always had in the first rows."""
        last, ids, data = self.table.split(line), self.layout.id, self.layout.data
        same_id = [row for row in self.table.sample[:-1] if all(row[i : i + 1] == last[i : i + 1] for i in ids)]
        usual = min((len("".join(row[data])) for row in same_id), default=0)
        return self.layout.data_base == 16 and len("".join(last[data])) < usual

    def first_frames(self) -> list[LoggedFrame]:
        frames = []
        for line in self.table.head.lines[len(self.table.preamble) :][:JUDGED_ROWS]:
            with suppress(ValueError, LookupError):
                frames.append(self.parse(line))
        return list(filter(None, frames))

    @cached_property
    def _unit(self) -> float:
        """The seconds in a unit of a plain number, or NaN if `float` would misread the times."""
        unit = seconds_per_unit(self.times)
        return unit if self.times.parse(["1.000"])[0] == unit else math.nan

    def _stamp(self, cell: str) -> float:
        if self._unit > 0 and len(cell) < 100 and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell) * self._unit
        return float(self.times.parse([cell])[0])

    def _frame(self, row: list[str]) -> LoggedFrame | None:
        layout = self.layout
        stamp = self._stamp(self.table.time_cells([row])[0])
        if math.isnan(stamp):
            raise ValueError("no time")
        channel = row[layout.channel[0]] if layout.channel else ""
        if channel in layout.other_networks:
            return None
        for index in layout.no_data:
            if row[index].lower() in _YES:
                return None
        kind = row[layout.extended[0]].lower() if layout.extended else ""
        cells = row[layout.data]
        if _NO_DATA.search(f"{kind} {cells[:1]}") and layout.data_base != BASE64:
            return None
        length = _parse_length(row[layout.length[0]]) if layout.length else None
        if not cells and length != 0:
            raise ValueError("cut")
        return LoggedFrame(stamp, self._id(row, kind), _parse_payload(cells, length, layout.data_base), channel)

    def _id(self, row: list[str], kind: str) -> int:
        layout = self.layout
        first = row[layout.id[0]].lower()
        if len(layout.id) == 1:
            return flagged_id(_parse_number(first, layout.id_bases[0]), kind in _YES or first.endswith("x"))
        names = [row[index].lower() for index in layout.id_columns]
        return flagged_id(self._joined_id(*map(_parse_number, names, layout.id_bases)), extended=True)

    def _joined_id(self, *numbers: Any) -> Any:
        """Return the id, from the numbers or arrays of the layout's `id_columns`."""
        if len(numbers) == 1:
            return numbers[0]
        if self.layout.priority and not self.layout.destination:
            return j1939_id(numbers[0], numbers[1], priority=numbers[2])
        return j1939_id(*numbers)


def _parse_number(name: str, base: int) -> int:
    return int(name.rstrip("xh"), 16 if name.startswith("0x") else base)


def _number(line: str, cell: Span, base: int) -> Number | None:
    """Return the place and base of the digits in a cell that holds an id or a part of one."""
    match = _ID_DIGITS.fullmatch(line, *cell)
    return Number(match.span(2), 16 if match[1] else base) if match else None


def _parse_length(cell: str) -> int:
    return int(cell, 16 if cell.isalpha() else 10)


def _parse_payload(cells: list[str], length: int | None, base: int) -> bytes:
    is_dlc = length is not None and 8 < length < len(FD_LENGTHS)  # or it may be
    text = " ".join(cells if is_dlc else cells[:length])  # cells after the last byte may hold anything
    data = b64decode(text.strip(), validate=True) if base == BASE64 else _parse_bytes(text, base)
    if is_dlc and len(data) in (8, FD_LENGTHS[length or 0]):
        return data
    if len(data) < (length or 0) or len(data[:length]) not in FD_LENGTHS:
        raise ValueError("cut")
    return data[:length]


def _parse_bytes(text: str, base: int) -> bytes:
    if base == 16:
        try:
            return bytes.fromhex(text)
        except ValueError:
            pass  # brackets, 0x, or bytes of one digit
    pieces = _BYTE_SEPARATORS.sub(" ", text).split()
    if base == 16 and len(pieces) == 1 and len(pieces[0]) > 2:
        return bytes.fromhex(pieces[0])
    return bytes(int(piece, base) for piece in pieces)
