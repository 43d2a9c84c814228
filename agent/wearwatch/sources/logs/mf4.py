"""CAN frames in an MF4 file, as ASAM's bus logging lays them out.

asammdf is the tests' reference. It takes longer to import than a log takes to read, and is silent about a cut.
"""

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Frames, Ints
from wearwatch.errors import InputError
from wearwatch.sources.logs import mdf
from wearwatch.sources.logs.frame_builder import FrameBuilder
from wearwatch.sources.logs.frames import FD_LENGTHS, Bytes, bytes_at
from wearwatch.sources.logs.stream import LogStream

MAX_WAITING_FRAMES = 2**17  # to be put in order; only garbled times make more
LENGTH_BYTES = 4  # before each value that varies in length

# A batch of frames on its way to be merged. `order` is the latest time so far in its group, and `rank` is its group's.
_FRAME = np.dtype(
    [
        ("order", "f8"),
        ("rank", "u4"),
        ("time", "f8"),
        ("id", "u4"),
        ("channel", "u2"),
        ("length", "u1"),
        ("data", "64u1"),
    ]
)
Batch = NDArray[np.void]


def read(file: BinaryIO, stream: LogStream) -> Iterator[Frames]:
    """Yield the frames of all groups, merged by time. Then raise EOFError if it is cut, or ValueError if damaged."""
    log = mdf.MdfFile(file, stream)
    try:
        start, data_groups = log.start(), log.data_groups()
    except EOFError:
        raise InputError(f"{stream.path}: this MF4 is cut short, and has lost the description of its data") from None
    sources: list[Iterator[Batch]] = []
    rank = 0
    for data_group in data_groups:
        readers = []
        for group in data_group.groups:
            if "CAN_DataFrame.ID" in group.channels:
                readers.append(_GroupReader(log, data_group, group, start, rank))
                rank += 1
        if readers:
            sources.append(_batches(log, data_group, readers))
    if not sources:
        raise InputError(f"{stream.path}: this MF4 holds no raw CAN frames; export decoded signals as CSV")
    for batch in sources[0] if rank == 1 else _merged(sources):
        block, ids = FrameBuilder(len(batch)), batch["id"]
        columns = batch["length"], batch["data"], batch["channel"]
        block.put_records(np.arange(len(batch)), batch["time"], ids, ids >= EXTENDED, *columns)
        yield block.frames(stream)


class _SignalData:
    """A moving window on a channel's values that vary in length. A record gives the offset of its own."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._window, self._start = pieces, b"", 0

    def add(self, piece: bytes) -> None:
        self._window += piece

    def take(self, offsets: Ints, lengths: Ints) -> Bytes:
        """Return the values at these offsets, as far as the file has them. Those before them are forgotten."""
        ends = offsets + LENGTH_BYTES + lengths
        while self._start + len(self._window) < ends.max() and len(self._window) < mdf.MAX_BLOCK_BYTES:
            try:
                self._window += next(self._pieces)
            except (StopIteration, EOFError):
                break
        is_there = (offsets >= self._start) & (ends <= self._start + len(self._window))
        starts = offsets[np.logical_and.accumulate(is_there)] - self._start
        values = bytes_at(self._window, starts + LENGTH_BYTES, max(int(lengths.max()), 1))
        used = int(starts.min()) if len(starts) else 0
        self._window, self._start = self._window[used:], self._start + used
        return values


class _GroupReader:
    """A maker of frames from the records of one group, which it is given in order."""

    def __init__(self, log: mdf.MdfFile, data_group: mdf.DataGroup, group: mdf.ChannelGroup, start: float, rank: int):
        self.group, self.is_cut = group, False
        self._start, self._rank = start, rank
        self._count, self._latest, self._next_offset = 0, -math.inf, 0
        self._has_offsets = not log.unfinalised & mdf.STALE_OFFSETS_FLAG
        self._fields = {name.removeprefix("CAN_DataFrame."): channel for name, channel in group.channels.items()}
        masters = [channel for channel in group.channels.values() if channel.kind in (mdf.MASTER, mdf.VIRTUAL_MASTER)]
        if not masters or "DataBytes" not in self._fields or not self._fields.keys() & {"DataLength", "DLC"}:
            raise ValueError("its frames lack a time, a length or data")
        self._time, self.payload = masters[0], self._fields["DataBytes"]
        # The values are either in blocks of their own, or in records of another group among this group's.
        is_among = any(other.address == self.payload.signal_data for other in data_group.groups)
        self.signal_data = _SignalData(log.pieces(0 if is_among else self.payload.signal_data))

    def batch(self, records: Bytes) -> Batch:
        """Return the frames in the next records, up to any whose data the file has lost."""
        batch = np.zeros(len(records), _FRAME)
        if not len(records):
            return batch
        batch["time"] = self._time.values(records, self._count) + self._start
        batch["order"] = np.fmax(np.fmax.accumulate(batch["time"]), self._latest)
        batch["rank"] = self._rank
        batch["id"] = self._whole("ID", records) | (self._whole("IDE", records) != 0) * EXTENDED
        batch["channel"] = self._whole("BusChannel", records)
        if "DataLength" in self._fields:
            lengths = np.clip(self._whole("DataLength", records), 0, FD_LENGTHS[-1])
        else:
            lengths = np.take(FD_LENGTHS, self._whole("DLC", records), mode="clip")
        data = self._data(records, lengths)
        batch["length"] = np.minimum(lengths, data.shape[1])
        self._count, self._latest = self._count + len(records), batch["order"][-1]
        self.is_cut = len(data) < len(records)
        batch = batch[: len(data)]
        batch["data"][:, : data.shape[1]] = data
        return batch

    def _whole(self, name: str, records: Bytes) -> Ints:
        """Return a field's values, which are 0 if there is no such field."""
        if name not in self._fields:
            return np.zeros(len(records), np.int64)
        with np.errstate(invalid="ignore"):
            return self._fields[name].values(records, self._count).astype(np.int64)

    def _data(self, records: Bytes, lengths: Ints) -> Bytes:
        start = self.payload.byte_offset
        if self.payload.kind != mdf.VARIABLE_LENGTH:
            width = self.payload.bits // 8 if self.payload.bits > 8 else FD_LENGTHS[-1]  # an array states one element
            return records[:, start : start + min(width, int(lengths.max()))]
        if self._has_offsets:
            offsets = mdf.Channel(0, 0, 0, start, self.payload.bits, (), 0).values(records, 0)
            return self.signal_data.take(np.minimum(offsets, 2**62).astype(np.int64), lengths)
        ends = self._next_offset + np.cumsum(lengths + LENGTH_BYTES)
        self._next_offset = int(ends[-1])
        return self.signal_data.take(ends - lengths - LENGTH_BYTES, lengths)


