"""Vector BLF: a header, then containers, usually deflated, across which runs one series of objects.

python-can's reader is the tests' reference. It makes a Python object of each frame, and loops on an object of no size.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Frames, Ints
from wearwatch.errors import InputError
from wearwatch.sources.logs.frame_builder import FrameBuilder
from wearwatch.sources.logs.frames import FD_LENGTHS, bytes_at, with_decimals
from wearwatch.sources.logs.stream import LogStream

MAX_OBJECT_BYTES = 2**24  # packed or not; Vector's containers hold 128 kB
BLOCK_BYTES = 2**20
MAX_PADDING = 4  # between two objects

SIGNATURE = b"LOBJ"
CAN_MESSAGE, CONTAINER, CAN_MESSAGE_2, CAN_FD_MESSAGE, CAN_FD_MESSAGE_64 = 1, 10, 86, 100, 101
STORED, DEFLATED = 0, 2
TEN_MICROSECONDS = 1  # the flag of an object whose time is not in nanoseconds
REMOTE_FLAG, REMOTE_FLAG_64 = 0x80, 0x10

_FILE_HEADER = struct.Struct("<4xL8xQ16x8H")  # its own size, the file's, and the start as a Windows SYSTEMTIME
_CONTAINER_HEADER = struct.Struct("<4s4xLLH14x")  # signature, size, type and method of packing


def _layout(size: int, /, **fields: tuple[int, str]) -> np.dtype[np.void]:
    """Return the type of a record, from the offset and type of each field that is used."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "offsets": offsets, "formats": formats, "itemsize": size})


_HEADER = _layout(32, version=(6, "<u2"), size=(8, "<u4"), type=(12, "<u4"), flags=(16, "<u4"), time=(24, "<u8"))
_HEADER_BYTES = {1: 32, 2: 40}  # by version
_CLASSIC = _layout(16, channel=(0, "<u2"), flags=(2, "u1"), length=(3, "u1"), id=(4, "<u4"), data=(8, "8u1"))
_BODIES = {
    CAN_MESSAGE: _CLASSIC,
    CAN_MESSAGE_2: _CLASSIC,
    CAN_FD_MESSAGE: _layout(
        84, channel=(0, "<u2"), flags=(2, "u1"), id=(4, "<u4"), length=(14, "u1"), data=(20, "64u1")
    ),
    CAN_FD_MESSAGE_64: _layout(
        104, channel=(0, "u1"), length=(2, "u1"), id=(4, "<u4"), flags=(12, "<u4"), end=(35, "u1"), data=(40, "64u1")
    ),
}


def read(stream: LogStream) -> Iterator[Frames]:
    """Yield the log's frames. After the last that is whole, raise EOFError if it is cut, or ValueError if damaged."""
    file = _Content(stream.content())
    header_size, file_size, *system_time = _FILE_HEADER.unpack(file.take(_FILE_HEADER.size))
    file.take(min(max(header_size - _FILE_HEADER.size, 0), MAX_OBJECT_BYTES))
    start, rest = _start(*system_time), b""
    for piece in _joined(_containers(file, stream)):
        content = rest + piece
        starts, headers, end = _objects(content)
        yield _frames(content, starts, headers, start, stream)
        rest = content[end:]
        _check_unfinished(rest)
    if file.position < file_size or SIGNATURE in rest:
        raise EOFError


class _Content:
    """A file's bytes, taken in order."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self.position = 0
        self._pieces, self._piece, self._used = pieces, b"", 0

    def take(self, count: int) -> bytes:
        """Return the next bytes: fewer than `count` only at the end."""
        while len(self._piece) - self._used < count and (more := next(self._pieces, b"")):
            self._piece, self._used = self._piece[self._used :] + more, 0
        taken = self._piece[self._used : self._used + count]
        self._used += len(taken)
        self.position += len(taken)
        return taken


def _start(year: int, month: int, _weekday: int, day: int, hour: int, minute: int, second: int, ms: int) -> float:
    with suppress(ValueError):
        return datetime(year, month, day, hour, minute, second, ms * 1000, UTC).timestamp()
    return 0.0


def _containers(file: _Content, stream: LogStream) -> Iterator[bytes]:
    """Yield the content of each container, unpacked. Of a cut one, that is as much as is there."""
    while header := file.take(_CONTAINER_HEADER.size):
        if len(header) < _CONTAINER_HEADER.size:
            raise EOFError
        signature, size, kind, method = _CONTAINER_HEADER.unpack(header)
        if signature != SIGNATURE or not len(header) <= size <= MAX_OBJECT_BYTES:
            raise ValueError("a container is missing")
        content = file.take(size - len(header))
        if kind == CONTAINER:
            yield _unpacked(content, method, stream)
        if len(content) < size - len(header):
            raise EOFError
        file.take(size % 4)


def _unpacked(content: bytes, method: int, stream: LogStream) -> bytes:
    if method == STORED:
        return content
    if method != DEFLATED:
        raise ValueError("a container is packed in an unknown way")
    unpacked = zlib.decompressobj().decompress(content, MAX_OBJECT_BYTES + 1)
    if len(unpacked) > MAX_OBJECT_BYTES:
        raise InputError(f"{stream.path}: a BLF container may unpack to at most {MAX_OBJECT_BYTES // 2**20} MB")
    return unpacked


def _joined(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the pieces joined into larger ones. An error is raised only after all that came before it."""
    waiting: list[bytes] = []
    size = 0
    try:
        for piece in pieces:
            waiting.append(piece)
            size += len(piece)
            if size >= BLOCK_BYTES:
                yield b"".join(waiting)
                waiting, size = [], 0
    except (EOFError, ValueError, zlib.error):
        yield b"".join(waiting)
        raise
    yield b"".join(waiting)


