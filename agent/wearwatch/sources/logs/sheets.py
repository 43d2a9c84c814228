"""A workbook's sheets as CSV files, for the reader of tables."""

import csv
import io
import re

from wearwatch.errors import InputError
from wearwatch.sources.logs.files import LogFile, Spool
from wearwatch.sources.workbook import MAX_CELLS, MAX_UNPACKED_BYTES, read_sheets

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DATE_AND_TIME = re.compile(_DATE.pattern + r" \d\d:")


def sheet_files(file: LogFile, spool: Spool) -> list[LogFile]:
    """Return a file for each sheet that is neither hidden nor empty, named as in trips.xlsx/March."""
    with file.open() as source:
        content = source.read(MAX_UNPACKED_BYTES + 1)
    if len(content) > MAX_UNPACKED_BYTES:
        raise InputError(f"{file.path}: a workbook may be at most {MAX_UNPACKED_BYTES >> 20} MB; split it")
    sheets = [sheet for sheet in read_sheets(content, str(file.path)) if any(sheet.rows)]
    if sum(max(map(len, sheet.rows)) * len(sheet.rows) for sheet in sheets) > MAX_CELLS:
        raise InputError(f"{file.path}: a workbook may have at most {MAX_CELLS:,} cells; save the table as CSV")
    if not sheets:
        raise InputError(f"{file.path}: this workbook is empty")
    return [LogFile(file.path / sheet.title.replace("/", " "), spool.add([_as_csv(sheet.rows)])) for sheet in sheets]


def _as_csv(rows: list[list[str]]) -> bytes:
    """Return the rows as a CSV, in which every row is equally wide and is one line."""
    width = max(map(len, rows))
    # A time that falls on midnight comes as a bare date, which would pass for a cut cell.
    timed = {column for row in rows for column, cell in enumerate(row) if _DATE_AND_TIME.match(cell)}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in filter(None, rows):
        cells = [" ".join(cell.split()) for cell in row] + [""] * (width - len(row))
        for column in timed:
            if _DATE.fullmatch(cells[column]):
                cells[column] += " 00:00:00"
        writer.writerow(cells)
    return text.getvalue().encode(errors="replace")
