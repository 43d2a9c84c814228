"""A small table's cells by column, and those columns as numbers, dates and answers of yes or no."""

import logging
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.constants import DAY
from wearwatch.errors import InputError
from wearwatch.sources.headings import Heading, Layout
from wearwatch.sources.logs.dates import SPREADSHEET_EPOCH, parse_datetime
from wearwatch.sources.logs.tables.numbers import NumberParser, detect_number_parser, split_number

MISSING_VALUES = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}

_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?![\d.,]|[eE][-+]?\d)")
_SHORT_THOUSANDS = re.compile(r"(\d+)(?:[.,](\d\d?))? ?[kK]( \w\w+)?")
_DECIMALS = re.compile(r"([.,])\d+(?![\d.,])")
_SPREADSHEET_DAY = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")  # 1982 to 2091, in a cell that has lost its format
# Spreadsheets translate TRUE and FALSE when they save a table, and people write in their own language.
_YES = {"1", "yes", "y", "true", "t", "x", "✓", "✔", "failed", "fail", "failure", "broken", "breakdown"}
_YES |= {"ja", "wahr", "oui", "vrai", "si", "sí", "sim", "verdadero", "vero", "tak", "да", "истина", "так"}
_NO = {"0", "no", "n", "false", "ok", "running", "working", "survived", "censored", "suspended", "preventive", "s", "c"}
_NO |= {"planned", "nein", "falsch", "non", "faux", "não", "falso", "nie", "нет", "ложь", "ні"}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SmallTable:
    """A whole table's cells by column, with the line that each row came from."""

    path: Path
    sheet: str | None  # None for a text file
    separator: str
    layout: Layout  # the one that its headings matched
    headings: Mapping[str, Heading]  # by name
    lines: Sequence[int]  # each row's number in the file or sheet
    cells: Mapping[str, Sequence[str]]  # trimmed; by the heading's name

    def place(self, row: int) -> str:
        """Return where a row is in its file, in words."""
        return place(self.sheet, self.lines[row])

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, {self.place(row)}: {problem}")

    def refuse(self, wrong: Bools, problem: str) -> None:
        """Raise an error that names the first row for which `wrong` is true, if there is one."""
        if wrong.any():
            raise self.error(int(np.argmax(wrong)), problem)

    def where(self, keep: Sequence[bool]) -> Self:
        """Return the table with only the rows for which `keep` is true."""
        cells = {name: list(compress(column, keep)) for name, column in self.cells.items()}
        return replace(self, lines=list(compress(self.lines, keep)), cells=cells)

    def unused(self, used: Collection[str]) -> list[str]:
        """Return the headings, as written, of the other columns that hold anything."""
        return [self.headings[name].written for name, column in self.cells.items() if name not in used and any(column)]

    def texts(self, name: str) -> list[str]:
        """Return a column with "" for each cell that is empty or says so, and for all if there is no such column."""
        column = self.cells.get(name, [""] * len(self.lines))
        return ["" if cell.casefold() in MISSING_VALUES else cell for cell in column]

    def unit(self, name: str) -> str:
        """Return the unit that a column of numbers has in its cells, or else in its heading, or ""."""
        cells = self.cells.get(name, ())
        units = {split_number(cell)[1].casefold() for cell in cells if not cell[-1:].isdigit()} - {""}
        if len(units) > 1:
            raise InputError(f"{self.path}: '{name}' mixes {' and '.join(sorted(units))}; give it in one unit")
        if units:
            return units.pop()
        return self.headings[name].unit if name in self.headings else ""

    def numbers(self, name: str) -> Floats:
        """Return a column as numbers, with NaN for a cell that is empty or says so."""
        cells = self.texts(name)
        values = self._checked_numbers(name, self._number_parser(cells).column(cells))
        self._refuse_likely_thousands(name, values)
        return values

    def with_thousands_in_full(self, names: Collection[str]) -> Self:
        """Return the table with 120k as 120000 in these columns, which hold ages or distances and no kelvins."""

        def in_full(cell: str) -> str:
            short = _SHORT_THOUSANDS.fullmatch(cell)
            return f"{short[1]}{short[2] or '':0<3}{short[3] or ''}" if short else cell

        spelled = {name: list(map(in_full, self.cells[name])) for name in names if name in self.cells}
        return replace(self, cells={**self.cells, **spelled})

    def amounts(self, name: str, ignore: str = "") -> Floats:
        """Return `numbers` of a kind that seldom has three decimals, such as a meter's or a price.

        So 412,100 is in thousands, unless the column has decimal commas. `ignore` is a pattern to drop.
        """
        cells = [re.sub(ignore, "", cell) for cell in self.texts(name)] if ignore else self.texts(name)
        decimal_marks = {mark for cell in set(cells) for mark in _DECIMALS.findall(_THOUSANDS.sub("", cell))}

        def ungrouped(number: re.Match[str]) -> str:
            return number[0] if number[1] in decimal_marks else number[0].replace(number[1], "")

        cells = [_THOUSANDS.sub(ungrouped, cell) for cell in cells]
        return self._checked_numbers(name, detect_number_parser(cells, ";", self.path).column(cells))

    def has_dates(self, name: str) -> bool:
        """Return whether a column holds dates. Cells such as 20250309 count only if all are dates."""
        cells = list(filter(None, self.texts(name)))
        if not cells or not is_date(cells[0]):
            return False
        if math.isnan(NumberParser(self.path, ".,").number(cells[0])):
            return True
        return cells[0].isdigit() and all(map(is_date, cells))

    def days(self, name: str) -> Floats:
        """Return a column of dates as days since 1970, with NaN for an empty cell."""
        cells = self.texts(name)
        day_first, month_first = _days(cells, month_first=False), _days(cells, month_first=True)
        days = min(day_first, month_first, key=lambda read: np.isnan(read).sum())
        self._refuse_unread(name, days, "a date like the others")
        differing = np.flatnonzero(np.abs(day_first - month_first) > 0)
        if len(differing) and np.isnan(day_first).sum() == np.isnan(month_first).sum():
            row = int(differing[0])
            raise self.error(row, f"'{cells[row]}' could have the day or the month first; write dates as 2025-03-09")
        return days

    def failed(self, *, empty_is_no: bool = False) -> Bools:
        """Return the column `failed`. An empty cell also means no where only failures are marked."""
        words = [_normalise_flag(cell) for cell in self.texts("failed")]
        yes, no = set(_YES), set(_NO)
        # F is "failed" beside S or C, for suspended or censored, and "false" beside T.
        if "s" in words or "c" in words:
            yes.add("f")
        if "t" in words:
            no.add("f")
        if empty_is_no:
            no.add("")
        elif "" in words and set(words) - {""} <= yes:
            logger.warning("%s: only failures are marked, so an empty `failed` is taken as no", self.path)
            no.add("")
        for row, word in enumerate(words):
            if (word in yes) == (word in no):
                found = f"'{self.cells['failed'][row]:.40}'" if self.cells["failed"][row] else "empty"
                raise self.error(row, f"`failed` is {found}; write 1 for a failure, or 0 if the part still worked")
        return np.array([word in yes for word in words], bool)

    def _checked_numbers(self, name: str, values: Floats) -> Floats:
        self._refuse_unread(name, values, "a number")
        self.unit(name)
        return values

    def _refuse_likely_thousands(self, name: str, values: Floats) -> None:
        """Refuse 1.200 among whole numbers such as 950, where it was read as a fraction and fits them better whole."""
        digits = [split_number(cell)[0] for cell in self.texts(name)]
        marked = np.array(["." in number or "," in number for number in digits])
        if not all(_THOUSANDS.fullmatch(number) for number in compress(digits, marked)):
            return  # the column itself shows its decimal mark
        fractions, whole = marked & (values < 1000), values[~marked & (values > 0)]
        if fractions.any() and len(whole) and np.median(whole) > math.sqrt(1000) * np.median(values[fractions]):
            cell = self.cells[name][int(np.argmax(fractions))]
            self.refuse(fractions, f"'{cell}' could be thousands or a fraction; write thousands with no separator")

    def _refuse_unread(self, name: str, values: Floats, wanted: str) -> None:
        cells = self.texts(name)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if cells[row]:
                raise self.error(
                    row, f"the {name} '{cells[row]:.40}' is not {wanted}; correct it or leave the cell empty"
                )

    def _number_parser(self, own_cells: Sequence[str]) -> NumberParser:
        """Return a parser for one column, with the decimal mark that the whole table shows."""
        # Where semicolons part the cells, a point in some other column is as likely an engine's size or a code.
        doubts_points = self.separator == ";" and any("." in cell for cell in own_cells)
        samples: list[str] = []
        for name, column in self.cells.items():
            is_read = name.partition(".")[0] in self.layout.names
            if name != "unit":
                samples += [cell for cell in column[:5000] if is_read or not doubts_points or "." not in cell]
        return detect_number_parser(samples, self.separator, self.path)


def place(sheet: str | None, line: int) -> str:
    """Return a line of a text file, or a row of a sheet, in words."""
    return f"line {line}" if sheet is None else f"sheet '{sheet}', row {line}"


def is_date(cell: str) -> bool:
    return parse_datetime(cell) is not None or parse_datetime(cell, month_first=True) is not None


def _days(cells: Sequence[str], month_first: bool) -> Floats:
    def seconds(cell: str) -> float | None:
        if _SPREADSHEET_DAY.fullmatch(cell):
            return round(float(cell.replace(",", ".")) * DAY) + SPREADSHEET_EPOCH
        return parse_datetime(cell[:100], month_first)

    by_cell = {cell: seconds(cell) for cell in set(cells)}
    return np.array([by_cell[cell] for cell in cells], np.float64) / DAY


def _normalise_flag(cell: str) -> str:
    """Return the cell in small letters, with a number such as 1.0 or 1,00 as 1."""
    whole, _, decimals = cell.casefold().replace(",", ".").partition(".")
    return cell.casefold() if decimals.strip("0") else whole
