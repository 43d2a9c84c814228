"""Numbers as a table spells them: either decimal mark, grouped thousands, and perhaps a unit behind."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.errors import InputError
from wearwatch.sources.logs.tables.units import Conversion, conversion, conversion_between, is_unit

_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}－．", "--.")
_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_ACCOUNTING = re.compile(r"^(?:\((\d[^()]*)\)|(\d[\d.,]*)-)(?=\D*$)")  # negative, as (5.0) or 5.0-
_HOURS = re.compile(r"\s*(\d{1,7}):([0-5]\d)(?::([0-5]\d))?\s*")  # an hour meter's 1200:05:00
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


@dataclass(frozen=True, slots=True)
class NumberParser:
    """A parser of numbers as one table spells them."""

    path: Path
    decimal_marks: str  # those that the table is seen to use; they settle whether 2,450 is thousands

    def column(self, cells: Sequence[str], unit: str = "") -> Floats:
        """Return the cells as numbers, with NaN where a cell holds none.

        If the column has a `unit`, a cell in another is converted to it, or is NaN if it cannot be.
        """
        if self.decimal_marks:
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in self._with_points(cells)], np.float64)
                return np.where(np.isfinite(values), values, np.nan)
        by_cell = {cell: self._in_unit(cell, unit) for cell in set(cells)}
        return np.array([by_cell[cell] for cell in cells], np.float64)

    def number(self, cell: str) -> float:
        """Return the cell's number, or NaN. Raise `InputError` if it could be thousands or a fraction."""
        digits, unit = split_number(cell)
        if not digits or (unit and not is_unit(unit)):
            return math.nan
        mark = _decimal_mark(digits)
        if mark is None:
            if not self.decimal_marks:
                raise InputError(
                    f"{self.path}: '{digits}' could be thousands or a fraction, and no other number tells; "
                    "save the table without thousands separators and with a decimal point"
                )
            mark = digits[-4] if digits[-4] in self.decimal_marks else ""
        whole, _, fraction = digits.rpartition(mark) if mark else (digits, "", "")
        if any(pattern.fullmatch(whole) for other, pattern in _GROUPED.items() if other != mark):
            whole = re.sub("[.,]", "", whole)
        try:
            value = float(f"{whole}.{fraction}" if mark else whole)
        except ValueError:
            return math.nan
        return value if math.isfinite(value) else math.nan

    def _in_unit(self, cell: str, unit: str) -> float:
        if unit and (hours := _HOURS.fullmatch(cell)) and conversion(unit, "h") == Conversion():
            return int(hours[1]) + int(hours[2]) / 60 + int(hours[3] or 0) / 3600
        own = split_number(cell)[1] if unit else ""
        to_column = conversion_between(own, unit) if own else Conversion()
        return self.number(cell) * to_column.scale + to_column.offset if to_column else math.nan

    def _with_points(self, cells: Sequence[str]) -> Sequence[str]:
        """Return the cells with points for decimal commas. Raise ValueError if they have points already."""
        if self.decimal_marks != ",":
            return cells
        joined = "\n".join(cells)
        if "." in joined:
            raise ValueError("these need a closer look")
        return joined.replace(",", ".").split("\n") if cells else cells


def detect_number_parser(cells: Sequence[str], separator: str, path: Path) -> NumberParser:
    """Return a parser for the decimal marks that these sample cells use."""
    marks = {_decimal_mark(digits) for digits, unit in map(split_number, set(cells)) if not unit or is_unit(unit)}
    seen = "".join(mark for mark in ".," if mark in marks)
    if not seen and separator != ";" and not _has_commas(cells):
        seen = "."
    return NumberParser(path, seen)


def split_number(cell: str) -> tuple[str, str]:
    """Return a cell's digits and the text behind them: "2450,5" and "rpm" for "2 450,5 rpm"."""
    cell = _ACCOUNTING.sub(r"-\1\2", cell.strip().lstrip("'"))
    number = _NUMBER.fullmatch(_GROUPING.sub("", cell).translate(_PLAIN_SIGNS))
    return (number[1], number[2]) if number else ("", "")


def _has_commas(cells: Sequence[str]) -> bool:
    return any(_GROUPED[","].fullmatch(cell) for cell in cells)


def _decimal_mark(digits: str) -> str | None:
    """Return the decimal mark: "" if there is none, and None where the number alone cannot tell."""
    marks = re.findall("[.,]", digits)
    if marks and _GROUPED[marks[-1]].fullmatch(digits):
        return None if len(marks) == 1 else ""
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
