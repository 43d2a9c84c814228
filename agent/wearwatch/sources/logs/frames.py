"""What the readers of frame logs share: checking a frame, and gathering frames into blocks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from wearwatch.blocks import EXTENDED, Frame, Frames, pack
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.stream import LogStream

BLOCK_FRAMES = 8192
MAX_STANDARD_ID = 0x7FF
MAX_EXTENDED_ID = 0x1FFF_FFFF
FD_LENGTHS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64)  # by DLC

Line = TypeVar("Line")


def line_reader(head: FileHead, make_parser: Callable[[LogStream], Callable[[str], Frame | None]]) -> LogReader:
    """Return a reader for a text log of one frame a line.

    `make_parser` is called at the start of each pass, and returns the function that `parse_frames` gives each line to.
    """

    def read(stream: LogStream) -> Iterator[Frames]:
        frames = parse_frames(stream.lines(head.encoding), make_parser(stream), stream)
        return in_blocks(frames, stream)

    return LogReader(read)


def flagged_id(number: int, extended: bool) -> int:
    """Return the id as blocks hold it. Many loggers do not mark 29-bit ids, so the size counts too."""
    if not 0 <= number & ~EXTENDED <= MAX_EXTENDED_ID:
        raise ValueError("not a CAN id")
    return number | EXTENDED if extended or number > MAX_STANDARD_ID else number


def parse_data(cells: Sequence[str], length: int, base: int = 16) -> bytes:
    """Return the first `length` of these bytes. Raise ValueError if the line was cut before their end."""
    wanted = cells[:length]
    data = bytes.fromhex(" ".join(wanted)) if base == 16 else bytes(map(int, wanted))
    if len(data) != length or length > FD_LENGTHS[-1]:
        raise ValueError("cut")
    return data


def parse_frames(lines: Iterable[Line], parse: Callable[[Line], Frame | None], stream: LogStream) -> Iterator[Frame]:
    """Yield the frame that `parse` makes of each line, and count the bad lines.

    `parse` returns None for a line that rightly holds no data frame, and raises ValueError or LookupError for a bad
    one.
    """
    for line in lines:
        try:
            if frame := parse(line):
                yield frame
        except (ValueError, LookupError):
            stream.skip()


def in_blocks(frames: Iterable[Frame], stream: LogStream) -> Iterator[Frames]:
    """Yield the frames packed into blocks."""
    remaining = iter(frames)
    while batch := list(islice(remaining, BLOCK_FRAMES)):
        yield pack(batch, stream.channels)
