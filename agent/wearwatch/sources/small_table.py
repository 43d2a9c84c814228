"""The small tables that people keep at a desk, such as readings, lives and service books, as CSV or in a workbook.

Unlike a log, every row of one was put there on purpose, so a row that cannot be read is an error and is never skipped.
"""

import csv
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from wearwatch.encoding import decode_text, read_bytes
from wearwatch.errors import InputError
from wearwatch.sources.columns import SmallTable, is_date, place
from wearwatch.sources.headings import Heading, Layout, plain_heading
from wearwatch.sources.logs.tables.numbers import split_number
from wearwatch.sources.logs.tables.table import MAX_PREAMBLE_LINES, SEPARATORS, split_headings
from wearwatch.sources.logs.tables.units import is_unit
from wearwatch.sources.workbook import is_workbook, read_sheets

MAX_BYTES = 16 * 2**20
MAX_COLUMNS = 1000
_SUMMARY = re.compile(r"(grand )?totals?|totale|totaal|sum|summe|suma|gesamt|average|mean|итого|всего|разом|合计|合計")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|[$€£]|units?|days?|months?|years?|cycles?|mm|text|yyyy.*|dd\W.*", re.IGNORECASE)

Row = tuple[int, list[str]]  # its number in the file, and its cells

logger = logging.getLogger(__name__)


class Upload(NamedTuple):
    """A file that is already in memory."""

    name: str
    content: bytes


class _Start(NamedTuple):
    """Where a table starts, and what its line of headings says."""

    sheet: str | None
    line: int
    separator: str
    layout: Layout
    headings: list[Heading]


def read_small_table(path: Path, required: Sequence[str]) -> SmallTable:
    """Return every named column of a table whose headings include `required`, which are given in small letters."""
    return first_table(read_tables(path, [Layout(required)]))


def first_table(tables: Sequence[SmallTable]) -> SmallTable:
    """Return the first of a workbook's tables, with a warning that names any others."""
    first, *others = tables
    if others:
        names = ", ".join(f"'{other.sheet}'" for other in others)
        logger.warning("%s: only the sheet '%s' is read, and not %s", first.path, first.sheet, names)
    return first


def read_tables(source: Path | Upload, layouts: Sequence[Layout]) -> list[SmallTable]:
    """Return a CSV's table, or that of each sheet which has one, under the first of the layouts that it matches."""
    if isinstance(source, Path):
        path, content = source, read_bytes(source, "table", MAX_BYTES)
    else:
        path, content = Path(source.name), source.content
        if len(content) > MAX_BYTES:
            raise InputError(f"{path}: a table may be at most {MAX_BYTES >> 20} MB")
    read = _workbook_tables if is_workbook(content) else _text_tables
    tables = [table for table in read(path, content, layouts) if table.lines]
    if not tables:
        raise InputError(f"{path}: there are no rows under the headings")
    return tables


def _text_tables(path: Path, content: bytes, layouts: Sequence[Layout]) -> list[SmallTable]:
    lines = decode_text(content).replace("\0", "").rstrip("\x1a").split("\n")
    for number, line in enumerate(lines[:MAX_PREAMBLE_LINES], 1):
        for separator in SEPARATORS:
            cells = split_headings(line[:10_000], separator)
            start = _start_at(None, number, separator, cells, layouts)
            if start and (separator != " " or _is_no_sentence(start)):
                return [_table(path, start, _text_rows(path, lines, number, separator))]
    first = next((line.strip() for line in lines if line.strip()), "")
    raise _no_headings(path, layouts, first)


def _workbook_tables(path: Path, content: bytes, layouts: Sequence[Layout]) -> list[SmallTable]:
    sheets = read_sheets(content, str(path))
    tables, without = [], []
    for title, rows in sheets:
        top = enumerate(rows[:MAX_PREAMBLE_LINES], 1)
        start = next(filter(None, (_start_at(title, number, "\t", row, layouts) for number, row in top)), None)
        if start:
            # Cells to the right of the headings cannot have slipped there, as they can in a CSV.
            below = (row[: len(start.headings)] for row in rows[start.line :])
            tables.append(_table(path, start, enumerate(below, start.line + 1)))
        elif any(rows):
            without.append(f"'{title}'")
    if not tables:
        raise _no_headings(path, layouts, next((",".join(row) for _, rows in sheets for row in rows if row), ""))
    if without:
        logger.warning("%s: these sheets lack the headings, and are not read: %s", path, ", ".join(without))
    return tables


