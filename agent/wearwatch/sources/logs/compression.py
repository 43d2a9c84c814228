"""gzip, bz2 and xz, unpacked in pieces of a bounded size. Python's file classes would lose what precedes any damage."""

import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Protocol

from wearwatch.sources.logs.files import LimitError

MAX_RATIO = 500  # of unpacked to packed size; recorded logs reach a few tens
MIN_JUDGED_BYTES = 2**26  # less than this may have any ratio
MAX_XZ_MEMORY_BYTES = 2**27  # `xz -9` needs half of it
READ_BYTES = 2**15  # small, because a decompressor gives nothing of the read in which it finds an error

_MAGIC = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "xz": rb"\xfd7zXZ\0"}


class _Decompressor(Protocol):
    """The interface that bz2 and lzma share."""

    @property
    def eof(self) -> bool: ...

    @property
    def needs_input(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _GzipDecompressor:
    """zlib, behind that interface."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        unpacked = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.needs_input, self.unused_data = (
            self._zlib.eof,
            len(unpacked) < max_length,
            self._zlib.unused_data,
        )
        return unpacked


def compression_of(file: BinaryIO) -> str | None:
    """Return "gzip", "bz2" or "xz", or None if the file is not compressed. It is left at its start."""
    start = file.read(10)
    file.seek(0)
    return next((name for name, magic in _MAGIC.items() if re.match(magic, start)), None)


def check_ratio(path: Path, unpacked: int, packed: int) -> None:
    """Refuse what grows more than any log does, before it has taken much time or room."""
    if unpacked > max(MIN_JUDGED_BYTES, MAX_RATIO * packed):
        raise LimitError(
            f"{path}: beyond {MIN_JUDGED_BYTES >> 20} MB, a file may unpack to at most {MAX_RATIO} times its size; "
            "if this one is sound, unpack it yourself"
        )


def decompressed(file: BinaryIO, compression: str, path: Path, piece_bytes: int) -> Iterator[bytes]:
    """Yield the unpacked bytes. After all that is sound, raise EOFError if the file is cut short or damaged."""
    decompressor, damage = _new_decompressor(compression)
    unpacked, total = bytearray(), 0
    try:
        while True:
            packed = b""
            if decompressor.eof:  # files may be joined with `cat`, and padded with NULs
                packed = _after_padding(decompressor.unused_data, file)
                if not packed:
                    break
                decompressor, _ = _new_decompressor(compression)
            elif decompressor.needs_input:
                packed = file.read(READ_BYTES)
                if not packed:
                    break
            unpacked += decompressor.decompress(packed, piece_bytes - len(unpacked))
            if len(unpacked) == piece_bytes:
                total += piece_bytes
                if compression != "gzip":  # which cannot pass 1,032 to 1, and has always been read at any size
                    check_ratio(path, total, file.tell())
                yield bytes(unpacked)
                unpacked.clear()
    except damage as error:
        if "Memory usage limit" in str(error):
            raise LimitError(
                f"{path}: an xz may need at most {MAX_XZ_MEMORY_BYTES >> 20} MB of memory to unpack; unpack it yourself"
            ) from None
    if unpacked:
        yield bytes(unpacked)
    if not decompressor.eof:
        raise EOFError(f"the {compression} is cut short or damaged; all before that was read")


def _after_padding(start: bytes, file: BinaryIO) -> bytes:
    """Return the next bytes, from `start` and then the file, that are not NULs."""
    packed = start or file.read(READ_BYTES)
    while packed and not packed.lstrip(b"\0"):
        packed = file.read(READ_BYTES)
    return packed.lstrip(b"\0")


def _new_decompressor(compression: str) -> tuple[_Decompressor, type[Exception]]:
    """Return a decompressor, and the error by which it reports damage."""
    if compression == "bz2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    if compression == "xz":
        import lzma

        return lzma.LZMADecompressor(memlimit=MAX_XZ_MEMORY_BYTES), lzma.LZMAError
    return _GzipDecompressor(), zlib.error
