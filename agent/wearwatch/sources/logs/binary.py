"""The binary logs, told by their first bytes: BLF, MF4 and python-can's SQLite."""

import shutil
import sqlite3
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from wearwatch.blocks import Frames
from wearwatch.errors import InputError
from wearwatch.sources.logs.files import LogFile, Spool, no_room
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frame_builder import FrameBuilder
from wearwatch.sources.logs.frames import FD_LENGTHS, LoggedFrame, flagged_id
from wearwatch.sources.logs.stream import LogStream

SQLITE_ROWS = 8192  # in a block

_ARCHIVE_MAGIC = {
    b"PK\x03\x04": "a zip archive or a workbook, compressed once more",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a\x07": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\x04\x22\x4d\x18": "compressed with LZ4",
}


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the file starts with one of these formats' magic bytes. Rare archives are refused."""
    path, start = head.path, head.content
    if start.startswith(b"LOGG") and b"\0" in start[:8]:
        return LogReader(partial(_up_to_any_damage, _read_blf))
    if start.startswith(b"SQLite format 3\0"):
        if b"CREATE TABLE" in start and b"messages" not in start:  # the name of python-can's one table
            raise InputError(f"{path}: this database holds no frames; if it is a state file, give it as --state")
        return LogReader(partial(_up_to_any_damage, _read_sqlite))
    if start.startswith((b"MDF     ", b"UnFinMF ")):
        return LogReader(partial(_up_to_any_damage, _read_mf4))
    for magic, kind in _ARCHIVE_MAGIC.items():
        if start.startswith(magic):
            raise InputError(f"{path}: this is {kind}; unpack it")
    return None


def _up_to_any_damage(read: Callable[[LogStream], Iterator[Frames]], stream: LogStream) -> Iterator[Frames]:
    try:
        yield from read(stream)
    except EOFError:
        stream.warnings.add("it is cut short, and was read up to there")
    except (ValueError, LookupError, struct.error, zlib.error, sqlite3.Error) as error:
        stream.warnings.add(f"it is damaged, and was read up to there ({error!s:.100})")


def _seekable(stream: LogStream) -> LogFile:
    """Return the log's file, or a temporary unpacked copy if it is compressed."""
    if stream.is_compressed():
        return LogFile(stream.path, Spool(stream.path).add(stream.content()))
    return stream.file


@contextmanager
def _real_path(stream: LogStream) -> Iterator[Path]:
    """Give a path at which SQLite can open the log: its own, or a temporary copy's."""
    if not stream.file.extent and not stream.is_compressed():
        yield stream.path
        return
    with TemporaryDirectory() as folder, _seekable(stream).open() as source:
        path = Path(folder, "log")
        try:
            with path.open("wb") as copy:
                shutil.copyfileobj(source, copy)
        except OSError as error:
            raise no_room(stream.path, error) from None
        yield path


def _read_blf(stream: LogStream) -> Iterator[Frames]:
    from wearwatch.sources.logs import blf

    return blf.read(stream)


def _read_mf4(stream: LogStream) -> Iterator[Frames]:
    from wearwatch.sources.logs import mf4

    with _seekable(stream).open() as file:
        yield from mf4.read(file, stream)


def _read_sqlite(stream: LogStream) -> Iterator[Frames]:
    with _real_path(stream) as path, closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
        (count,) = db.execute("SELECT count(*) FROM messages").fetchone()
        rows = db.execute("SELECT ts, arbitration_id, extended, data FROM messages WHERE NOT remote AND NOT error")
        done = 0
        while batch := rows.fetchmany(SQLITE_ROWS):
            frames = {}
            for index, (time, number, extended, data) in enumerate(batch):
                try:
                    frames[index] = _sqlite_frame(time, number, extended, data or b"")
                except (ValueError, TypeError):
                    stream.skip()
            block = FrameBuilder(len(batch))
            block.put_each(frames)
            done += len(batch)
            stream.progress = done / count
            yield block.frames(stream)


def _sqlite_frame(time: float, number: int, extended: int, data: object) -> LoggedFrame:
    if not isinstance(data, bytes) or len(data) > FD_LENGTHS[-1]:
        raise ValueError("not a frame")
    return LoggedFrame(float(time), flagged_id(number, bool(extended)), data)
