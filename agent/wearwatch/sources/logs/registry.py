"""The list of log formats, and the choice of one for a file."""

from collections.abc import Iterator

from wearwatch.errors import InputError
from wearwatch.sources.logs import binary, candump
from wearwatch.sources.logs.format import FileHead, LogFormat, LogReader
from wearwatch.sources.logs.stream import LINE_TOO_LONG

FORMAT_NAMES = (
    "candump, ASC, BLF, TRC, MF4, python-can's SQLite, a log of BUSMASTER, CAN-Hacker, Kvaser, OVMS or Vehicle Spy, "
    "or a CSV or workbook whose headings name a time column and either signals or id and data"
)


def log_formats() -> Iterator[LogFormat]:
    """Yield the formats in the order in which they are tried. Tables come last, since they accept the most."""
    yield binary
    yield candump

    # Imported here, so that the commonest logs do not wait for their patterns to compile.
    from wearwatch.sources.logs import asc, trc

    yield asc
    yield trc

    from wearwatch.sources.logs import busmaster, canhacker, kvaser, ovms, tables

    yield busmaster
    yield canhacker
    yield kvaser
    yield ovms
    yield tables


def find_reader(head: FileHead) -> LogReader:
    """Return the reader of the first format that recognises the file. Raise `InputError` if none does."""
    for log_format in log_formats():
        if reader := log_format.recognise(head):
            return reader
    if head.has_only_overlong_lines():
        raise InputError(f"{head.path}: this is not a log: {LINE_TOO_LONG}")
    if not head.text.strip():
        raise InputError(f"{head.path}: this log is empty")
    raise InputError(f"{head.path}: this is not a log that wearwatch reads: {FORMAT_NAMES}")
