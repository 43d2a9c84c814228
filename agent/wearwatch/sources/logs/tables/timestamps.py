"""A table's time column: numbers in some unit, times of day, or dates."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import TypeVar

import numpy as np

from wearwatch.blocks import Floats, Frames, Rows
from wearwatch.constants import DAY
from wearwatch.errors import InputError
from wearwatch.sources.logs.dates import SPREADSHEET_EPOCH, midnight, parse_datetime, split_time_of_day
from wearwatch.sources.logs.stream import LogStream
from wearwatch.sources.logs.tables.names import date_column, time_column
from wearwatch.sources.logs.tables.numbers import NumberParser, split_number
from wearwatch.sources.logs.tables.table import CsvTable
from wearwatch.sources.logs.tables.units import conversion, is_unit

Timed = TypeVar("Timed", Frames, Rows)

_MAX_LIKELY_STEP, _LIKELY_LONGER_STEPS = 10, (15, 30, 60)  # seconds between rows that have no date
_TRACKER_PERIODS = (20, 30, 60, 120, 180, 300, 600, 900, 1800, 3600)
_UNIT_NAMES = {1e-9: "ns", 1e-6: "us", 1e-3: "ms", 1.0: "s", 60.0: "min", 3600.0: "h"}
_MINUTES_AND_SECONDS = re.compile(r"(\d\d?):(\d\d[.,]\d+)")  # how a spreadsheet saves a time that has a fraction
_WHOLE_MINUTES = re.compile(r"(?<![\d:+-])\d\d?:\d\d(?: ?[AP]M)?$")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ ]?([0-2]\d)([0-5]\d)([0-6]\d(?!\d).*)")  # 20250309T143005
_NUMERIC_DATE = re.compile(r"(?<![\d/-])\d\d?([/-])\d\d?\1\d{2,4}(?!\d)")
_SCIENTIFIC = re.compile(r"\s*\d(?:[.,](?P<fraction>\d+))?[eE]\+?(?P<exponent>\d\d?)\s*")
_PADDED = re.compile(r"1\d{5}0000(?:000)*(?:[.,]0+)?")  # a rounded time since 1970, written out again
_START_LINE = re.compile(r"\W*start\s?time\s*[=:](.*)", re.IGNORECASE)
_CL_START_LINE = re.compile(r"# Time: (\d{8})T(\d{6})")


@dataclass(frozen=True, slots=True)
class TimeParser:
    """The way in which one table's time cells become seconds."""

    parse: Callable[[Sequence[str]], Floats]  # to seconds; NaN for a cell that is no time
    period: float | None = None  # after which it starts again from zero
    start: float = 0.0
    newest_first: bool = False

    def unwrap(self, blocks: Iterable[Timed]) -> Iterator[Timed]:
        """Yield the blocks from the oldest row on, with times that go on rising through midnight."""
        if self.newest_first:
            blocks = [block[::-1] for block in blocks][::-1]
        last, wraps = math.nan, 0
        for block in filter(len, blocks):
            time = block.time
            if self.period:
                steps = np.diff(time, prepend=last) / self.period
                wrapped = (steps >= -1) & (steps < -0.5)
                # A step forward of almost a whole period is a late row from just before midnight.
                late = (steps > 0.99) & (steps <= 1)
                row_wraps = wraps + np.cumsum(wrapped) - np.cumsum(late)
                last, wraps = time[-1], row_wraps[-1]
                time = time + row_wraps * self.period
            yield replace(block, time=time + self.start)


def stated_time_unit(table: CsvTable) -> float | None:
    """Return the seconds in one unit of the time column, if its heading says."""
    _, unit = time_column(table.headings) or (0, "")
    return _seconds_in(unit)


def detect_time_parser(table: CsvTable, numbers: NumberParser, unit: float | None = None) -> TimeParser:
    """Return the parser that suits the table's first times.

    `unit` is the seconds in one unit of a plain number, where neither its heading nor its size tells.
    """
    cells = [cell for cell in table.time_cells(table.sample[:500]) if re.search(r"\d", cell)]
    parser = _choose_parser(cells, table, numbers, unit)
    steps = np.diff(parser.parse(cells))
    steps = steps[np.abs(steps) < (parser.period or math.inf) / 2]
    return replace(parser, newest_first=bool(np.count_nonzero(steps < 0) > 4 * np.count_nonzero(steps > 0)))


