"""CSV files: tables of CAN frames, and tables of signals."""

from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.tables import frame_headings, frame_table, signal_table
from wearwatch.sources.logs.tables.heading_rows import find_table, find_table_by_its_times
from wearwatch.sources.logs.tables.table import join_multiline_cells


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the file is a table with a time column."""
    head = head.with_text(join_multiline_cells(head.text))
    table = frame_headings.vehicle_spy(head) or find_table(head)
    table = table or frame_headings.without_headings(head) or find_table_by_its_times(head)
    if not table:
        return None
    return frame_table.recognise(table) or signal_table.recognise(table, head.columns)
