"""Any CSV with a time, an id and data: python-can's, SavvyCAN's, a CANedge's or CL2000's, or a home-made one."""

import math
import re
from base64 import b64decode
from collections.abc import Iterator

from wearwatch.blocks import Frame
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, flagged_id, in_blocks, parse_frames
from wearwatch.sources.logs.stream import LogStream, non_blank_lines
from wearwatch.sources.logs.tables.frame_layout import BASE64, FrameLayout, detect_layout
from wearwatch.sources.logs.tables.numbers import NumberParser
from wearwatch.sources.logs.tables.table import CsvTable
from wearwatch.sources.logs.tables.timestamps import TimeParser, detect_time_parser

_YES = {"1", "true", "yes", "x", "ext", "extended", "9"}  # 9 is an extended frame that a CL2000 sent itself
_NO_DATA = re.compile(r"\b(remote|rtr|error)", re.IGNORECASE)
_BYTE_SEPARATORS = re.compile(r"0x|[,;:|\[\]-]", re.IGNORECASE)
_POINT_ZERO = re.compile(r"\.0(?![\w.])")  # pandas writes a length of 8 as 8.0 if any row lacks one
_BARE_ROW = re.compile(
    r"\d+\.\d+([,;\t])(?:0x)?[0-9a-f]{2,8}\1(8\1)?[0-9a-f]{2}(?:(?:\1| )?[0-9a-f]{2}){7}(\1\w*)?", re.IGNORECASE
)


def without_headings(head: FileHead) -> CsvTable | None:
    """Return the table if its rows are time, id, perhaps a length, and data, which need no headings."""
    for line in head.lines[:20]:
        row = _BARE_ROW.fullmatch(line)
        if row and re.search("[a-fA-F]", line):
            headings = ("time", "id", "dlc", "data") if row[2] else ("time", "id", "data")
            return CsvTable(head, row[1], headings, (), ())
    return None


def recognise(table: CsvTable) -> LogReader | None:
    """Return a reader if the table has columns for an id and data."""
    layout = detect_layout(table)
    if not layout:
        return None
    times = detect_time_parser(table, NumberParser(table.head.path, ".,"), layout.time_unit)
    return LogReader(lambda stream: times.unwrap(in_blocks(_frames(table, layout, times, stream), stream)))


def _frames(table: CsvTable, layout: FrameLayout, times: TimeParser, stream: LogStream) -> Iterator[Frame]:
    for text in table.texts(stream):
        rows = table.rows(non_blank_lines(_POINT_ZERO.sub("", text)))
        if rows and not text.endswith("\n") and _is_cut(rows[0], layout, table):
            stream.skip()
            continue
        timed = zip(times.parse(table.time_cells(rows)).tolist(), rows, strict=True)
        yield from parse_frames(timed, lambda pair: _parse_row(*pair, layout, stream), stream)


def _parse_row(time: float, row: list[str], layout: FrameLayout, stream: LogStream) -> Frame | None:
    if math.isnan(time):
        raise ValueError("no time")
    for index in layout.no_data:
        if row[index].lower() in (*_YES, "t"):
            return None
    kind = row[layout.extended[0]].lower() if layout.extended else ""
    cells = row[layout.data]
    if _NO_DATA.search(f"{kind} {cells[:1]}") and layout.data_base != BASE64:
        return None
    length = _parse_length(row[layout.length[0]]) if layout.length else None
    if not cells and length != 0:
        raise ValueError("cut")
    name = row[layout.id].lower()
    number = int(name.rstrip("xh"), 16 if name.startswith("0x") else layout.id_base)
    return Frame(
        time,
        flagged_id(number, kind in _YES or name.endswith("x")),
        _parse_payload(cells, length, layout.data_base),
        stream.channel(row[layout.channel[0]] if layout.channel else ""),
    )


def _parse_length(cell: str) -> int:
    return int(cell, 16 if cell.isalpha() else 10)


def _parse_payload(cells: list[str], length: int | None, base: int) -> bytes:
    is_dlc = length is not None and 8 < length < len(FD_LENGTHS)  # or it may be
    text = " ".join(cells if is_dlc else cells[:length])  # cells after the last byte may hold anything
    data = b64decode(text.strip(), validate=True) if base == BASE64 else _parse_bytes(text, base)
    if is_dlc and len(data) in (8, FD_LENGTHS[length or 0]):
        return data
    if len(data) < (length or 0) or len(data[:length]) not in FD_LENGTHS:
        raise ValueError("cut")
    return data[:length]


def _parse_bytes(text: str, base: int) -> bytes:
    if base == 16:
        try:
            return bytes.fromhex(text)
        except ValueError:
            pass  # brackets, 0x, or bytes of one digit
    pieces = _BYTE_SEPARATORS.sub(" ", text).split()
    if base == 16 and len(pieces) == 1 and len(pieces[0]) > 2:
        return bytes.fromhex(pieces[0])
    return bytes(int(piece, base) for piece in pieces)


def _is_cut(last: list[str], layout: FrameLayout, table: CsvTable) -> bool:
    """Return whether a last line with no line end has less data than its id always had before."""
    same_id = [row for row in table.sample[:-1] if row[layout.id :][:1] == last[layout.id :][:1]]
    usual = min((len("".join(row[layout.data])) for row in same_id), default=0)
    return layout.data_base == 16 and len("".join(last[layout.data])) < usual