def _choose_parser(cells: list[str], table: CsvTable, numbers: NumberParser, unit: float | None) -> TimeParser:
    judged = cells[:: 1 + len(cells) // 50]

    def mostly(test: Callable[[str], object]) -> bool:
        return sum(bool(test(cell)) for cell in judged) > len(judged) / 2

    if not cells:
        raise InputError(f"{table.head.path}: there are no rows with a time under the headings")
    if any(line.startswith("# Logger type") for line in table.preamble) or mostly(re.compile(r"\d\dT\d{9}$").match):
        return _cl_logger_parser(table, cells[0])
    if mostly(_compact_datetime):
        return TimeParser(_per_cell(_compact_datetime))
    if mostly(_WHOLE_MINUTES.search) and (_have_lost_seconds(cells) or _WHOLE_MINUTES.match(cells[0])):
        table.head.assumptions.append(
            f"times such as '{cells[0]:.40}' were read as hours and minutes, so running time may be wrong; "
            "save them with their seconds, as 14:30:05"
        )
    if mostly(lambda cell: parse_datetime(cell) or parse_datetime(cell, month_first=True)):
        month_first = _is_month_first(table, cells)
        timed = mostly(lambda cell: split_time_of_day(cell)[1] is not None)  # then a bare date is a cut one
        return TimeParser(
            _per_cell(lambda cell: None if timed and len(cell) < 11 else parse_datetime(cell, month_first))
        )
    if mostly(_MINUTES_AND_SECONDS.fullmatch):
        return TimeParser(_per_cell(_minutes_and_seconds), period=3600)
    if mostly(lambda cell: split_time_of_day(cell)[1] is not None):
        if day := split_time_of_day(cells[0])[0].strip("Z"):
            table.head.assumptions.append(f"cannot read the date '{day:.40}', so only times of day are used")
        return TimeParser(_per_cell(lambda cell: split_time_of_day(cell)[1]), period=DAY)
    if mostly(lambda cell: math.isfinite(numbers.number(cell))):
        return _numeric_parser(table, numbers, cells, unit)
    raise InputError(f"{table.head.path}: cannot read the time '{cells[0]:.40}'; use seconds or 2025-03-09 14:30:00")


def _have_lost_seconds(cells: list[str]) -> bool:
    """Return whether whole minutes repeat. If they are minutes apart, the rows are other vehicles' or signals'."""
    minutes = {split_time_of_day(cell)[1] or 0.0 for cell in cells}
    is_sparse = len(minutes) > 1 and median(np.diff(sorted(minutes)).tolist()) > 60
    return len(set(cells)) < len(cells) / 2 and not is_sparse


def _per_cell(parse: Callable[[str], float | None]) -> Callable[[Sequence[str]], Floats]:
    """Return a parser of a column, made from a parser of one cell. None becomes NaN."""
    return lambda cells: np.array([parse(cell) for cell in cells], np.float64)


def _compact_datetime(cell: str) -> float | None:
    parts = _COMPACT.fullmatch(cell.strip())
    return parse_datetime(parts.expand(r"\1 \2:\3:\4")) if parts else None


def _minutes_and_seconds(cell: str) -> float | None:
    match = _MINUTES_AND_SECONDS.fullmatch(cell.strip())
    return int(match[1]) * 60 + float(match[2].replace(",", ".")) if match else None


def _numeric_parser(table: CsvTable, numbers: NumberParser, cells: list[str], unit: float | None) -> TimeParser:
    """Return a parser for times that are plain numbers, in the unit that the heading, a cell or their size gives."""
    if _are_rounded(cells):
        raise InputError(
            f"{table.head.path}: a spreadsheet has rounded its times, as in '{cells[0]:.40}'; "
            "use the logger's own file, or show the time column as whole numbers before saving it"
        )
    values = numbers.column(cells)
    values = values[np.isfinite(values)]
    size, step = median(values.tolist()), np.ptp(values) / len(values)
    usual_step = median(np.diff(sorted(set(values.tolist()))).tolist() or [0.0])
    unit = stated_time_unit(table) or _seconds_in(split_number(cells[0])[1]) or unit
    if size > 1e11 or not unit:
        unit = _epoch_unit(size) or unit
    if not unit and _are_day_numbers(table, size, step, usual_step):
        table.head.assumptions.append("its times were read as a spreadsheet's day numbers; head them `time (s)` if not")
        return TimeParser(lambda cells: numbers.column(cells) * DAY, start=SPREADSHEET_EPOCH)
    if not unit and len(values) > 2 and usual_step > _MAX_LIKELY_STEP and round(usual_step) not in _LIKELY_LONGER_STEPS:
        table.head.assumptions.append("its times have no unit, and were read as seconds; head them `time (ms)` if not")
    scale = unit or 1.0
    if table.headings[table.time_indices[0]].upper() == "SECONDS":  # Car Scanner counts them from midnight
        return TimeParser(numbers.column, period=DAY)
    start = 0.0 if _epoch_unit(size) else _stated_start(table)
    return TimeParser(lambda cells: numbers.column(cells, _UNIT_NAMES[scale]) * scale, start=start)


def _are_day_numbers(table: CsvTable, size: float, mean_step: float, usual_step: float) -> bool:
    """Return whether times are a spreadsheet's days: so headed, or then seconds or a tracker's period apart."""
    if not 36_526 < size < 73_050:  # the years 2000 to 2099
        return False
    if date_column([table.headings[table.time_indices[-1]]]) is not None or 0 < mean_step < 2e-4:
        return True
    return any(math.isclose(usual_step * DAY, period, rel_tol=0.005) for period in _TRACKER_PERIODS)


def _are_rounded(cells: list[str]) -> bool:
    """Return whether the times have too few digits to tell most rows from the one before, as in 1,75E+12."""
    forms = filter(None, map(_SCIENTIFIC.fullmatch, cells))
    short = sum(int(form["exponent"]) > len(form["fraction"] or "") for form in forms)
    short += sum(bool(_PADDED.fullmatch(cell)) for cell in cells) * (len(cells) >= 20)
    repeats = sum(cell == earlier for earlier, cell in pairwise(cells))
    return min(short, repeats) > len(cells) / 2


def _stated_start(table: CsvTable) -> float:
    """Return the start time that a line above the headings gives, or 0."""
    for line in table.preamble:
        if match := _START_LINE.match(line):
            return parse_datetime(match[1], month_first=True) or 0.0
    return 0.0


def _seconds_in(unit: str) -> float | None:
    """Return the seconds in one of this unit, or None if it is no unit of time."""
    to_standard = conversion(unit, "s") if is_unit(unit) else None
    return to_standard.scale if to_standard else None


def _epoch_unit(time: float) -> float | None:
    """Return the unit, in seconds, that makes this a recent time since 1970, or None if none does."""
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 9e8 < time * unit < 4e9), None)