def _objects(content: bytes) -> tuple[Ints, NDArray[np.void], int]:
    """Return the starts and headers of the whole objects that follow one another, and the end of the last."""
    starts = _signatures(content)
    headers = bytes_at(content, starts, _HEADER.itemsize).view(_HEADER).ravel()
    ends = starts + headers["size"]
    gaps = starts - np.concatenate([[0], ends[:-1]])
    is_whole = (ends <= len(content)) & (headers["size"] >= _HEADER.itemsize)
    rows: slice | list[int]
    if ((gaps >= 0) & (gaps <= MAX_PADDING)).all() and is_whole[:-1].all():
        rows = slice(np.count_nonzero(is_whole))
    else:  # some object holds the signature among its data, or is damaged
        rows, end = [], 0
        for row, start in enumerate(starts.tolist()):
            if start >= end:
                if start > end + MAX_PADDING or not is_whole[row]:
                    break
                rows.append(row)
                end = int(ends[row])
    return starts[rows], headers[rows], int(ends[rows].max(initial=0))


def _signatures(content: bytes) -> Ints:
    """Return each place at which the signature stands."""
    word = int.from_bytes(SIGNATURE, "little")
    found = [
        np.flatnonzero(np.frombuffer(content, "<u4", (len(content) - shift) // 4, shift) == word) * 4 + shift
        for shift in range(min(4, len(content) + 1))
    ]
    return np.sort(np.concatenate(found), kind="stable")


def _check_unfinished(rest: bytes) -> None:
    """Raise ValueError unless these bytes could be the start of an object that goes on in the next container."""
    if len(rest) < MAX_PADDING + _HEADER.itemsize:
        return
    start = rest.find(SIGNATURE, 0, MAX_PADDING + len(SIGNATURE))
    if start < 0 or not len(rest) - start < int.from_bytes(rest[start + 8 : start + 12], "little") <= MAX_OBJECT_BYTES:
        raise ValueError("an object is missing, or its size is wrong")


def _frames(content: bytes, starts: Ints, headers: NDArray[np.void], start: float, stream: LogStream) -> Frames:
    """Return the data frames among these objects."""
    block = FrameBuilder(len(starts))
    ticks, kinds, versions = (np.ascontiguousarray(headers[name]) for name in ("time", "type", "version"))
    time = with_decimals(ticks, 9)
    is_coarse = headers["flags"] == TEN_MICROSECONDS
    time[is_coarse] = with_decimals(ticks[is_coarse], 5)
    time += start
    for kind, layout in _BODIES.items():
        for version, header_bytes in _HEADER_BYTES.items():
            rows = np.flatnonzero((kinds == kind) & (versions == version))
            if not len(rows):
                continue
            body: Any = bytes_at(content, starts[rows] + header_bytes, layout.itemsize).view(layout).ravel()
            if kind == CAN_FD_MESSAGE_64:
                _clear_missing_data(body, headers["size"][rows], header_bytes)
            is_data = body["flags"] & (REMOTE_FLAG_64 if kind == CAN_FD_MESSAGE_64 else REMOTE_FLAG) == 0
            if not is_data.all():
                rows, body = rows[is_data], body[is_data]
            length = np.minimum(body["length"], body["data"].shape[1])
            ids = np.ascontiguousarray(body["id"])
            block.put_records(rows, time[rows], ids, ids >= EXTENDED, length, body["data"], body["channel"].copy())
    return block.frames(stream)


def _clear_missing_data(body: Any, sizes: Ints, header_bytes: int) -> None:
    """Zero the bytes that an object counts but does not hold, as Vector's tools do."""
    before_data = header_bytes + body.dtype.fields["data"][1]
    held = np.where(body["end"], body["end"], sizes).astype(np.int64) - before_data
    short = np.flatnonzero(held < body["length"])
    body["data"][short] *= np.arange(FD_LENGTHS[-1]) < held[short, None]
