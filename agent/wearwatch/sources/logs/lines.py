"""The reader of every text log of one frame a line, and `LineParser`, which tells it what a format's lines mean.

Lines that share a shape are parsed together, and the odd ones one by one. The result is the same either way.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from wearwatch.blocks import Frames, Ints
from wearwatch.sources.logs.clock import Clock
from wearwatch.sources.logs.digits import char_matrix
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frame_builder import FrameBuilder
from wearwatch.sources.logs.frames import LoggedFrame
from wearwatch.sources.logs.shapes import Shape, Template
from wearwatch.sources.logs.stream import LogStream

MIN_ALIKE_LINES = 24  # for fewer, the plain way is quicker
MAX_MISSES = 8  # templates of one length that fit hardly any line; it bounds the work on a garbled log
RUN_GROWTH = 16
RECENT_FRAMES = 2**14  # by which a last line is judged to be cut


@dataclass(frozen=True, kw_only=True)
class LineParser(ABC):
    """The meaning of a format's lines, under the settings that the lines so far have given."""

    clock: Clock = field(default_factory=Clock)

    padding: ClassVar[str | None] = None  # what to strip from the ends of a line; None is all white space

    @abstractmethod
    def parse(self, line: str) -> LoggedFrame | None:
        """Return a stripped line's data frame, or None if it rightly has none.

        Raise ValueError or LookupError if the line is bad or cut.
        """

    @abstractmethod
    def shape(self, line: str) -> Shape | None:
        """Return the shape of an unstripped line that has a frame, or None to have such lines parsed one by one."""

    def after(self, line: str) -> Self:
        """Return the parser for this line and the later ones: this very one, unless the line changes a setting."""
        return self

    def gap(self, line: str) -> float:
        """Return the stamp of a line that gave no frame. Under a relative clock it still moves the time on."""
        return 0.0

    def is_cut(self, line: str, length: int, usual_length: int | None) -> bool:
        """Return whether a last line with no line end is cut, though it parses.

        It has `length` bytes. `usual_length` is the least that a recent frame of its id had, or None if none came.
        """
        return False


def line_reader(head: FileHead, make_parser: Callable[[], LineParser]) -> LogReader:
    """Return a reader for a text log of one frame a line. `make_parser` is called at the start of each pass."""
    return LogReader(lambda stream: read_lines(stream.chunks(), make_parser(), stream, head.encoding))


def read_lines(chunks: Iterable[bytes], parser: LineParser, stream: LogStream, encoding: str) -> Iterator[Frames]:
    """Yield a block for each of a stream's chunks."""
    reader = _ChunkReader(parser, stream, encoding.removesuffix("-sig"))
    return map(reader.read, filter(None, chunks))


def _line_spans(chunk: bytes) -> tuple[Ints, Ints]:
    """Return the start and length of each line that is not empty."""
    is_end, width = np.frombuffer(chunk, np.uint8) == ord("\n"), chunk.index(b"\n") + 1
    count = np.count_nonzero(is_end)
    if width > 1 and count * width == len(chunk) and is_end[width - 1 :: width].all():  # as on a J1939 bus
        return np.arange(0, len(chunk), width), np.full(count, width - 1)
    ends = np.flatnonzero(is_end)
    lengths = np.diff(ends, prepend=-1) - 1
    if not lengths.all():
        ends, lengths = ends[lengths > 0], lengths[lengths > 0]
    return ends - lengths, lengths


