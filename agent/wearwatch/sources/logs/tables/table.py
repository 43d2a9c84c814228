"""The layout of a CSV: its separator, headings and rows."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from wearwatch.sources.logs.dates import midnight
from wearwatch.sources.logs.format import FileHead
from wearwatch.sources.logs.stream import LogStream
from wearwatch.sources.logs.tables.names import date_column, time_column

SEPARATORS = "\t;,| "
MAX_PREAMBLE_LINES = 100
BATCH_CHARACTERS = 2**17  # a cell costs 60 bytes as a string, so a whole chunk is too much to split at once

# A comment, but not a spreadsheet's #VALUE!; or a section's title, such as [Channel Data].
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])|\[[A-Za-z ]+\][,;\s]*$")
# A whole quoted cell with line breaks in it. A quote that a cut left open has no such end.
_MULTILINE_CELL = re.compile(
    rb'"(?<![^,;\t|\n]")(?![,;\t|\n"])[^"\n]*+(?:\n[^"\n]*+){1,3}(?<![,;\t|\n])"(?![^,;\t|\n])'
)


class VehicleFilter(NamedTuple):
    """Which rows to read, in a table of several vehicles."""

    heading: str
    key: str  # of the vehicle's name


@dataclass(frozen=True)
class CsvTable:
    """A CSV log whose separator and headings have been found."""

    head: FileHead
    separator: str
    headings: tuple[str, ...]
    preamble: tuple[str, ...]  # the lines above the headings
    header_lines: tuple[str, ...]  # the headings as written, in one row or several
    vehicle: VehicleFilter | None = None

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows, split into cells."""
        return self.rows(self.head.lines[len(self.preamble) :])

    @cached_property
    def time_indices(self) -> tuple[int, ...]:
        """The index of the time's column, after the date's if that has one of its own."""
        time, _ = time_column(self.headings) or (0, "")
        date = date_column(self.headings)
        if date is None or date == time:
            return (time,)
        pairs = [(row[date], row[time]) for row in self.sample[:20] if len(row) > max(date, time)]
        # "Data" is the date in several languages, and a frame's bytes in English.
        apart = sum(1 for day, time_of_day in pairs if (midnight(day) or midnight(day, True)) and ":" in time_of_day)
        return (date, time) if apart > len(pairs) / 2 else (time,)

    @cached_property
    def is_ragged(self) -> bool:
        """Whether rows leave out their empty last cells as a rule. Otherwise a short row is a cut one."""
        return sum(len(row) < named_width(self.headings) for row in self.sample) > max(2, len(self.sample) / 10)

    def rows(self, lines: list[str]) -> list[list[str]]:
        """Return the lines split into cells, without headings, empty rows and comments."""
        return [self.split(line) for line in lines if line not in self.header_lines and not self.is_blank(line)]

    def time_cells(self, rows: list[list[str]]) -> list[str]:
        """Return each row's time, behind its date if that has a column of its own."""
        date, time = self.time_indices[0], self.time_indices[-1]
        if date == time:
            return [row[time] if time < len(row) else "" for row in rows]
        return [f"{row[date]} {row[time]}" if max(date, time) < len(row) else "" for row in rows]

    def split(self, line: str) -> list[str]:
        return split(line, self.separator)

    def is_blank(self, line: str) -> bool:
        """Return whether the line is an empty row or a comment."""
        return bool(_COMMENT.match(line)) or not line.strip(self.separator + ' \t"\x1a')

    def texts(self, stream: LogStream) -> Iterator[str]:
        """Yield runs of whole lines, from the headings on."""
        above = len(self.preamble)
        for chunk in stream.chunks():
            text, start = join_multiline_cells(chunk).decode(self.head.encoding, "replace"), 0
            while start < len(text):
                min_end = start if above else start + BATCH_CHARACTERS
                end = text.find("\n", min_end) + 1 or len(text)
                if not above:
                    yield text[start:end]
                elif text[start:end].strip():
                    above -= 1
                start = end


def join_multiline_cells(text: bytes) -> bytes:
    """Return the text with spaces for the line breaks inside quoted cells, so that each row is one line."""
    return _MULTILINE_CELL.sub(lambda cell: cell[0].replace(b"\n", b" "), text)


def split(line: str, separator: str) -> list[str]:
    """Return the cells of one line. Lines are split singly, so that a quote left open by a cut swallows no others."""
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


def split_headings(line: str, separator: str) -> tuple[str, ...]:
    """Return the headings in a line, which some programs write as a comment."""
    return tuple(split(line.lstrip("#% "), separator))


def named_width(headings: tuple[str, ...]) -> int:
    """Return the number of columns, without the nameless ones that a separator at the end of the line makes."""
    return max(index for index, heading in enumerate(headings) if heading) + 1
