"""The structure of an ASAM MDF 4 file: linked blocks, which describe groups of records and hold their bytes.

Only what a bus log needs is read. A cut file raises EOFError, and a damaged one ValueError.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import BinaryIO, NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.errors import InputError
from wearwatch.sources.logs.frames import Bytes
from wearwatch.sources.logs.stream import LogStream

PIECE_BYTES = 2**18
MAX_BLOCK_BYTES = 2**26  # of a block that must be held whole; the standard allows a packed one 4 MB

HEADER_ADDRESS = 64
VARIABLE_LENGTH, MASTER, VIRTUAL_MASTER, VIRTUAL = 1, 2, 3, 6  # types of channel
LOCAL_TIME_FLAG = 0x1
VARIABLE_LENGTH_FLAG = 0x1  # of a group
STALE_LENGTH_FLAG, STALE_OFFSETS_FLAG = 0x4, 0x40  # what a logger that did not finalise the file left undone
LINEAR = 1  # a type of conversion
DEFLATE, ZSTD, LZ4 = 0, 2, 4  # how a block is packed
TRANSPOSED_FLAG = 0x1  # added to one of those

_BLOCK_HEADER = struct.Struct("<2s2s4xQQ")  # "##", type, length and number of links
_NUMBER_TYPES = [(order, kind) for kind in "uif" for order in "<>"]  # in numpy's letters, by data type


class Block(NamedTuple):
    kind: bytes
    links: tuple[int, ...]
    start: int  # of what follows the links
    end: int


@dataclass(frozen=True, slots=True)
class Channel:
    """One field of a group's records."""

    kind: int
    data_type: int
    bit_offset: int
    byte_offset: int
    bits: int
    linear: tuple[float, ...]  # the offset and factor of its conversion, if it has one
    signal_data: int  # the address of its values, if they vary in length

    def values(self, records: Bytes, first: int) -> Floats:
        """Return the field's value in each record. `first` is the number of records that came before."""
        if self.kind in (VIRTUAL, VIRTUAL_MASTER):
            values = np.arange(first, first + len(records), dtype=np.float64)
        else:
            values = self._raw(records)
        if not self.linear:
            return values
        with np.errstate(all="ignore"):
            return values * self.linear[1] + self.linear[0]

    def _raw(self, records: Bytes) -> Floats:
        order, kind = _NUMBER_TYPES[self.data_type]
        width = (self.bit_offset + self.bits + 7) // 8
        if not 0 < width <= 8 or self.byte_offset + width > records.shape[1] or (kind == "f" and width not in (4, 8)):
            raise ValueError("a channel does not fit its record")
        field = records[:, self.byte_offset : self.byte_offset + width]
        if kind == "f":
            with np.errstate(invalid="ignore"):
                return field.view(f"{order}f{width}").ravel().astype(np.float64)
        padded = np.zeros((len(records), 8), np.uint8)
        for index, column in enumerate(field.T if order == "<" else field.T[::-1]):
            padded[:, index] = column
        # Shifted to the top and back, which drops the other fields' bits and spreads any sign.
        topmost = padded.view("<u8").ravel() << np.uint64(64 - self.bits - self.bit_offset)
        values: Floats = (topmost.view(f"{kind}8") >> (64 - self.bits)).astype(np.float64)
        return values


@dataclass(frozen=True, slots=True)
class ChannelGroup:
    """One kind of record."""

    address: int
    record_id: int
    record_bytes: int | None  # None if each record states its own length
    channels: dict[str, Channel]  # by name, with the members of structures


@dataclass(frozen=True, slots=True)
class DataGroup:
    """A series of records. If they are of several kinds, each starts with its id."""

    id_bytes: int
    data: int  # its address
    groups: list[ChannelGroup]


def _decompress(method: int, packed: bytes, max_bytes: int) -> bytes:
    """Return at most so many of the bytes that these unpack to. zstd and LZ4 come with the `mf4` extra."""
    if method == DEFLATE:
        try:
            return zlib.decompressobj().decompress(packed, max_bytes)
        except zlib.error as error:
            raise ValueError(error) from None
    if method == ZSTD:
        import zstandard

        try:
            return bytes(zstandard.ZstdDecompressor().stream_reader(packed).read(max_bytes))
        except zstandard.ZstdError as error:
            raise ValueError(error) from None
    if method == LZ4:
        import lz4.frame

        try:
            return bytes(lz4.frame.LZ4FrameDecompressor().decompress(packed, max_bytes))
        except RuntimeError as error:
            raise ValueError(error) from None
    raise ValueError("a block is packed by no known method")


