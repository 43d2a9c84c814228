"""The putting together of a block of frames whose rows are found in any order."""

from collections.abc import Iterable

import numpy as np

from wearwatch.blocks import EXTENDED, Bools, Floats, Frames, Ints
from wearwatch.sources.logs.frames import FD_LENGTHS, MAX_EXTENDED_ID, MAX_STANDARD_ID, Bytes, LoggedFrame, Wholes
from wearwatch.sources.logs.shapes import ParsedLines
from wearwatch.sources.logs.stream import LogStream

_KEPT_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], "<u8")  # masks for 8 bytes, by how many stay


class FrameBuilder:
    """A block being built, with a row for each line or record. Rows that are never filled are left out."""

    def __init__(self, rows: int) -> None:
        self.filled = np.zeros(rows, np.bool_)
        self.time = np.empty(rows, np.float64)
        self._id = np.empty(rows, np.uint32)
        self._length = np.empty(rows, np.uint8)
        self._data = np.zeros((rows, 8), np.uint8)
        self._channel = np.empty(rows, np.uint32)  # an index into `_channel_names`
        self._channel_names: dict[str, int] = {}

    def put_alike(self, rows: Ints, lines: ParsedLines, channel: str) -> None:
        """Fill the rows whose lines match their template."""
        where = _as_slice(rows)
        data = self._blank_data(len(rows), len(lines.data))
        for index, column in enumerate(lines.data):
            data[:, index] = column
        self._put_data(where, data, len(lines.data))
        self.time[where], self._id[where], self.filled[where] = lines.stamp, lines.id, lines.matches
        self._channel[where] = self._channel_indices([channel])[0]

    def put_each(self, frames: dict[int, LoggedFrame]) -> None:
        """Fill the rows of these frames."""
        if not frames:
            return
        rows = np.array(list(frames))
        stamps, ids, payloads, channels, _ = zip(*frames.values(), strict=True)
        lengths = np.fromiter(map(len, payloads), np.uint8)
        width = self._blank_data(0, lengths.max()).shape[1]
        data = b"".join([payload.ljust(width, b"\0") for payload in payloads])
        self._put_data(rows, np.frombuffer(data, np.uint8).reshape(-1, width), lengths)
        self.time[rows], self._id[rows], self.filled[rows] = stamps, ids, True
        self._channel[rows] = self._channel_indices(channels)

    def put_records(
        self, rows: Ints, time: Floats, number: Wholes, extended: Bools, length: Wholes, data: Bytes, channel: Wholes
    ) -> None:
        """Fill these rows from the columns of a binary log. `data` may be of any width, with anything past `length`."""
        if not len(rows):
            return
        where, longest = _as_slice(rows), int(length.max())
        padded = self._blank_data(len(rows), longest)
        width = min(data.shape[1], padded.shape[1])
        if width:
            padded[:, :width].view(f"V{width}")[:] = data[:, :width].view(f"V{width}")
        for index, words in enumerate(padded.view("<u8").T):
            if length.min() < 8 * index + 8:
                words &= _KEPT_BYTES[np.clip(length.astype(np.int64) - 8 * index, 0, 8)]
        self._put_data(where, padded, length)
        ids = number.astype(np.uint32) & MAX_EXTENDED_ID
        self._id[where] = ids | (extended | (ids > MAX_STANDARD_ID)) * np.uint32(EXTENDED)
        self.time[where], self.filled[where] = time, True
        if channel.min() == channel.max():
            self._channel[where] = self._channel_indices([str(channel[0])])[0]
        else:
            numbers, places = np.unique(channel, return_inverse=True)
            self._channel[where] = np.array(self._channel_indices(map(str, numbers)))[places]

    def frames(self, stream: LogStream) -> Frames:
        """Return the filled rows. New channels are added to the stream in the order of their first frames."""
        rows = slice(None) if self.filled.all() else np.flatnonzero(self.filled)
        names, indices = list(self._channel_names), self._channel[rows]
        if not set(names).issubset(stream.channels):
            used, firsts = np.unique(indices, return_index=True)
            for index in used[np.argsort(firsts)]:
                stream.channel(names[index])
        known = {name: index for index, name in enumerate(stream.channels)}
        channel = np.array([known.get(name, 0) for name in names], np.uint8).take(indices)
        data = _as_rows(self._data)[rows].view(np.uint8).reshape(-1, self._data.shape[1])
        return Frames(self.time[rows], self._id[rows], self._length[rows], data, channel, stream.channels)

    def _blank_data(self, rows: int, longest: int) -> Bytes:
        """Return rows of zeros as wide as the block's data, which is first widened if a frame is that long."""
        if longest > self._data.shape[1]:
            self._data = np.pad(self._data, ((0, 0), (0, FD_LENGTHS[-1] - self._data.shape[1])))
        return np.zeros((rows, self._data.shape[1]), np.uint8)

    def _put_data(self, rows: Ints | slice, data: Bytes, length: Wholes | int) -> None:
        _as_rows(self._data)[rows] = _as_rows(data)
        self._length[rows] = length

    def _channel_indices(self, names: Iterable[str]) -> list[int]:
        return [self._channel_names.setdefault(name, len(self._channel_names)) for name in names]


def _as_slice(rows: Ints) -> Ints | slice:
    """Return rising rows as a slice if none is missing, since numpy fills a slice far more quickly."""
    if rows[-1] - rows[0] == len(rows) - 1:
        return slice(rows[0], rows[-1] + 1)
    return rows


def _as_rows(data: Bytes) -> Bytes:
    """Return a view with one element for each row, which numpy moves as quickly as one byte."""
    return data.view(np.uint64 if data.shape[1] == 8 else f"V{data.shape[1]}").ravel()
