"""candump's text in blocks: lines that share a shape are read together, and the odd ones one by one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import Floats, Frame, Frames, Ints, pack
from wearwatch.errors import InputError
from wearwatch.sources.logs.candump_line import is_untimed, match_line, parse_line, to_frame
from wearwatch.sources.logs.candump_vectorised import Bytes, char_matrix, parse_matching
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.stream import CHUNK_BYTES, LogStream

MIN_VECTORISED_LINES = 16  # for fewer lines, the plain way is quicker
MAX_MISSES = 8  # templates of one length that fit hardly any line; it bounds the work on a garbled log


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have a candump frame. Output with no times is refused."""
    lines = head.text.splitlines()[:500]
    matches = [match for line in lines if (match := match_line(line))]
    if not matches:
        if any(map(is_untimed, lines)):
            raise InputError(f"{head.path}: this candump output has no times; record it with `candump -l` or `-ta`")
        return None
    return LogReader(_read_delta_times if _has_delta_times(matches) else _read)


def _has_delta_times(matches: list[re.Match[bytes]]) -> bool:
    """Return whether each time counts from the line before, as with `candump -td`.

    `-td` and `-tz` both write 000.001234, but deltas go up and down, and times from zero only up.
    """
    if not all(len(match["seconds"]) == 3 and match["fraction"] for match in matches):
        return False
    steps = np.diff([float(match["seconds"] + b"." + match["fraction"]) for match in matches])
    return bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) / 3)


def _read(stream: LogStream) -> Iterator[Frames]:
    # Once glibc has freed a block this large, it keeps freed memory for reuse. Otherwise it hands each chunk's arrays
    # back to the kernel, and faulting them in again takes as long as all the parsing.
    np.empty(8 * CHUNK_BYTES, np.uint8)
    previous = pack([])
    for chunk in stream.chunks():
        if chunk.endswith(b"\n"):
            previous = parse_chunk(chunk, stream)
            yield previous
        elif frame := parse_line(chunk, stream):
            # The log form states no length, so a cut between two bytes shows only against the id's other frames.
            usual = previous.length[previous.id == frame.id]
            if b"#" in chunk and len(usual) and len(frame.data) < usual.min():
                stream.skip()
            else:
                yield pack([frame], stream.channels)


def _read_delta_times(stream: LogStream) -> Iterator[Frames]:
    now = np.zeros(1)
    for frames in _read(stream):
        now = np.cumsum(np.concatenate([now[-1:], frames.time]))
        yield replace(frames, time=now[1:])


def parse_chunk(chunk: bytes, stream: LogStream) -> Frames:
    """Return the frames in a run of whole lines."""
    ends = np.flatnonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    block = _BlockBuilder(len(ends))
    counts = np.bincount(lengths)
    for length in np.flatnonzero(counts[1:] >= MIN_VECTORISED_LINES) + 1:
        _parse_same_length(chunk, starts, np.flatnonzero(lengths == length), int(length), block, stream)
    unparsed = np.flatnonzero(~block.filled & (lengths > 0))
    spans = zip(unparsed.tolist(), starts[unparsed].tolist(), ends[unparsed].tolist(), strict=True)
    frames = {}
    for row, start, end in spans:
        if frame := parse_line(chunk[start:end], stream):
            frames[row] = frame
    block.put_frames(frames)
    return block.frames(stream.channels)


def _parse_same_length(
    chunk: bytes, starts: Ints, rows: Ints, length: int, block: "_BlockBuilder", stream: LogStream
) -> None:
    """Put into `block` those of these equally long lines that can be parsed together.

    The first is taken as a template, all that match it are parsed at once, and so on with the others.
    """
    misses = 0
    while len(rows) >= MIN_VECTORISED_LINES and misses < MAX_MISSES:
        start = starts[rows[0]]
        template = match_line(chunk[start : start + length])
        frame = None
        if template:
            with suppress(ValueError):
                frame = to_frame(template, stream)
        if not template or not frame:
            rows, misses = rows[1:], misses + 1
            continue
        parsed = parse_matching(template, char_matrix(chunk, starts[rows], length))
        # Lines that do not fit are written too, since that is quicker than picking; they stay unfilled.
        where = slice(None) if len(rows) == len(starts) else rows
        block.put(where, parsed.time, parsed.id, parsed.data.T, frame.channel)
        block.filled[where] = parsed.matches
        if np.count_nonzero(parsed.matches) < max(MIN_VECTORISED_LINES, len(rows) / 200):
            misses += 1
        rows = rows[1:][~parsed.matches[1:]]


class _BlockBuilder:
    """A block of frames being built, with a row for each line of a chunk, filled in any order."""

    def __init__(self, lines: int) -> None:
        self.filled = np.zeros(lines, np.bool_)
        self.time = np.empty(lines, np.float64)
        self.id = np.empty(lines, np.uint32)
        self.length = np.empty(lines, np.uint8)
        self.channel = np.empty(lines, np.uint8)
        self.data = np.zeros((lines, 8), np.uint8)

    def put(
        self, rows: Ints | slice, time: Floats, can_id: NDArray[np.uint32], data: Bytes, channel: int | Bytes
    ) -> None:
        if data.shape[1] > self.data.shape[1]:
            self.data = np.pad(self.data, ((0, 0), (0, 64 - 8)))
        padded = np.zeros((len(data), self.data.shape[1]), np.uint8)
        for index in range(data.shape[1]):
            padded[:, index] = data[:, index]
        row = f"V{padded.shape[1]}"  # numpy moves a whole row as quickly as one byte
        self.data.view(row).ravel()[rows] = padded.view(row).ravel()
        self.time[rows] = time
        self.id[rows] = can_id
        self.length[rows] = data.shape[1]
        self.channel[rows] = channel

    def put_frames(self, frames: dict[int, Frame]) -> None:
        if frames:
            rows, packed = np.array(list(frames)), pack(list(frames.values()))
            self.put(rows, packed.time, packed.id, packed.data, packed.channel)
            self.length[rows], self.filled[rows] = packed.length, True

    def frames(self, channels: tuple[str, ...]) -> Frames:
        frames = Frames(self.time, self.id, self.length, self.data, self.channel, channels)
        return frames if self.filled.all() else frames[self.filled]
