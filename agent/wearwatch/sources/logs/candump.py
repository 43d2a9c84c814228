"""candump's text in blocks: lines that share a shape are read together, and the odd ones one by one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import Floats, Frame, Frames, Ints, pack
from wearwatch.errors import InputError
from wearwatch.sources.logs.candump_line import frame_of, is_untimed, match_line, read_line
from wearwatch.sources.logs.candump_shape import Bytes, by_place, read_like
from wearwatch.sources.logs.format import Format, Head
from wearwatch.sources.logs.source import CHUNK_BYTES, Source

MIN_ALIKE = 16  # for fewer lines, the plain way is quicker
MAX_MISSES = 8  # models of one length that fit hardly any line; it bounds the work on a garbled log


def recognise(head: Head) -> Format | None:
    lines = head.text.splitlines()[:500]
    matches = [match for line in lines if (match := match_line(line))]
    if not matches:
        if any(map(is_untimed, lines)):
            raise InputError(f"{head.path}: this candump output has no times; record it with `candump -l` or `-ta`")
        return None
    return Format(_read_gaps if _are_gaps(matches) else _read)


def _are_gaps(matches: list[re.Match[bytes]]) -> bool:
    """`candump -td` and `-tz` both write 000.001234, but gaps go up and down, and times from zero only up."""
    if not all(len(match["seconds"]) == 3 and match["fraction"] for match in matches):
        return False
    steps = np.diff([float(match["seconds"] + b"." + match["fraction"]) for match in matches])
    return bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) / 3)


def _read(source: Source) -> Iterator[Frames]:
    # Once glibc has freed a block this large, it keeps freed memory for reuse. Otherwise it hands each chunk's arrays
    # back to the kernel, and faulting them in again takes as long as all the parsing.
    np.empty(8 * CHUNK_BYTES, np.uint8)
    before = pack([])
    for chunk in source.chunks():
        if chunk.endswith(b"\n"):
            yield (before := read_chunk(chunk, source))
        elif frame := read_line(chunk, source):
            # The log form states no length, so a cut between two bytes shows only against the id's other frames.
            usual = before.length[before.id == frame.id]
            if b"#" in chunk and len(usual) and len(frame.data) < usual.min():
                source.skip()
            else:
                yield pack([frame], source.channels)


def _read_gaps(source: Source) -> Iterator[Frames]:
    now = np.zeros(1)
    for frames in _read(source):
        now = np.cumsum(np.concatenate([now[-1:], frames.time]))
        yield replace(frames, time=now[1:])


def read_chunk(chunk: bytes, source: Source) -> Frames:
    ends = np.flatnonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    block = _Block(len(ends))
    counts = np.bincount(lengths)
    for length in np.flatnonzero(counts[1:] >= MIN_ALIKE) + 1:
        _read_alike(chunk, starts, np.flatnonzero(lengths == length), int(length), block, source)
    odd = np.flatnonzero(~block.filled & (lengths > 0))
    spans = zip(odd.tolist(), starts[odd].tolist(), ends[odd].tolist(), strict=True)
    block.put_frames({row: frame for row, start, end in spans if (frame := read_line(chunk[start:end], source))})
    return block.frames(source.channels)


def _read_alike(chunk: bytes, starts: Ints, rows: Ints, length: int, block: "_Block", source: Source) -> None:
    """Takes the first of these equally long lines as a model, reads all that fit it, and goes on with the others."""
    misses = 0
    while len(rows) >= MIN_ALIKE and misses < MAX_MISSES:
        model, frame = match_line(chunk[starts[rows[0]] : starts[rows[0]] + length]), None
        with suppress(ValueError):
            frame = frame_of(model, source) if model else None
        if not model or not frame:
            rows, misses = rows[1:], misses + 1
            continue
        reading = read_like(model, by_place(chunk, starts[rows], length))
        # Lines that do not fit are written too, since that is quicker than picking; they stay unfilled.
        where = slice(None) if len(rows) == len(starts) else rows
        block.put(where, reading.time, reading.id, reading.data.T, frame.channel)
        block.filled[where] = reading.fits
        misses += int(np.count_nonzero(reading.fits) < max(MIN_ALIKE, len(rows) / 200))
        rows = rows[1:][~reading.fits[1:]]


class _Block:
    """A row for each line of a chunk, filled in any order."""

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
        for place in range(data.shape[1]):
            padded[:, place] = data[:, place]
        row = f"V{padded.shape[1]}"  # numpy moves a whole row as quickly as one byte
        self.data.view(row).ravel()[rows] = padded.view(row).ravel()
        self.time[rows], self.id[rows], self.length[rows], self.channel[rows] = time, can_id, data.shape[1], channel

    def put_frames(self, frames: dict[int, Frame]) -> None:
        if frames:
            rows, packed = np.array(list(frames)), pack(list(frames.values()))
            self.put(rows, packed.time, packed.id, packed.data, packed.channel)
            self.length[rows], self.filled[rows] = packed.length, True

    def frames(self, channels: tuple[str, ...]) -> Frames:
        frames = Frames(self.time, self.id, self.length, self.data, self.channel, channels)
        return frames if self.filled.all() else frames[self.filled]