def _start_at(
    sheet: str | None, line: int, separator: str, cells: Sequence[str], layouts: Sequence[Layout]
) -> _Start | None:
    for layout in layouts:
        headings = layout.match(cells[:MAX_COLUMNS])
        if headings:
            return _Start(sheet, line, separator, layout, headings)
    return None


def _is_no_sentence(start: _Start) -> bool:
    """Return whether words parted by spaces are headings, and not a title that happens to have them."""
    return sum(1 for heading in start.headings if heading.name not in start.layout.names) <= 1


def _no_headings(path: Path, layouts: Sequence[Layout], first: str) -> InputError:
    wanted = ", or ".join(dict.fromkeys(layout.describe() for layout in layouts))
    found = f"it starts with {first[:60]!r}" if first else "it is empty"
    return InputError(f"{path}: the table needs a line with the headings {wanted}; {found}")


def _table(path: Path, start: _Start, all_rows: Iterable[Row]) -> SmallTable:
    headings = start.headings
    names = [heading.name for heading in headings]
    for name in start.layout.names:
        if names.count(name) > 1:
            raise InputError(f"{path}, {place(start.sheet, start.line)}: two columns are headed '{name}'; keep one")
    rows = list(_data_rows(path, start, all_rows))
    if rows and _is_units(rows[0][1]):
        units = [cell.strip("()[]") for cell in rows[0][1]]
        headings = [
            heading._replace(unit=unit) if is_unit(unit) else heading
            for heading, unit in zip(headings, units, strict=True)
        ]
        rows = [(number, row) for number, row in rows if row != rows[0][1]]
    while rows and _is_summary(rows[-1][1]):
        logger.warning("%s, %s: this row sums up the others, and is left out", path, place(start.sheet, rows.pop()[0]))
    return SmallTable(
        path=path,
        sheet=start.sheet,
        separator=start.separator,
        layout=start.layout,
        headings={heading.name: heading for heading in headings if heading.name},
        lines=[number for number, _ in rows],
        cells={name: [row[column] for _, row in rows] for column, name in enumerate(names) if name},
    )


def _data_rows(path: Path, start: _Start, rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows at the width of the headings, without empty ones, rules, comments and the headings over again."""
    written = [plain_heading(heading.written).name for heading in start.headings]
    width = len(written)
    for number, row in rows:
        if not "".join(row).strip("-–—=") or (row[0].startswith("#") and not any(map(_is_number, row[1:]))):
            continue
        if any(row[width:]):
            raise InputError(
                f"{path}, line {number}: there are more cells than headings; "
                f"put quotes around any cell that holds '{start.separator}'"
            )
        cells = row[:width] + [""] * (width - len(row))
        if cells[0].casefold().startswith(written[0]) and [plain_heading(cell).name for cell in cells] == written:
            continue  # two tables pasted together
        yield number, cells


def _text_rows(path: Path, lines: list[str], start: int, separator: str) -> Iterator[Row]:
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


def _is_units(row: list[str]) -> bool:
    """Return whether a row gives the columns' units: it names one, and holds no amount or date."""
    for cell in row:
        digits, rest = split_number(cell)
        if (digits and (not rest or is_unit(rest))) or is_date(cell):
            return False
    return any(is_unit(cell) or _OTHER_UNIT.fullmatch(cell) for cell in row)


def _is_summary(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row)).rstrip(":").casefold()))


def _is_number(cell: str) -> bool:
    """Return whether a cell starts with a number. A row such as `#12,300,2.9` names a unit, and is no comment."""
    return bool(split_number(cell)[0])
