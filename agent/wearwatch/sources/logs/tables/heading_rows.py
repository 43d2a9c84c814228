"""Finding a table's headings: of the rows that name a time, the one that best explains the data under it."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise, takewhile

from wearwatch.sources.logs.dates import split_time_of_day
from wearwatch.sources.logs.format import FileHead
from wearwatch.sources.logs.tables.names import own_time_columns, standard_column, time_column
from wearwatch.sources.logs.tables.table import MAX_PREAMBLE_LINES, SEPARATORS, CsvTable, split, split_headings
from wearwatch.sources.logs.tables.units import is_unit, key

MAX_LOWER_ROWS = 6  # of names, units and sources, under the row that names the time
JUDGED_LINES = MAX_PREAMBLE_LINES + 20

_FIGURE = re.compile(r"['(]?[-+.,]?\d")
_SOURCE_NUMBER = re.compile(r"^\d+: ")  # as in RaceChrono's `200: obd`
_PART_NUMBER = re.compile(r"\s*\([A-Z]\d+\)$")  # as in VCDS's `Temperature (G42)`
_PLAIN_NUMBER = re.compile(r"[-+]?\d[\d.,:]*")
_DIGIT = re.compile(r"\d")


def find_table(head: FileHead) -> CsvTable | None:
    """Return the table under the best row of headings, or None if no row names a time among other things."""
    lines = head.lines[:JUDGED_LINES]
    found = list(_candidates(head))
    merits: dict[int, tuple[int, bool, bool, int, int]] = {}  # by position in `found`
    for position, table in enumerate(found):
        data_start = len(table.preamble) + len(table.header_lines)
        later = [other for other in found[position + 1 :] if len(other.preamble) >= data_start]
        others = (len(other.preamble) for other in later if not _carries_on(table, other))
        rows = table.rows(lines[data_start : next(others, None)])
        own = split_headings(table.header_lines[0], table.separator)
        explained = sum(_explains(table, row) for row in rows)
        known = sum(standard_column(cell) is not None for cell in own[:100] if not is_unit(cell))
        if explained or table.separator != " ":
            is_names = sum(map(is_unit, own)) <= sum(map(bool, own)) / 2
            merits[position] = explained, table.separator != " ", is_names, known, position
    return found[max(merits, key=merits.__getitem__)] if merits else None


def find_table_by_its_times(head: FileHead) -> CsvTable | None:
    """Return a table whose time column is told by its cells, since its heading is empty or unknown, or None."""
    for index, (line, below) in enumerate(pairwise(head.lines[:MAX_PREAMBLE_LINES])):
        for separator in filter(line.__contains__, SEPARATORS.strip(" ")):
            cells, row = split_headings(line, separator), split(below, separator)
            times = [column for column, cell in enumerate(row[: len(cells)]) if split_time_of_day(cell)[1] is not None]
            if times and any(map(standard_column, cells)) and not any(map(_is_figure, cells)):
                finest = max(times, key=lambda column: bool(re.search(r":\d\d[.,]\d", row[column])))
                head.assumptions.append(
                    f"column {finest + 1} was taken as the time; head the right one `time` to be sure"
                )
                headings = (*cells[:finest], "time", *cells[finest + 1 :])
                return CsvTable(head, separator, headings, tuple(head.lines[:index]), (line,))
    return None


def stacked_headings(
    above: str, lines: Sequence[str], separator: str, named: Collection[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the headings that begin in the first of these lines, and the lines that they take.

    `above` is the line before, which may hold the start of each name. `named` are the profile's headings.
    """
    own = split_headings(lines[0], separator)
    time, _ = time_column(own) or (0, "")
    rows = _lower_rows([split(line, separator) for line in lines[1 : MAX_LOWER_ROWS + 1]], time)
    taken = tuple(lines[: len(rows) + 1])
    upper = list(split_headings(above, separator))
    if separator == " " or len(upper) < 2 or any(map(_is_figure, upper)):
        upper = []
    if not (rows or upper):
        return own, taken
    counts = [sum(map(is_unit, row)) for row in rows]
    units: list[str] = []
    if any(counts):
        units = rows.pop(counts.index(max(counts)))
    elif sum(map(is_unit, upper)) > sum(map(bool, upper)) / 2:
        units, upper = upper, []
    units = [cell.strip("()[]") for cell in units]
    width = max(map(len, [own, units, *rows]))
    upper, middle, units, *rows = ([*row, *[""] * width][:width] for row in (upper, own, units, *rows))
    wanted = set(map(key, named))
    columns = zip(*_with_upper_names(upper, middle, wanted), units, *rows, strict=True)
    return tuple(_heading(top, name, lower, unit, wanted) for top, name, unit, *lower in columns), taken