def _batches(log: mdf.MdfFile, data_group: mdf.DataGroup, readers: list[_GroupReader]) -> Iterator[Batch]:
    """Yield a data group's frames, a piece of the file at a time."""
    # A frame's data may be in the next piece, so each piece waits for that.
    waiting: list[Bytes] = []
    for content, starts, damage in _records(log.pieces(data_group.data), data_group):
        records = []
        for reader in readers:
            records.append(bytes_at(content, starts[reader.group.address], reader.group.record_bytes or 1))
            if reader.payload.signal_data in starts:
                reader.signal_data.add(_variable_records(content, starts[reader.payload.signal_data]))
        if waiting:
            yield np.concatenate([reader.batch(part) for reader, part in zip(readers, waiting, strict=True)])
        if damage or any(reader.is_cut for reader in readers):
            raise damage or EOFError
        waiting = records


def _records(
    pieces: Iterator[bytes], data_group: mdf.DataGroup
) -> Iterator[tuple[bytes, dict[int, Ints], Exception | None]]:
    """Yield each piece with the starts of its whole records, by their group's address.

    The last piece is empty, and comes with the error that ended the data, if one did.
    """
    rest, damage = b"", None
    try:
        for piece in pieces:
            content = rest + piece
            starts, end = _find_records(content, data_group)
            yield content, starts, None
            rest = content[end:]
            _check_unfinished(rest, data_group)
        if rest:
            raise EOFError
    except (EOFError, ValueError) as error:
        damage = error
    yield b"", _find_records(b"", data_group)[0], damage


def _find_records(content: bytes, data_group: mdf.DataGroup) -> tuple[dict[int, Ints], int]:
    """Return the starts of the whole records after their ids, by their group's address, and the end of the last."""
    id_bytes, groups = data_group.id_bytes, data_group.groups
    if not id_bytes:
        size = groups[0].record_bytes or 1
        end = len(content) - len(content) % size
        return {group.address: np.arange(0, end if group is groups[0] else 0, size) for group in groups}, end
    found: dict[int, list[int]] = {group.address: [] for group in groups}
    kinds = {_id(group, id_bytes): (group.record_bytes, found[group.address].append) for group in groups}
    end, limit = 0, len(content)
    while kind := kinds.get(content[end : end + id_bytes]):
        start = end + id_bytes
        length, note = kind
        if length is None:
            length = LENGTH_BYTES + int.from_bytes(content[start : start + LENGTH_BYTES], "little")
        if start + length > limit:
            break
        note(start)
        end = start + length
    return {address: np.array(starts, np.int64) for address, starts in found.items()}, end


def _id(group: mdf.ChannelGroup, id_bytes: int) -> bytes:
    return group.record_id.to_bytes(8, "little")[:id_bytes]


def _check_unfinished(rest: bytes, data_group: mdf.DataGroup) -> None:
    """Raise ValueError unless these bytes could be the start of a record that goes on in the next piece."""
    id_bytes = data_group.id_bytes
    is_known = any(_id(group, id_bytes).startswith(rest[:id_bytes]) for group in data_group.groups)
    if not is_known or len(rest) > mdf.MAX_BLOCK_BYTES:
        raise ValueError("a record is of no known kind")


def _variable_records(content: bytes, starts: Ints) -> bytes:
    """Return the records at these starts, each with its length before it, joined."""
    sizes = bytes_at(content, starts, LENGTH_BYTES).view("<u4").ravel().astype(np.int64) + LENGTH_BYTES
    places = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    return bytes(np.frombuffer(content, np.uint8)[places])


def _merged(sources: list[Iterator[Batch]]) -> Iterator[Batch]:
    """Yield the frames of all sources in the order of their times. An error in one is raised when all have ended."""
    reached = dict.fromkeys(sources, -math.inf)  # no later batch of a source has a time before this
    waiting, damage = np.zeros(0, _FRAME), None
    while reached:
        source = min(reached, key=reached.__getitem__)
        try:
            batch = next(source)
            reached[source] = batch["order"].min() if len(batch) else reached[source]
            waiting = np.concatenate([waiting, batch])
        except StopIteration:
            del reached[source]
        except (EOFError, ValueError) as error:
            del reached[source]
            damage = error
        is_ready = waiting["order"] < min(reached.values(), default=math.inf)
        if not reached or len(waiting) > MAX_WAITING_FRAMES:
            is_ready[:] = True
        ready = np.flatnonzero(is_ready)
        if len(ready):
            yield waiting.take(ready[np.lexsort((waiting["rank"][ready], waiting["order"][ready]))])
            waiting = waiting.take(np.flatnonzero(~is_ready))
    if damage:
        raise damage
