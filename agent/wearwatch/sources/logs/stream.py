"""One pass over a log file: its bytes, its whole lines, and a tally of what had to be left out."""

import codecs
import os
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from wearwatch.encoding import wide_encoding_of
from wearwatch.errors import InputError
from wearwatch.sources.logs.compression import compression_of, decompressed
from wearwatch.sources.logs.files import LogFile

CHUNK_BYTES = 2**20
MAX_LINE_BYTES = 2**16
MAX_CHANNELS = 256  # Frames.channel is a byte
LINE_TOO_LONG = f"a line may be at most {MAX_LINE_BYTES // 1024} kB long"

_ZIP_MAGIC = b"PK\x03\x04", b"PK\x05\x06"  # the second starts an empty one
_TAR_MAGIC = b"ustar\0", b"ustar  \0"
_TAR_HEADER_BYTES = 512
_NULS = re.compile(b"\0+")


def non_blank_lines(text: str) -> list[str]:
    """Return the lines of the text that are not blank."""
    return list(filter(str.strip, text.split("\n")))


def _with_line_feeds(text: bytes) -> bytes:
    """Return the text with a line feed for each line end. Replacing one byte is ten times as quick as replacing two."""
    if b"\n" not in text:
        return text.replace(b"\r", b"\n")
    chars = np.frombuffer(text, np.uint8)
    if ((chars[:-1] == ord("\r")) > (chars[1:] == ord("\n"))).any():  # some carriage return stands alone
        return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(b"\r", b"") + b"\n" * text.endswith(b"\r")


class LogStream:
    """One pass over a log file, with its progress, its channels, and what had to be skipped."""

    def __init__(self, file: LogFile) -> None:
        self.file = file
        self.path = file.path  # for messages
        self.is_cut = file.is_cut
        self.progress = 0.0
        self.skipped_lines = 0
        self.warnings: set[str] = set()
        self._channels: dict[str, int] = {}

    def skip(self, lines: int = 1) -> None:
        self.skipped_lines += lines

    def channel(self, name: str) -> int:
        """Return the index of the channel with this name, adding it if it is new."""
        if name not in self._channels and len(self._channels) == MAX_CHANNELS:
            raise InputError(f"{self.path}: a log may have at most {MAX_CHANNELS} channels")
        return self._channels.setdefault(name, len(self._channels))

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self._channels)

    def is_compressed(self) -> bool:
        with self.file.open() as file:
            return compression_of(file) is not None

    def archive_kind(self) -> str | None:
        """Return "zip" or "tar" if the file is one. A tar may be compressed."""
        start = next(self.content(_TAR_HEADER_BYTES), b"")
        if start.startswith(_ZIP_MAGIC) and not self.is_compressed():
            return "zip"
        return "tar" if start[257:].startswith(_TAR_MAGIC) else None

    def content(self, piece_bytes: int | None = None) -> Iterator[bytes]:
        """Yield the file's bytes in pieces, unpacked if it is compressed."""
        piece_bytes = piece_bytes or CHUNK_BYTES
        try:
            with self.file.open() as file:
                size = file.seek(0, os.SEEK_END)
                file.seek(0)
                pieces = iter(partial(file.read, piece_bytes), b"")
                if compression := compression_of(file):
                    pieces = decompressed(file, compression, self.path, piece_bytes)
                for piece in pieces:
                    self.progress = file.tell() / max(size, file.tell())
                    yield piece
        except EOFError as error:
            self.is_cut = True
            self.warnings.add(str(error))
        except OSError as error:
            raise InputError(f"{self.path}: cannot read this log: {error.strerror}") from None
        self.progress = 1.0

    def chunks(self) -> Iterator[bytes]:
        """Yield runs of whole lines, each line ending in a line feed. A run may be empty.

        A last line that lacks a line feed may be cut, and comes alone.
        """
        rest = b""
        for piece in self._ascii_compatible():
            if b"\r" in piece:
                piece = _with_line_feeds(piece)
            if b"\0" in piece:
                rest, piece = b"", self._without_nuls(rest + piece)
            end = piece.rfind(b"\n") + 1
            if end:
                whole, rest = rest + memoryview(piece)[:end], piece[end:]
            else:
                whole, rest = b"", rest + piece
            if len(rest) > MAX_LINE_BYTES:
                rest = rest[: MAX_LINE_BYTES + 1]
                self.warnings.add(LINE_TOO_LONG)
            yield self._without_long_lines(whole)
        if rest and self.is_cut:
            self.skip()
        elif rest:
            yield self._without_long_lines(rest)

    def _ascii_compatible(self) -> Iterator[bytes]:
        """Yield the text in an encoding that agrees with ASCII, so that numbers can be read without decoding it."""
        pieces = self.content()
        first = next(pieces, b"")
        if encoding := wide_encoding_of(first):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            yield decoder.decode(first).encode()
            yield from (decoder.decode(piece).encode() for piece in pieces)
        else:
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from pieces

    def _without_nuls(self, text: bytes) -> bytes:
        """Return the text without runs of NULs, or the cut line that runs into each.

        A power cut leaves NULs where the file was not yet written.
        """
        self.warnings.add("it has runs of NUL bytes, as a power cut leaves; they were dropped")
        *before, last = _NULS.split(text)
        kept = []
        for stretch in before:
            end = stretch.rfind(b"\n") + 1
            kept.append(stretch[:end])
            if stretch[end:].strip():
                self.skip()
        return b"".join([*kept, last])

    def _without_long_lines(self, text: bytes) -> bytes:
        stride = MAX_LINE_BYTES // 2  # a line past the limit covers one whole stride, so most chunks need no split
        if all(text.find(b"\n", start, start + stride) >= 0 for start in range(0, len(text), stride)):
            return text
        kept = []
        for line in text.splitlines(keepends=True):
            if len(line) > MAX_LINE_BYTES:
                self.skip()
                self.warnings.add(LINE_TOO_LONG)
            else:
                kept.append(line)
        return b"".join(kept)