def _with_upper_names(upper: list[str], own: list[str], wanted: set[str]) -> tuple[list[str], list[str]]:
    """Return both rows, with the upper joined to the other if any signal is known only so.

    It is then no title, and `Fan` over `Speed` is not the vehicle's speed.
    """
    upper = upper.copy()
    for time in own_time_columns(own):  # a name may span a time and its value
        if upper[time + 1 : time + 2] == [""]:
            upper[time : time + 2] = "", upper[time]
    whole = [
        name if key(name) in wanted or time_column([name]) else f"{top} {_PART_NUMBER.sub('', name)}".strip()
        for top, name in zip(upper, own, strict=True)
    ]
    pairs = zip(whole[:100], own, strict=False)
    is_needed = any(joined != name and standard_column(joined) and not standard_column(name) for joined, name in pairs)
    return ([""] * len(own), whole) if is_needed else (upper, own)


def _heading(upper: str, own: str, lower: list[str], unit: str, wanted: set[str]) -> str:
    """Return one column's heading: the most of its cells that make a known signal, or else its plainest name."""
    suffix = f" ({unit})" if unit else ""
    lower = [_SOURCE_NUMBER.sub("", cell) for cell in lower if cell]
    if key(own) in wanted or (own and time_column([own])):
        return own + suffix
    for cells in [upper, own, *lower], [own, *lower], [own]:
        heading = " ".join(filter(None, cells)) + suffix
        if any(cells) and standard_column(heading):
            return heading
    is_code = not own or _DIGIT.search(own)  # such as VCDS's `Loc. IDE00021`
    name = (lower[0] if lower and is_code else own) or upper
    return name + suffix if name else ""


def _candidates(head: FileHead) -> Iterator[CsvTable]:
    """Yield a table for each of the first lines that names a time among other things."""
    lines = head.lines
    for index, line in enumerate(lines[:MAX_PREAMBLE_LINES]):
        for separator in filter(line.__contains__, SEPARATORS):
            cells = split_headings(line, separator)
            if sum(map(bool, cells)) > 1 and _are_names(cells) and time_column(cells):
                above, rest = lines[index - 1] if index else "", lines[index : index + MAX_LOWER_ROWS + 1]
                headings, taken = stacked_headings(above, rest, separator, head.columns.values())
                if time_column(headings):
                    yield CsvTable(head, separator, headings, tuple(lines[:index]), taken)
                break


def _is_figure(cell: str) -> bool:
    """Return whether a cell starts as a number or a date does, and is no name such as `190_engine_speed`."""
    if not _FIGURE.match(cell):
        return False
    return not (_SOURCE_NUMBER.match(cell) or re.match(r"\d+[\W_]+[^\W\d_]{3,}[\W_]*[^\W\d_]{2}", cell))


def _are_names(cells: Sequence[str]) -> bool:
    return sum(map(_is_figure, cells)) < len(cells) / 3


def _lower_rows(below: list[list[str]], time: int) -> list[list[str]]:
    """Return the rows under the headings that are more of them: with no time, and no number unless units follow."""

    def is_timeless(row: list[str]) -> bool:
        return any(row) and len(row) > 1 and row[0][:1] != "#" and not _DIGIT.search("".join(row[time : time + 1]))

    rows = list(takewhile(is_timeless, below))
    numbered = [index for index, row in enumerate(rows) if any(map(_PLAIN_NUMBER.fullmatch, row))]
    units = (index for index, row in enumerate(rows) if index not in numbered and any(map(is_unit, row)))
    last_units = max(units, default=-1)
    return rows[: next((index for index in numbered if index > last_units), None)]


def _carries_on(table: CsvTable, later: CsvTable) -> bool:
    """Return whether a later row of headings leaves the table going: it is a restart's, or only a remark."""
    index = table.time_indices[-1]
    if later.separator != table.separator:
        return later.separator == " "
    return later.headings[index : index + 1] == table.headings[index : index + 1] and any(
        map(standard_column, table.headings[:100])
    )


def _explains(table: CsvTable, row: list[str]) -> bool:
    """Return whether a row has a time under the time's heading, and something beside it."""
    time = "".join(row[table.time_indices[-1] :][:1])
    return len(row) > 1 and bool(_FIGURE.match(time) or split_time_of_day(time[:100])[1] is not None)
