"""An Excel workbook (.xlsx) as rows of text, so that its sheets can be read as any other table is."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from typing import Any, NamedTuple

from wearwatch.errors import InputError

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_TAGS = 5_000_000  # of XML, which are counted before any is parsed; a filled cell takes four
MAX_CELLS = 4_000_000  # with the empty ones before and above a filled one, which take no room in the file
MAX_SHEETS = 1000

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGED_DOWN = re.compile(rb'<mergeCell ref="([A-Z])(\d{1,7}):\1(\d{1,7})"')  # in the first 26 columns
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w{2,10})"(?![^>]{0,99}t="str")[^>]{0,99}><f>[^<]*+</f>(?:<v ?/>|<v></v>)?</c>'
)


class Sheet(NamedTuple):
    """One sheet's cells as text. Row 1 is first, and a row ends at its last filled cell."""

    title: str
    rows: list[list[str]]


def is_workbook(head: bytes) -> bool:
    """Return whether a file that starts with these bytes may be a workbook, of any kind."""
    return head.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, name: str) -> list[Sheet]:
    """Return the sheets that are not hidden. `name` is the file's, for errors.

    Dates come as ISO 8601, numbers with a decimal point, and formulas as the values that they had when it was saved.
    """
    if not content.startswith(_ZIP):
        raise InputError(f"{name}: this is an old .xls workbook, or one with a password; save it as .xlsx or CSV")
    try:
        _check_archive(content, name)
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of each style and extension that it skips
            return list(_sheets(content, name))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip, XML and number parsers raise
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(f"{name}: this workbook is damaged ({cause:.80}); save it again, or as CSV") from None


def _check_archive(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name}: this is an archive, or a workbook that is not .xlsx; save it as .xlsx or CSV")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{name}: a workbook may unpack to at most {MAX_UNPACKED_BYTES >> 20} MB; split it")
        tags = 0
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("no spreadsheet packs it so")
            with archive.open(member) as file:
                xml = file.read(member.file_size)  # with no size, it would unpack all before it cut to the stated one
            tags += xml.count(b"<")
            if tags > MAX_TAGS:
                raise InputError(f"{name}: a workbook may hold at most {MAX_TAGS:,} XML tags; save the table as CSV")
            formula = member.filename.startswith("xl/worksheets/") and _FORMULA_WITHOUT_VALUE.search(xml)
            if formula:  # it would pass for an empty cell
                raise InputError(
                    f"{name}: the formula in {formula[1].decode()} was never worked out; "
                    "open the workbook in a spreadsheet, and save it"
                )


def _sheets(content: bytes, name: str) -> Iterator[Sheet]:
    import openpyxl  # it is slow to import, and only workbooks need it

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets: list[Any] = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    if len(sheets) > MAX_SHEETS:
        raise InputError(f"{name}: a workbook may have at most {MAX_SHEETS:,} sheets; split it")
    cells = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the sheet short
        rows = []
        for values in sheet.iter_rows(values_only=True):
            cells += max(len(values), 1)
            if cells > MAX_CELLS:
                raise InputError(f"{name}: a workbook may have at most {MAX_CELLS:,} cells; save the table as CSV")
            row = ["" if value is None else _as_text(value) for value in values]
            while row and not row[-1]:
                row.pop()
            rows.append(row)
        with sheet._get_source() as source:  # a read-only sheet does not tell of its merged cells in any other way
            _fill_merged(rows, source.read())
        yield Sheet(sheet.title, rows)


def _fill_merged(rows: list[list[str]], xml: bytes) -> None:
    """Repeat a cell that is merged down its column, such as a vehicle's name, in each of its rows that is not empty."""
    filled_to: dict[int, int] = {}  # by column, so that ranges which overlap cannot multiply the work
    for letter, first, last in sorted(_MERGED_DOWN.findall(xml), key=lambda found: int(found[1])):
        column, start, end = ord(letter) - ord("A"), int(first) - 1, int(last)
        if filled_to.get(column, 0) <= start < len(rows) and column < len(rows[start]):
            filled_to[column] = end
            for row in filter(None, rows[start + 1 : end]):
                row += [""] * (column + 1 - len(row))
                row[column] = rows[start][column]


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for thousands.
        return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.15g}")
    return str(value).strip()