class MdfFile:
    """An open MDF 4 file."""

    def __init__(self, file: BinaryIO, stream: LogStream) -> None:
        self._file, self._stream = file, stream
        self._size = file.seek(0, os.SEEK_END)
        self._bytes_read = 0
        version, self.unfinalised = struct.unpack("<28xH30xH2x", self._read(0, HEADER_ADDRESS))
        if 0 < version < 400:
            raise InputError(f"{stream.path}: this is MDF version {version / 100:.2f}; convert it to MF4")

    def start(self) -> float:
        """Return the time from which the records count, in seconds since 1970."""
        nanoseconds, flags = self._fields(self._block(HEADER_ADDRESS, b"HD"), "<Q4xB")
        start = datetime.fromtimestamp(nanoseconds / 10**9, UTC)
        return (start.replace(tzinfo=None) if flags & LOCAL_TIME_FLAG else start).timestamp()

    def data_groups(self) -> list[DataGroup]:
        found = []
        for _, block in self._chain(self._block(HEADER_ADDRESS, b"HD").links[0], b"DG"):
            groups = [self._channel_group(*group) for group in self._chain(block.links[1], b"CG")]
            found.append(DataGroup(self._fields(block, "B")[0], block.links[2], groups))
        return found

    def pieces(self, address: int) -> Iterator[bytes]:
        """Yield the data at this address in pieces, whether it is in one block or a list, and packed or not."""
        addresses = list(self._data_addresses(address))
        for address in addresses:
            block = self._block(address)
            if block.kind == b"DZ":
                content = self._unpacked(block)
                yield from (content[start : start + PIECE_BYTES] for start in range(0, len(content), PIECE_BYTES))
                continue
            if block.kind not in (b"DT", b"DV", b"SD"):
                raise ValueError("a block of data is missing")
            is_open = self.unfinalised & STALE_LENGTH_FLAG and block.kind == b"DT" and address == addresses[-1]
            end = self._size if is_open and not self._is_block(block.end + -block.end % 8) else block.end
            for start in range(block.start, min(end, self._size), PIECE_BYTES):
                yield self._read(start, min(PIECE_BYTES, end - start, self._size - start))
            if end > self._size:
                raise EOFError

    def _data_addresses(self, address: int) -> Iterator[int]:
        if not address:
            return
        block = self._block(address)
        if block.kind == b"HL":
            address = block.links[0]
            block = self._block(address)
        if block.kind not in (b"DL", b"LD"):
            yield address
            return
        for _, part in self._chain(address, block.kind):
            (count,) = self._fields(part, "<4xL")
            yield from filter(None, part.links[1:] if self.unfinalised else part.links[1 : 1 + count])

    def _unpacked(self, block: Block) -> bytes:
        method, columns, size, packed_size = self._fields(block, "<2xBxLQQ")
        if size > MAX_BLOCK_BYTES:
            raise InputError(f"{self._stream.path}: an MF4 block may unpack to at most {MAX_BLOCK_BYTES // 2**20} MB")
        try:
            content = _decompress(method & ~TRANSPOSED_FLAG, self._read(block.start + 24, packed_size), size + 1)
        except ImportError:
            raise InputError(
                f"{self._stream.path}: this MF4 is packed with zstd or LZ4, which needs an extra; "
                "install it with: pip install 'wearwatch[mf4]'"
            ) from None
        if len(content) != size:
            raise ValueError("a block does not unpack to its size")
        if not method & TRANSPOSED_FLAG or not 0 < columns <= size:
            return content
        whole = size - size % columns
        return np.frombuffer(content, np.uint8, whole).reshape(columns, -1).T.tobytes() + content[whole:]

    def _channel_group(self, address: int, block: Block) -> ChannelGroup:
        record_id, flags, data_bytes, invalidation_bytes = self._fields(block, "<Q8xH6xLL")
        if flags & VARIABLE_LENGTH_FLAG:
            return ChannelGroup(address, record_id, None, {})
        if not data_bytes + invalidation_bytes <= MAX_BLOCK_BYTES:
            raise ValueError("a record is too long")
        channels: dict[str, Channel] = {}
        for _, outer in self._chain(block.links[1], b"CN"):
            is_structure = outer.links[1] and self._block(outer.links[1]).kind == b"CN"
            members = [member for _, member in self._chain(outer.links[1], b"CN")] if is_structure else []
            channels |= {self._text(channel.links[2]): self._channel(channel) for channel in (outer, *members)}
        return ChannelGroup(address, record_id, data_bytes + invalidation_bytes, channels)

    def _channel(self, block: Block) -> Channel:
        linear: tuple[float, ...] = ()
        if block.links[4]:
            conversion = self._block(block.links[4], b"CC")
            if self._fields(conversion, "B") == (LINEAR,):
                linear = self._fields(conversion, "<24xdd")
        kind, data_type, bit_offset, byte_offset, bits = self._fields(block, "<BxBBLL")
        return Channel(kind, data_type, bit_offset, byte_offset, bits, linear, block.links[5])

    def _text(self, address: int) -> str:
        if not address:
            return ""
        block = self._block(address)
        return self._read(block.start, min(block.end - block.start, 256)).partition(b"\0")[0].decode("latin-1").strip()

    def _chain(self, address: int, kind: bytes) -> Iterator[tuple[int, Block]]:
        """Yield the blocks of a list, of which each has the next as its first link, with their addresses."""
        seen = set()
        while address:
            if address in seen:
                raise ValueError("a list of blocks runs in a circle")
            seen.add(address)
            block = self._block(address, kind)
            yield address, block
            address = block.links[0]

    def _is_block(self, address: int) -> bool:
        self._file.seek(min(address, self._size))
        return self._file.read(2) == b"##"

    def _block(self, address: int, wanted: bytes | None = None) -> Block:
        mark, kind, length, count = _BLOCK_HEADER.unpack(self._read(address, _BLOCK_HEADER.size))
        start = address + _BLOCK_HEADER.size + 8 * count
        if mark != b"##" or kind != (wanted or kind) or (count and start > address + length):
            raise ValueError("a block is missing")
        links = struct.unpack(f"<{count}Q", self._read(address + _BLOCK_HEADER.size, 8 * count))
        return Block(kind, links, start, max(address + length, start))

    def _fields(self, block: Block, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self._read(block.start, struct.calcsize(layout)))

    def _read(self, address: int, count: int) -> bytes:
        if address + count > self._size:
            raise EOFError
        if count > MAX_BLOCK_BYTES:
            raise ValueError("a block is too long")
        self._bytes_read += count
        self._stream.progress = min(self._bytes_read / self._size, 1.0)
        self._file.seek(address)
        return self._file.read(count)
