"""One log file, whatever its format."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Block, Rows
from wearwatch.errors import InputError
from wearwatch.formatting import counted
from wearwatch.sources.logs.files import LogFile
from wearwatch.sources.logs.format import FileHead
from wearwatch.sources.logs.gaps import GapTally
from wearwatch.sources.logs.registry import find_reader
from wearwatch.sources.logs.stream import CHUNK_BYTES, LogStream

logger = logging.getLogger(__name__)

MAX_TIMESTAMP = 7_258_118_400  # 2200: a larger time is a garbled one


class Log:
    """A log file that has been recognised, and has something readable in it. Any other file raises `InputError`."""

    def __init__(self, source: Path | LogFile, columns: Mapping[str, str], vehicle: str | None = None) -> None:
        self._file = file = LogFile(source) if isinstance(source, Path) else source
        self.path = path = file.path
        head = FileHead(file, columns, vehicle)
        self._reader = find_reader(head)
        self._assumptions = head.assumptions
        self.units = dict(self._reader.units)  # of a table's signals
        self.unrecognised = list(self._reader.unrecognised)  # its other columns
        self.vehicle = self._reader.vehicle
        if vehicle and not self.vehicle:
            self._assumptions.append(f"it names no vehicle, so all of it was read as {vehicle}")
        self._stream = LogStream(file)
        self._warned = False
        trial = LogStream(file)
        first = next(self._read(trial), None)
        if first is None:
            raise InputError("; ".join([f"{path}: there is no readable frame or row in it", *sorted(trial.warnings)]))
        self.start = float(first.time[0])
        self.first_odometer = _first_odometer(first)

    @property
    def dated(self) -> bool:
        return self.start >= EARLIEST_DATE

    @property
    def skipped_lines(self) -> int:
        return self._stream.skipped_lines

    @property
    def progress(self) -> float:
        return self._stream.progress

    def blocks(self) -> Iterator[Block]:
        """Yield the log's blocks, from its start at each call. Times are as in the file, and so not always in order."""
        self._stream = stream = LogStream(self._file)
        gaps = GapTally()
        for block in self._read(stream):
            gaps.add(block)
            yield block
        if warning := gaps.warning():
            stream.warnings.add(warning)
        stream.progress = 1.0
        if not self._warned:
            self._warned = True
            for warning in [*self._assumptions, *sorted(stream.warnings)]:
                logger.warning("%s: %s", self.path, warning)
            if stream.skipped_lines:
                logger.warning("%s: skipped %s", self.path, counted(stream.skipped_lines, "cut or unreadable line"))

    def blocks_aside(self) -> Iterator[Block]:
        """Yield the log's blocks without disturbing a pass that is under way, and with no warnings."""
        return self._read(LogStream(self._file))

    def _read(self, stream: LogStream) -> Iterator[Block]:
        """Yield the blocks of one pass, without the rows whose times are impossible."""
        # Once glibc has freed a block this large, it keeps freed memory for reuse. Otherwise it hands each chunk's
        # arrays back to the kernel, and faulting them in again takes as long as all the parsing.
        np.empty(8 * CHUNK_BYTES, np.uint8)
        for block in self._reader.read(stream):
            possible = np.abs(block.time) < MAX_TIMESTAMP
            if not possible.all():
                stream.skip(int(np.count_nonzero(~possible)))
                stream.warnings.add("some of its times are too large to be times")
                block = block[possible]
            if len(block):
                yield block


def _first_odometer(block: Block) -> tuple[float, float] | None:
    """Return the time and km of the first odometer reading in a table's block."""
    if not isinstance(block, Rows) or "odometer" not in block.columns:
        return None
    read = block[block.columns["odometer"] > 0]
    return (float(read.time[0]), float(read.columns["odometer"][0])) if len(read) else None
