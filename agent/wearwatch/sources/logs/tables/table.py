"""The layout of a CSV: its separator, and which of its first lines holds the headings."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from wearwatch.sources.logs.dates import midnight, split_clock
from wearwatch.sources.logs.format import Head
from wearwatch.sources.logs.source import Source
from wearwatch.sources.logs.tables.names import date_column, standard_column, time_column
from wearwatch.sources.logs.tables.units import is_unit

SEPARATORS = "\t;,| "
MAX_TITLE_LINES = 100
PIECE_LETTERS = 2**17  # a cell costs 60 bytes as a string, so a whole chunk is too much to split at once

_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #VALUE!
# A whole quoted cell with line breaks in it. A quote that a cut left open has no such end.
_BROKEN_CELL = re.compile(rb'"(?<![^,;\t|\n]")(?![,;\t|\n"])[^"\n]*+(?:\n[^"\n]*+){1,3}(?<![,;\t|\n])"(?![^,;\t|\n])')


@dataclass(frozen=True)
class Table:
    head: Head
    separator: str
    headings: tuple[str, ...]
    titles: tuple[str, ...]  # the lines above the headings
    header_lines: tuple[str, ...]  # the headings as written, and any row of units under them

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows."""
        return self.rows(self.head.lines[len(self.titles) :])

    @cached_property
    def time_places(self) -> tuple[int, ...]:
        """The time's column, after the date's if that has one of its own."""
        time, date = (time_column(self.headings) or (0, ""))[0], date_column(self.headings)
        if date is None or date == time:
            return (time,)
        pairs = [(row[date], row[time]) for row in self.sample[:20] if len(row) > max(date, time)]
        # "Data" is the date in several languages, and a frame's bytes in English.
        apart = sum(bool((midnight(day) or midnight(day, True)) and ":" in clock) for day, clock in pairs)
        return (date, time) if apart > len(pairs) / 2 else (time,)

    @cached_property
    def is_ragged(self) -> bool:
        """Whether rows leave out their empty last cells as a rule. Otherwise a short row is a cut one."""
        return sum(len(row) < width_of(self.headings) for row in self.sample) > max(2, len(self.sample) / 10)

    def rows(self, lines: list[str]) -> list[list[str]]:
        return [self.split(line) for line in lines if line not in self.header_lines and not self.is_blank(line)]

    def time_cells(self, rows: list[list[str]]) -> list[str]:
        date, time = self.time_places[0], self.time_places[-1]
        if date == time:
            return [row[time] if time < len(row) else "" for row in rows]
        return [f"{row[date]} {row[time]}" if max(date, time) < len(row) else "" for row in rows]

    def split(self, line: str) -> list[str]:
        return split(line, self.separator)

    def is_blank(self, line: str) -> bool:
        """An empty row or a comment."""
        return bool(_COMMENT.match(line)) or not line.strip(self.separator + ' \t"\x1a')

    def texts(self, source: Source) -> Iterator[str]:
        """Runs of whole lines, from the headings on."""
        above = len(self.titles)
        for chunk in source.chunks():
            text, start = one_line_a_row(chunk).decode(self.head.encoding, "replace"), 0
            while start < len(text):
                end = text.find("\n", start if above else start + PIECE_LETTERS) + 1 or len(text)
                if above:
                    above -= bool(text[start:end].strip())
                else:
                    yield text[start:end]
                start = end


def one_line_a_row(text: bytes) -> bytes:
    return _BROKEN_CELL.sub(lambda cell: cell[0].replace(b"\n", b" "), text)


def split(line: str, separator: str) -> list[str]:
    """A line at a time, so that a quote left open by a cut cannot swallow the lines after it."""
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return []
        if line.count('"') % 2 and (line.lstrip().startswith('"') or line.rpartition('"')[0].endswith(separator)):
            del cells[-1]
    else:
        cells = line.split(None if separator == " " else separator)
    return list(map(str.strip, cells))


def headings_in(line: str, separator: str) -> tuple[str, ...]:
    """Some programs write their headings as a comment."""
    return tuple(split(line.lstrip("#% "), separator))


def width_of(headings: tuple[str, ...]) -> int:
    """Without the nameless columns that a separator at the end of the line makes."""
    return max(place for place, heading in enumerate(headings) if heading) + 1


def find_table(head: Head) -> Table | None:
    """The headings are the last line above the figures that names a time among other things."""
    found = None
    for place, line in enumerate(head.lines[:MAX_TITLE_LINES]):
        for separator in filter(line.__contains__, SEPARATORS):
            cells = headings_in(line, separator)
            figures = sum(bool(re.match(r"[-+]?\d", cell)) for cell in cells)
            if found and separator == found.separator and figures >= 2 and not line.startswith("#"):
                return _with_units_row(found)
            if sum(map(bool, cells)) > 1 and figures < len(cells) / 3 and time_column(cells):
                if not found or separator != " " or found.separator == " ":
                    found = Table(head, separator, cells, tuple(head.lines[:place]), (line,))
                break
    return _with_units_row(found) if found and found.separator != " " else None


def find_table_by_its_times(head: Head) -> Table | None:
    """For a time column whose heading is empty or in words that we lack: its cells show what it is."""
    for place, (line, below) in enumerate(pairwise(head.lines[:MAX_TITLE_LINES])):
        for separator in filter(line.__contains__, SEPARATORS.strip(" ")):
            cells, row = headings_in(line, separator), split(below, separator)
            times = [column for column, cell in enumerate(row[: len(cells)]) if split_clock(cell)[1] is not None]
            if times and any(map(standard_column, cells)) and not any(cell[:1].isdigit() for cell in cells):
                finest = max(times, key=lambda column: bool(re.search(r":\d\d[.,]\d", row[column])))
                head.doubts.append(f"column {finest + 1} was taken as the time; head the right one `time` to be sure")
                headings = (*cells[:finest], "time", *cells[finest + 1 :])
                return Table(head, separator, headings, tuple(head.lines[:place]), (line,))
    return None


def _with_units_row(table: Table) -> Table:
    below = "".join(table.head.lines[len(table.titles) + 1 :][:1])
    units = [cell.strip("()[]") for cell in table.split(below)]
    if not any(map(is_unit, units)) or any(re.fullmatch(r"[-+]?\d[\d.,:]*", unit) for unit in units):
        return table
    units += [""] * len(table.headings)
    headings = [f"{name} ({unit})" if unit else name for name, unit in zip(table.headings, units, strict=False)]
    return replace(table, headings=tuple(headings), header_lines=(*table.header_lines, below))