class _ChunkReader:
    """One pass over a text log.

    A chunk is read in runs of lines, on the assumption that no line of a run changes a setting. If one does, the run
    ends there. The next run is then short, since such lines come in groups, and later ones grow.
    """

    def __init__(self, parser: LineParser, stream: LogStream, encoding: str) -> None:
        self.parser, self.stream, self.encoding = parser, stream, encoding
        self.run_length = MIN_ALIKE_LINES - 1
        self.templates: dict[int, list[Template]] = {}  # that have served under this parser, by their length
        self.recent_ids, self.recent_lengths = np.empty(0, np.uint32), np.empty(0, np.uint8)

    def read(self, chunk: bytes) -> Frames:
        """Return the frames in whole lines, or in a last line that has no end."""
        if not chunk.endswith(b"\n"):
            chunk = self._ended(chunk)
        self.chunk = chunk
        self.starts, self.lengths = _line_spans(chunk)
        count, done = len(self.starts), 0
        self.block = FrameBuilder(count)
        while done < count:
            run = slice(done, min(done + self.run_length, count))
            self.run_length = min(self.run_length * RUN_GROWTH, 2**30)
            self._parse_alike(run)
            done = self._parse_others(run)
        frames = self.block.frames(self.stream)
        self.recent_ids = np.concatenate([self.recent_ids, frames.id])[-RECENT_FRAMES:]
        self.recent_lengths = np.concatenate([self.recent_lengths, frames.length])[-RECENT_FRAMES:]
        return frames

    def _ended(self, last: bytes) -> bytes:
        """Return the last line with a line end, or an empty line if it is cut."""
        line = self._decoded(last)
        if frame := self._quietly_parsed(line):
            usual = self.recent_lengths[self.recent_ids == frame.id]
            if self.parser.is_cut(line, len(frame.data), min(usual.tolist(), default=None)):
                self.stream.skip()
                return b"\n"
        return last + b"\n"

    def _parse_alike(self, run: slice) -> None:
        """Fill in the lines of the run that have many like them."""
        self.block.filled[run] = False
        lengths = self.lengths[run]
        if lengths.min() == lengths.max():
            self._parse_same_length(np.arange(run.start, run.stop), int(lengths[0]))
            return
        for length in np.flatnonzero(np.bincount(lengths) >= MIN_ALIKE_LINES).tolist():
            self._parse_same_length(np.flatnonzero(lengths == length) + run.start, length)

    def _parse_same_length(self, rows: Ints, length: int) -> None:
        """Fill in the lines that match a template of the last run, or else the first of them, and so on."""
        misses, earlier = 0, self.templates.pop(length, [])
        while len(rows) >= MIN_ALIKE_LINES and misses < MAX_MISSES:
            start = self.starts[rows[0]]
            template = earlier.pop(0) if earlier else self._template(self.chunk[start : start + length])
            if not template:
                rows, misses = rows[1:], misses + 1
                continue
            parsed = template.parse(char_matrix(self.chunk, self.starts[rows], length))
            # Lines that do not match are written too, since that is quicker than picking; they stay unfilled.
            self.block.put_alike(rows, parsed, template.frame.channel)
            if np.count_nonzero(parsed.matches) < max(MIN_ALIKE_LINES, len(rows) / 100):
                misses, earlier = misses + 1, []
            else:
                self.templates.setdefault(length, []).append(template)
            rows = rows[1:][~parsed.matches[1:]]

    def _template(self, raw: bytes) -> Template | None:
        frame = self._quietly_parsed(self._decoded(raw))
        if not frame or frame.follows_cut:
            return None
        line = raw.decode("latin-1")  # so that a character's position is its byte's
        try:
            shape = self.parser.shape(line)
            return Template(line, frame, shape) if shape else None
        except (ValueError, LookupError):
            return None

    def _quietly_parsed(self, line: str) -> LoggedFrame | None:
        """Return the frame of a line that is sound and changes no setting, or None."""
        try:
            return self.parser.parse(line) if line and self.parser.after(line) is self.parser else None
        except (ValueError, LookupError):
            return None

    def _parse_others(self, run: slice) -> int:
        """Fill in the rest of the run line by line, up to any change of a setting. Return the row after the last."""
        rows = np.flatnonzero(~self.block.filled[run]) + run.start
        self.block.time[rows] = 0.0
        frames: dict[int, LoggedFrame] = {}
        for row, start, length in zip(
            rows.tolist(), self.starts[rows].tolist(), self.lengths[rows].tolist(), strict=True
        ):
            line = self._decoded(self.chunk[start : start + length])
            if not line:
                continue
            parser = self.parser.after(line)
            if parser is not self.parser:
                self._finish(slice(run.start, row), frames)
                self.parser, self.run_length, self.templates = parser, MIN_ALIKE_LINES - 1, {}
                run, frames = slice(row, row + 1), {}
            if frame := self._parsed(line):
                frames[row] = frame
            elif parser.clock.is_relative:
                self.block.time[row] = parser.gap(line)
            if row + 1 == run.stop:
                break
        self._finish(run, frames)
        return int(run.stop)

    def _parsed(self, line: str) -> LoggedFrame | None:
        """Return the line's frame, if it has one. A bad line is counted."""
        try:
            frame = self.parser.parse(line)
        except (ValueError, LookupError):
            self.stream.skip()
            return None
        if frame and frame.follows_cut:
            self.stream.skip()
        return frame

    def _finish(self, run: slice, frames: dict[int, LoggedFrame]) -> None:
        """Add the frames that were parsed one by one, and make the run's stamps into times."""
        self.block.put_each(frames)
        clock, stamps = self.parser.clock, self.block.time[run]
        rows = self.block.filled[run] if clock.period else slice(None)
        stamps[rows] = clock.times(stamps[rows])

    def _decoded(self, line: bytes) -> str:
        """Return the line stripped, or nothing if it is blank."""
        text = line.decode(self.encoding, "replace")
        return "" if text.isspace() else text.strip(self.parser.padding)
