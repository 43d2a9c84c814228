"""Where a log's bytes are kept: in a file of its own, or in the spool that holds what was unpacked or piped in."""

import io
import tempfile
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from wearwatch.errors import InputError, RunError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

MAX_SPOOLED_BYTES = 8 * 2**30

_SYSTEM_NAMES = {"__macosx", "$recycle.bin", "system volume information", "thumbs.db", "desktop.ini"}


class LimitError(InputError):
    """Something unpacks to more than is allowed. It ends the reading of every archive that it is in."""


class SpoolFullError(LimitError):
    """The archives at one path unpack to more than is allowed, together."""


class Extent(NamedTuple):
    """One file's place in a spool."""

    spool: "Spool"
    start: int
    size: int


@dataclass(frozen=True, slots=True)
class LogFile:
    """A file that may be a log. With an `extent`, its `path` is only a name for messages, such as card.zip/trip.log."""

    path: Path
    extent: Extent | None = None
    is_cut: bool = False  # the archive ended inside it

    def open(self) -> BinaryIO:
        """Return the file's bytes as they are kept, compressed or not. The result can seek."""
        if self.extent:
            return io.BufferedReader(_ExtentReader(self.extent))
        return self.path.open("rb")


class Spool:
    """A temporary file that holds other files, end to end.

    It has no name, so an archive's own names never reach the file system, and not even a kill leaves it behind.
    """

    def __init__(self, path: Path) -> None:
        self._path = path  # of what fills it, for errors
        self._size = 0

    @cached_property
    def file(self) -> io.FileIO:
        """The temporary file, made when it is first needed and closed once no file in it is used."""
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def add(self, pieces: Iterable[bytes]) -> Extent:
        """Keep these pieces as one file, and return its place."""
        start = self._size
        for piece in pieces:
            if self._size + len(piece) > MAX_SPOOLED_BYTES:
                raise SpoolFullError(too_large(self._path))
            self._append(memoryview(piece))
        return Extent(self, start, self._size - start)

    def _append(self, rest: memoryview) -> None:
        try:
            self.file.seek(self._size)
            while rest:
                written = self.file.write(rest)
                self._size, rest = self._size + written, rest[written:]
        except OSError as error:
            raise no_room(self._path, error) from None


def no_room(path: Path, error: OSError) -> RunError:
    """Return the error for a temporary copy that could not be written."""
    return RunError(f"{path}: cannot keep a temporary copy: {error.strerror}; set TMPDIR to another folder")


def is_hidden(name: PurePath) -> bool:
    """Return whether a file is the operating system's own, by its path within a folder or archive."""
    return any(part.startswith(".") or part.casefold() in _SYSTEM_NAMES for part in name.parts)


def too_large(path: Path) -> str:
    """Return the refusal of a temporary copy that is past the limit."""
    return (
        f"{path}: at most {MAX_SPOOLED_BYTES / 2**30:g} GB can be unpacked or piped in at once; "
        "give fewer archives at a time, or plain files, which may be of any size"
    )


class _ExtentReader(io.RawIOBase):
    """One file of a spool, as if it stood alone."""

    def __init__(self, extent: Extent) -> None:
        self._extent = extent
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._extent.size}[whence]
        if position < 0:
            raise OSError("cannot seek to before the file's start")
        self._position = position
        return position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        spool, start, size = self._extent
        if self._position >= size:
            return 0
        spool.file.seek(start + self._position)
        count = spool.file.readinto(memoryview(buffer)[: size - self._position]) or 0
        self._position += count
        return count
