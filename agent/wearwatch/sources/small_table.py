"""The small tables that people keep at a desk, such as readings and lives.

Unlike a log, every row of one was put there on purpose, so a row that cannot be read is an error and is never skipped.
"""

import csv
import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.encoding import read_text
from wearwatch.errors import InputError
from wearwatch.sources.logs.dates import DAY, parse_datetime
from wearwatch.sources.logs.tables.numbers import NumberParser, detect_number_parser, split_number
from wearwatch.sources.logs.tables.table import MAX_PREAMBLE_LINES, SEPARATORS, split_headings

MAX_BYTES = 16 * 2**20
_MISSING_VALUES = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_UNIT_IN_HEADING = re.compile(r"\s*(?:\(.*\)|\[.*\])$")
_SUMMARY = re.compile(r"(grand )?totals?|totale|totaal|sum|summe|suma|gesamt|average|mean|итого|всего|разом|合计|合計")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SmallTable:
    """A whole table's cells by column, with the line that each row came from."""

    path: Path
    separator: str
    lines: Sequence[int]  # each row's number in the file
    cells: Mapping[str, Sequence[str]]  # trimmed; by heading, in small letters and without a unit in brackets

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def refuse(self, wrong: Bools, problem: str) -> None:
        """Raise an error that names the first row for which `wrong` is true, if there is one."""
        if wrong.any():
            raise self.error(int(np.argmax(wrong)), problem)

    def numbers(self, heading: str) -> Floats:
        """Return a column as numbers, with NaN for a cell that is empty or says so."""
        values = self._number_parser.column(self.cells[heading])
        self._refuse_unread(heading, values, "a number")
        units = {split_number(cell)[1].casefold() for cell in self.cells[heading] if not cell[-1:].isdigit()} - {""}
        if len(units) > 1:
            raise InputError(f"{self.path}: '{heading}' mixes {' and '.join(sorted(units))}; give it in one unit")
        return values

    def has_dates(self, heading: str) -> bool:
        """Return whether a column holds dates. Cells such as 20250309 count only if all are dates."""
        first = next((cell for cell in self.cells[heading] if cell.casefold() not in _MISSING_VALUES), "")
        if not _is_date(first):
            return False
        return math.isnan(NumberParser(self.path, ".,").number(first)) or (first.isdigit() and self._all_dates(heading))

    def days(self, heading: str) -> Floats:
        """Return a column of dates as days since 1970, with NaN for an empty cell."""
        cells = self.cells[heading]
        day_first = np.array([parse_datetime(cell) for cell in cells], np.float64) / DAY
        month_first = np.array([parse_datetime(cell, month_first=True) for cell in cells], np.float64) / DAY
        days = min(day_first, month_first, key=lambda read: np.isnan(read).sum())
        self._refuse_unread(heading, days, "a date like the others")
        differing = np.flatnonzero(np.abs(day_first - month_first) > 0)
        if len(differing) and np.isnan(day_first).sum() == np.isnan(month_first).sum():
            row = int(differing[0])
            raise self.error(row, f"'{cells[row]}' could have the day or the month first; write dates as 2025-03-09")
        return days

    def _all_dates(self, heading: str) -> bool:
        return all(_is_date(cell) for cell in self.cells[heading] if cell)

    def _refuse_unread(self, heading: str, values: Floats, wanted: str) -> None:
        for row in np.flatnonzero(np.isnan(values)).tolist():
            cell = self.cells[heading][row]
            if cell.casefold() not in _MISSING_VALUES:
                raise self.error(row, f"the {heading} '{cell:.40}' is not {wanted}; correct it or leave the cell empty")

    @cached_property
    def _number_parser(self) -> NumberParser:
        samples = [cell for heading, cells in self.cells.items() if heading != "unit" for cell in cells[:5000]]
        return detect_number_parser(samples, self.separator, self.path)


def read_small_table(path: Path, required: Sequence[str]) -> SmallTable:
    """Return every named column of a table whose headings include `required`, which are given in small letters."""
    lines = read_text(path, "table", MAX_BYTES).replace("\0", "").rstrip("\x1a").split("\n")
    index, separator, headings = _find_headings(path, lines, required)
    numbers, rows = [], []
    for number, row in _rows(path, lines, index + 1, separator):
        if not any(row) or (row[0].startswith("#") and not any(map(_is_number, row[1:]))):
            continue
        if any(row[len(headings) :]):
            raise InputError(
                f"{path}, line {number}: there are more cells than headings; "
                f"put quotes around any cell that holds '{separator}'"
            )
        if (
            row[0].casefold().startswith(headings[0])
            and tuple(map(_normalise_heading, row[: len(headings)])) == headings
        ):
            continue  # two tables pasted together
        numbers.append(number)
        rows.append(row + [""] * (len(headings) - len(row)))
    while rows and _is_summary(rows[-1]):
        logger.warning("%s, line %d: this row sums up the others, and is left out", path, numbers.pop())
        rows.pop()
    if not rows:
        raise InputError(f"{path}: there are no rows under the headings")
    cells = {heading: [row[column] for row in rows] for column, heading in enumerate(headings) if heading}
    return SmallTable(path, separator, numbers, cells)


def _find_headings(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str, tuple[str, ...]]:
    """Return the index of the line of headings, its separator, and the headings."""
    for index, line in enumerate(lines[:MAX_PREAMBLE_LINES]):
        for separator in SEPARATORS:
            headings = tuple(map(_normalise_heading, split_headings(line[:10_000], separator)))
            if set(required) <= set(headings) and (separator != " " or len(headings) <= len(required) + 1):
                repeated = [heading for heading in required if headings.count(heading) > 1]
                if repeated:
                    raise InputError(f"{path}, line {index + 1}: two columns are headed '{repeated[0]}'; keep one")
                return index, separator, headings
    first = next((line.strip() for line in lines if line.strip()), "")
    if first.startswith("PK\x03"):
        raise InputError(f"{path}: this is a workbook or an archive; save the sheet as CSV")
    found = f"it starts with {first[:60]!r}" if first else "it is empty"
    raise InputError(f"{path}: the table needs a line with the headings {','.join(required)}; {found}")


def _rows(path: Path, lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its first line, since a quoted note may run over several."""
    body = (line.strip(" ") + "\n" for line in lines[start:])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    number = start + 1
    try:
        for row in reader:
            last = start + reader.line_num
            if last > number and sum(line.count('"') for line in lines[number - 1 : last]) % 2:
                raise csv.Error
            yield number, [cell.strip() for cell in row]
            number = last + 1
    except csv.Error:
        raise InputError(f"{path}, line {number}: a quote is opened and never closed") from None


def _normalise_heading(heading: str) -> str:
    return _UNIT_IN_HEADING.sub("", heading.strip("\ufeff")).strip().casefold()


def _is_summary(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row)).rstrip(":").casefold()))


def _is_number(cell: str) -> bool:
    """Return whether a cell starts with a number. A row such as `#12,300,2.9` names a unit, and is no comment."""
    return bool(split_number(cell)[0])


def _is_date(cell: str) -> bool:
    return parse_datetime(cell) is not None or parse_datetime(cell, month_first=True) is not None
