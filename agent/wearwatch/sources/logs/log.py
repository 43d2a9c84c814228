"""One log file, whatever its format."""

import logging
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Block
from wearwatch.errors import InputError
from wearwatch.formatting import counted
from wearwatch.sources.logs import binary, candump
from wearwatch.sources.logs.format import Format, Head
from wearwatch.sources.logs.source import LINE_LIMIT, MAX_LINE_BYTES, Source

logger = logging.getLogger(__name__)

LATEST_DATE = 7_258_118_400  # 2200: a larger time is a garbled one
HEAD_BYTES = 2 * MAX_LINE_BYTES
HEAD_CHUNKS = 8  # how far to look for those bytes, past NULs and overlong lines


class Log:
    """Making one recognises the file and proves that something in it can be read; otherwise it is an InputError."""

    def __init__(self, path: Path, columns: Mapping[str, str]) -> None:
        self.path = path
        self._format, self._doubts = _recognise(path, columns)
        self.units = dict(self._format.units)  # of a table's signals
        self.unrecognised = list(self._format.unrecognised)  # its other columns
        self._source = Source(path)
        self._warned = False
        trial = Source(path)
        if (first := next(self._read(trial), None)) is None:
            raise InputError("; ".join([f"{path}: there is no readable frame or row in it", *sorted(trial.warnings)]))
        self.start = float(first.time[0])

    @property
    def dated(self) -> bool:
        return self.start >= EARLIEST_DATE

    @property
    def skipped_lines(self) -> int:
        return self._source.skipped_lines

    @property
    def progress(self) -> float:
        return self._source.progress

    def blocks(self) -> Iterator[Block]:
        """From the start, each time. Times are as in the file, and so not always in order."""
        self._source = source = Source(self.path)
        yield from self._read(source)
        source.progress = 1.0
        if not self._warned:
            self._warned = True
            for warning in [*self._doubts, *sorted(source.warnings)]:
                logger.warning("%s: %s", self.path, warning)
            if count := source.skipped_lines:
                logger.warning("%s: skipped %s", self.path, counted(count, "cut or unreadable line"))

    def _read(self, source: Source) -> Iterator[Block]:
        for block in self._format.read(source):
            if not (possible := np.abs(block.time) < LATEST_DATE).all():
                source.skip(int(np.count_nonzero(~possible)))
                source.warnings.add("some of its times are too large to be times")
                block = block[possible]
            if len(block):
                yield block


def _recognise(path: Path, columns: Mapping[str, str]) -> tuple[Format, list[str]]:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: a log is read more than once, so it cannot be a pipe or device; save it to a file")
    if found := binary.recognise(path):
        return found, []
    source = Source(path)
    head = Head(path, _first_lines(source))
    if found := candump.recognise(head) or _recognise_other_text(head, columns):
        return found, head.doubts
    if not head.text.strip():
        overlong = LINE_LIMIT in source.warnings or source.progress < 1
        raise InputError(f"{path}: {'this is not a log: ' + LINE_LIMIT if overlong else 'this log is empty'}")
    raise InputError(
        f"{path}: this is not a log that wearwatch reads: candump, ASC, BLF, TRC, MF4, BUSMASTER, python-can's SQLite, "
        "or a CSV whose first row names a time column and either signals or id and data"
    )


def _recognise_other_text(head: Head, columns: Mapping[str, str]) -> Format | None:
    # Imported here, so that the commonest log does not wait for their patterns to compile.
    from wearwatch.sources.logs import asc, busmaster, tables, trc

    return asc.recognise(head) or trc.recognise(head) or busmaster.recognise(head) or tables.recognise(head, columns)


def _first_lines(source: Source) -> bytes:
    text = b""
    for chunk in islice(source.chunks(), HEAD_CHUNKS):
        text += chunk
        if len(text) > HEAD_BYTES:
            return text[: text.rfind(b"\n", 0, HEAD_BYTES) + 1]
    return text
