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
from wearwatch.sources.logs.dates import DAY, moment
from wearwatch.sources.logs.tables.numbers import Numbers, numbers_like, split_number
from wearwatch.sources.logs.tables.table import MAX_TITLE_LINES, SEPARATORS, headings_in

MAX_BYTES = 16 * 2**20
_NOTHING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_UNIT_IN_HEADING = re.compile(r"\s*(?:\(.*\)|\[.*\])$")
_SUMMARY = re.compile(r"(grand )?totals?|totale|totaal|sum|summe|suma|gesamt|average|mean|итого|всего|разом|合计|合計")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Columns:
    path: Path
    separator: str
    lines: Sequence[int]  # each row's number in the file
    cells: Mapping[str, Sequence[str]]  # trimmed; by heading, in small letters and without a unit in brackets

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def refuse(self, wrong: Bools, problem: str) -> None:
        if wrong.any():
            raise self.error(int(np.argmax(wrong)), problem)

    def numbers(self, heading: str) -> Floats:
        """NaN for a cell that is empty or says so."""
        values = self._spelling.column(self.cells[heading])
        self._refuse_unread(heading, values, "a number")
        units = {split_number(cell)[1].casefold() for cell in self.cells[heading] if not cell[-1:].isdigit()} - {""}
        if len(units) > 1:
            raise InputError(f"{self.path}: '{heading}' mixes {' and '.join(sorted(units))}; give it in one unit")
        return values

    def has_dates(self, heading: str) -> bool:
        first = next((cell for cell in self.cells[heading] if cell.casefold() not in _NOTHING), "")
        if not _is_date(first):
            return False
        return math.isnan(Numbers(self.path, ".,").number(first)) or (first.isdigit() and self._all_dates(heading))

    def days(self, heading: str) -> Floats:
        """Dates as days since 1970, and NaN for an empty cell."""
        cells = self.cells[heading]
        day_first, month_first = (
            np.array([moment(cell, order) for cell in cells], np.float64) / DAY for order in (False, True)
        )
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
            if (cell := self.cells[heading][row]).casefold() not in _NOTHING:
                raise self.error(row, f"the {heading} '{cell:.40}' is not {wanted}; correct it or leave the cell empty")

    @cached_property
    def _spelling(self) -> Numbers:
        figures = [cell for heading, cells in self.cells.items() if heading != "unit" for cell in cells[:5000]]
        return numbers_like(figures, self.separator, self.path)


def read_columns(path: Path, required: Sequence[str]) -> Columns:
    """Every named column of a table whose headings include the `required` ones, which are given in small letters."""
    lines = read_text(path, "table", MAX_BYTES).replace("\0", "").rstrip("\x1a").split("\n")
    place, separator, headings = _find_headings(path, lines, required)
    numbers, rows = [], []
    for number, row in _rows(path, lines, place + 1, separator):
        if not any(row) or (row[0].startswith("#") and not any(map(_is_figure, row[1:]))):
            continue
        if any(row[len(headings) :]):
            raise InputError(
                f"{path}, line {number}: there are more cells than headings; "
                f"put quotes around any cell that holds '{separator}'"
            )
        if row[0].casefold().startswith(headings[0]) and tuple(map(_plain, row[: len(headings)])) == headings:
            continue  # two tables pasted together
        numbers.append(number)
        rows.append(row + [""] * (len(headings) - len(row)))
    while rows and _is_summary(rows[-1]):
        log.warning("%s, line %d: this row sums up the others, and is left out", path, numbers.pop())
        rows.pop()
    if not rows:
        raise InputError(f"{path}: there are no rows under the headings")
    cells = {heading: [row[column] for row in rows] for column, heading in enumerate(headings) if heading}
    return Columns(path, separator, numbers, cells)


def _find_headings(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str, tuple[str, ...]]:
    for place, line in enumerate(lines[:MAX_TITLE_LINES]):
        for separator in SEPARATORS:
            headings = tuple(map(_plain, headings_in(line[:10_000], separator)))
            if set(required) <= set(headings) and (separator != " " or len(headings) <= len(required) + 1):
                if twice := [heading for heading in required if headings.count(heading) > 1]:
                    raise InputError(f"{path}, line {place + 1}: two columns are headed '{twice[0]}'; keep one")
                return place, separator, headings
    first = next((line.strip() for line in lines if line.strip()), "")
    if first.startswith("PK\x03"):
        raise InputError(f"{path}: this is a workbook or an archive; save the sheet as CSV")
    found = f"it starts with {first[:60]!r}" if first else "it is empty"
    raise InputError(f"{path}: the table needs a line with the headings {','.join(required)}; {found}")


def _rows(path: Path, lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line, since a quoted note may run over several."""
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


def _plain(heading: str) -> str:
    return _UNIT_IN_HEADING.sub("", heading.strip("\ufeff")).strip().casefold()


def _is_summary(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row)).rstrip(":").casefold()))


def _is_figure(cell: str) -> bool:
    """A row such as `#12,300,2.9` names a unit, and is no comment."""
    return bool(split_number(cell)[0])


def _is_date(cell: str) -> bool:
    return moment(cell) is not None or moment(cell, month_first=True) is not None