def _is_month_first(table: CsvTable, cells: list[str]) -> bool:
    """Return whether dates such as 03/09/2025 have the month first.

    The file's other dates settle it: one that fits only one order, or a step to the next day.
    """
    example = _NUMERIC_DATE.search(cells[0])
    if not example:
        return False
    found = (date[0] for text in table.texts(LogStream(table.head.file)) for date in _NUMERIC_DATE.finditer(text))
    dates = list(dict.fromkeys(found))

    def fit(month_first: bool) -> tuple[int, int]:
        days = [day for date in dates if (day := midnight(date, month_first))]
        return len(days), sum(abs(later - earlier) == DAY for earlier, later in pairwise(days))

    if fit(True) != fit(False):
        return fit(True) > fit(False)
    month_first = bool(re.search(r"\d\s*[AP]M", cells[0], re.IGNORECASE))
    if any(midnight(date, True) != midnight(date, False) for date in dates):
        table.head.assumptions.append(
            f"the date {example[0]} is ambiguous, and was read with the {'month' if month_first else 'day'} first; "
            "write dates as 2025-03-09 to be sure"
        )
    return month_first


def _cl_logger_parser(table: CsvTable, example: str) -> TimeParser:
    """Return a parser for the times of the CL1000 to CL3000 loggers.

    They write the end of YYYYMMDDhhmmsskkk in each row, and the whole of their start above the headings.
    """
    stated = next(filter(None, map(_CL_START_LINE.match, table.preamble)), None)
    begun = f"{stated[1]}{stated[2]}000" if stated else "19700101000000000"
    width = len(re.sub(r"\D", "", example))

    def parse(cell: str) -> float | None:
        digits = re.sub(r"\D", "", cell)
        if len(digits) != width or width > len(begun):
            return None
        full = begun[:-width] + digits
        year, month = int(full[:4]), int(full[4:6])
        if width == len("DDhhmmsskkk") and full[6:8] < begun[6:8]:
            year, month = year + month // 12, month % 12 + 1
        elif width == len("MMDDhhmmsskkk") and full[4:6] < begun[4:6]:
            year += 1
        day = midnight(f"{year:04}-{month}-{full[6:8]}")
        if day is None:
            return None
        return day + int(full[8:10]) * 3600 + int(full[10:12]) * 60 + int(full[12:]) / 1000

    return TimeParser(_per_cell(parse), period={5: 60, 7: 3600, 9: DAY}.get(width))
