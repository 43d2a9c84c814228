"""The files in a zip or tar archive, and in the archives inside it, unpacked into one spool."""

import copy
import io
import logging
import lzma
import stat
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO, cast

from wearwatch.errors import InputError
from wearwatch.sources.logs.compression import check_ratio
from wearwatch.sources.logs.files import MAX_SPOOLED_BYTES, LimitError, LogFile, Spool, is_hidden, too_large
from wearwatch.sources.logs.stream import LogStream

MAX_ENTRIES = 20_000  # files and folders
MAX_DEPTH = 3  # of archives inside archives
MAX_INDEX_BYTES = 2**22  # of a zip's directory or a tar's header, either of which is read whole
MAX_NAME_CHARACTERS = 300  # the rest is not shown
PIECE_BYTES = 2**20

_WORKBOOK_PARTS = {"xl/workbook.xml", "[Content_Types].xml", "mimetype"}
_ENCRYPTED = 0x1  # among a zip entry's flags
_ZIP_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, OSError, ValueError, OverflowError, NotImplementedError),
)
_TAR_DAMAGE = (tarfile.TarError, ValueError, LookupError, OverflowError, RecursionError)

logger = logging.getLogger(__name__)


class Unpacker:
    """Unpacks one archive. The limits hold for it and the archives inside it together."""

    def __init__(self, archive: LogFile, spool: Spool) -> None:
        self._archive = archive
        self._spool = spool
        self._entries = self._bytes = 0
        with archive.open() as file:
            self._packed_bytes = file.seek(0, io.SEEK_END)
        self.refusals: list[str] = []  # of the files that could not be unpacked

    def files(self) -> list[LogFile]:
        """Return the files that are not hidden. A workbook is a zip too, and is returned as it is."""
        return self._files_in(self._archive, 1)

    def _files_in(self, file: LogFile, depth: int) -> list[LogFile]:
        kind = LogStream(file).archive_kind()
        if not kind:
            return [file]
        if depth > MAX_DEPTH:
            raise LimitError(f"{file.path}: archives may lie at most {MAX_DEPTH} deep; unpack the outer ones")
        members = self._unzip(file) if kind == "zip" else self._untar(file)
        if members is None:
            return [file]
        found = []
        for member in members:
            try:
                found += self._files_in(member, depth + 1)
            except LimitError:
                raise
            except InputError as error:
                self.refusals.append(str(error))
        return found

    def _admit(self, size: int) -> None:
        """Count an entry by the size that it declares, before any of it is unpacked. No more than that is read."""
        self._entries += 1
        self._bytes += max(size, 0)
        if self._entries > MAX_ENTRIES:
            raise _too_many(self._archive.path)
        if self._bytes > MAX_SPOOLED_BYTES:
            raise LimitError(too_large(self._archive.path))
        check_ratio(self._archive.path, self._bytes, self._packed_bytes)

    def _unzip(self, file: LogFile) -> list[LogFile] | None:
        """Return a zip's files, or None if it is a workbook."""
        with file.open() as packed:
            try:
                archive = zipfile.ZipFile(cast(BinaryIO, _BoundedReads(packed, file.path)))
            except _ZIP_DAMAGE:
                raise InputError(f"{file.path}: this zip is cut short or damaged; fetch it again") from None
            if _WORKBOOK_PARTS.intersection(archive.namelist()):
                return None
            for entry in archive.infolist():
                self._admit(entry.file_size)
            members = []
            for entry in archive.infolist():
                name = _name(entry.filename)
                is_file = not entry.filename.endswith(("/", "\\")) and not stat.S_ISLNK(entry.external_attr >> 16)
                if is_file and not is_hidden(name):
                    path = file.path / name
                    try:
                        members.append(LogFile(path, self._spool.add(_zipped(archive, entry))))
                    except _ZIP_DAMAGE as error:
                        self.refusals.append(f"{path}: {_why_not_unzipped(entry, error)}")
            return members

    def _untar(self, file: LogFile) -> list[LogFile]:
        """Return a tar's files, up to any damage."""
        stream = LogStream(file)
        content = _ForwardReader(stream.content(), file.path)
        members, is_whole = [], False
        try:
            with tarfile.open(fileobj=cast(BinaryIO, content), mode="r:") as archive:
                for entry in archive:
                    self._admit(entry.size + entry.offset_data - entry.offset)
                    name = _name(entry.name)
                    if entry.isfile() and not is_hidden(name):
                        # tarfile fills in a sparse file's holes, but would lose the end of a file that is cut.
                        source = archive.extractfile(entry) if entry.issparse() else content
                        extent = self._spool.add(_pieces(cast(IO[bytes], source), entry.size))
                        members.append(LogFile(file.path / name, extent, is_cut=extent.size < entry.size))
            # tarfile takes a damaged header for the end. The true end is NULs, and then the compression's checksum.
            is_whole = content.ends_in_nuls() and not stream.is_cut
        except _TAR_DAMAGE:
            pass
        if not is_whole:
            logger.warning("%s: the tar is cut short or damaged; all before that was read", file.path)
        return members


