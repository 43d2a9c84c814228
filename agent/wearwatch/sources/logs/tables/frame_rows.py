"""The text of a table of frames, made ready for the reader of lines."""

import re
from collections.abc import Iterator

import numpy as np

from wearwatch.sources.logs.shapes import Span
from wearwatch.sources.logs.stream import LogStream
from wearwatch.sources.logs.tables.frame_layout import FrameLayout
from wearwatch.sources.logs.tables.table import CsvTable, join_multiline_cells

MAX_UNUSED_VALUES = 2  # in a column that is left as it is, such as Rx and Tx


def chunks_of_rows(table: CsvTable, layout: FrameLayout, stream: LogStream) -> Iterator[bytes]:
    """Yield runs of whole lines from the headings on, without counts and descriptions, so that more are alike."""
    above, unused = len(table.preamble), _unused_columns(table, layout)
    for chunk in stream.chunks():
        if b'"' in chunk:
            chunk = join_multiline_cells(chunk)
        start = 0
        while above and start < len(chunk):
            end = chunk.find(b"\n", start) + 1 or len(chunk)
            above -= bool(chunk[start:end].decode(table.head.encoding, "replace").strip())
            start = end
        yield _emptied(chunk[start:], table, unused) if unused else chunk[start:]


def cell_spans(line: str, table: CsvTable) -> list[Span]:
    """Return the span of each cell within its quotes and spaces, or nothing if the line is not that simple."""
    separator = re.escape(table.separator)
    if table.separator == " ":
        spans = [cell.span() for cell in re.finditer(r"\S+", line)]
    else:
        cells = re.finditer(rf'(?:^|{separator}) *+(?:"([^"]*)"|([^{separator}]*?)) *+(?={separator}|$)', line)
        spans = [cell.span(cell.lastindex or 0) for cell in cells]
    return spans if [line[start:end] for start, end in spans] == table.split(line) else []


def _unused_columns(table: CsvTable, layout: FrameLayout) -> list[int]:
    """Return the columns that are no part of a frame, and differ from row to row."""
    if table.separator == " " or not table.head.encoding.startswith(("utf", "cp125")):
        return []
    rows = table.sample[:200]
    used = {*layout.columns, *table.time_indices, *range(len(table.headings))[layout.data]}
    others = [index for index in range(len(table.headings)) if index not in used]
    return [index for index in others if len({row[index] for row in rows if index < len(row)}) > MAX_UNUSED_VALUES]


def _emptied(chunk: bytes, table: CsvTable, columns: list[int]) -> bytes:
    """Return the lines with these columns' cells emptied. Headings, comments and rows of another width are left."""
    chars = np.frombuffer(chunk, np.uint8)
    is_end = (chars == ord(table.separator)) | (chars == ord("\n"))
    ends = np.flatnonzero(is_end)  # of cells
    lasts = np.flatnonzero(chars[ends] == ord("\n"))  # the last cell of each line
    if not len(lasts):
        return chunk
    firsts = np.concatenate([[0], lasts[:-1] + 1])
    starts = np.concatenate([[0], ends[:-1] + 1])
    is_plain = lasts - firsts >= columns[-1]
    # A heading's time does not start with a digit, and a comment starts with a hash.
    time_starts = starts[np.minimum(firsts + table.time_indices[-1], lasts)]
    time_starts += chars[time_starts] == ord('"')
    is_plain &= (chars[time_starts] - np.uint8(ord("0")) < 10) & (chars[starts[firsts]] != ord("#"))
    if b'"' in chunk:  # a separator within quotes leaves a cell with an odd number of them
        odd_cells = np.flatnonzero(np.add.reduceat(chars == ord('"'), starts, dtype=np.uint8) & 1)
        is_plain[np.searchsorted(lasts, odd_cells).clip(max=len(lasts) - 1)] = False
    cells = (firsts[is_plain, None] + np.array(columns)).ravel()
    edges = np.concatenate([[0], np.column_stack([starts[cells], ends[cells]]).ravel(), [len(chunk)]])
    is_kept = np.repeat(np.arange(len(edges) - 1) % 2 == 0, np.diff(edges))
    return bytes(chars[is_kept].tobytes())