def _too_many(path: Path) -> LimitError:
    return LimitError(
        f"{path}: an archive may hold at most {MAX_ENTRIES:,} files and folders, with an index of at most "
        f"{MAX_INDEX_BYTES >> 20} MB; unpack it, and name the folder"
    )


def _name(stored: str) -> PurePosixPath:
    """Return an entry's name as it is shown: relative, and with nothing that a terminal would obey."""
    printable = "".join(filter(str.isprintable, stored[:MAX_NAME_CHARACTERS]))
    return PurePosixPath(*(part for part in printable.replace("\\", "/").split("/") if part != ".."))


def _zipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a zip entry's bytes. zipfile bounds what one read unpacks to only for the usual method, deflate."""
    if entry.flag_bits & _ENCRYPTED:
        raise ValueError("encrypted")
    if entry.compress_type == zipfile.ZIP_BZIP2:  # as it is stored, it is a .bz2 file, with checksums of its own
        entry = copy.copy(entry)
        entry.compress_type, entry.file_size = zipfile.ZIP_STORED, entry.compress_size
        del entry.CRC
    with archive.open(entry) as file:
        yield from iter(partial(file.read, 2**12 if entry.compress_type == zipfile.ZIP_LZMA else PIECE_BYTES), b"")


def _why_not_unzipped(entry: zipfile.ZipInfo, error: Exception) -> str:
    if entry.flag_bits & _ENCRYPTED:
        return "it has a password; unpack the zip yourself"
    if isinstance(error, NotImplementedError):
        return "it is packed by a rare method, such as Deflate64; unpack the zip yourself"
    return "it is damaged; fetch the zip again"


def _pieces(file: IO[bytes], size: int) -> Iterator[bytes]:
    """Yield the next `size` bytes, or as many as there are."""
    while size > 0 and (piece := file.read(min(size, PIECE_BYTES))):
        size -= len(piece)
        yield piece


class _BoundedReads:
    """A file for zipfile, which reads a directory whole, whatever size it claims."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self._path = file, path
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable

    def read(self, size: int = -1) -> bytes:
        if size > MAX_INDEX_BYTES:
            raise _too_many(self._path)
        return self._file.read(size)


class _ForwardReader:
    """Pieces of bytes as a file for tarfile. It seeks only forwards."""

    def __init__(self, pieces: Iterable[bytes], path: Path) -> None:
        self._pieces, self._path = iter(pieces), path
        self._buffer = bytearray()
        self._position = 0
        self._last_read = b""

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        if position < self._position:
            raise tarfile.ReadError("an entry has a negative size")
        while self._position < position and self.read(min(position - self._position, PIECE_BYTES)):
            pass

    def read(self, size: int) -> bytes:
        if size > MAX_INDEX_BYTES:
            raise _too_many(self._path)
        while len(self._buffer) < size and (piece := next(self._pieces, b"")):
            self._buffer += piece
        self._last_read = bytes(self._buffer[: max(size, 0)])
        del self._buffer[: len(self._last_read)]
        self._position += len(self._last_read)
        return self._last_read

    def ends_in_nuls(self) -> bool:
        """Return whether the last read gave only NULs, and so does the padding after it."""
        return bool(self._last_read) and not (self._last_read + self.read(MAX_INDEX_BYTES)).strip(b"\0")
