"""BLF, MF4 and python-can's SQLite, all through python-can, which is imported only when one of them is met."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from wearwatch.blocks import Frame, Frames
from wearwatch.errors import InputError
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, flagged_id, in_blocks, parse_frames
from wearwatch.sources.logs.stream import LogStream

if TYPE_CHECKING:
    from can import Message

MessageReader = Callable[[Path, LogStream], Iterator["Message"]]

_ARCHIVE_MAGIC = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"7z\xbc\xaf": "a 7z archive",
    b"\xfd7zXZ": "an xz archive",
}
_SIZELESS_OBJECT = re.compile(rb"LOBJ....\0\0\0\0", re.DOTALL)


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the file starts with one of these formats' magic bytes. An archive is refused."""
    path, start = head.path, head.content
    if start.startswith(b"LOGG") and b"\0" in start[:8]:
        return LogReader(partial(_read, _read_blf))
    if start.startswith(b"SQLite format 3\0"):
        if b"CREATE TABLE" in start and b"messages" not in start:  # the name of python-can's one table
            raise InputError(f"{path}: this database holds no frames; if it is a state file, give it as --state")
        return LogReader(partial(_read, _read_sqlite))
    if start.startswith((b"MDF     ", b"UnFinMF ")):
        if not find_spec("asammdf"):
            raise InputError(f"{path}: reading MF4 needs an extra; install it with: pip install 'wearwatch[mf4]'")
        return LogReader(partial(_read, _read_mf4))
    for magic, kind in _ARCHIVE_MAGIC.items():
        if start.startswith(magic):
            raise InputError(f"{path}: this is {kind}; unpack it, or save the sheet as CSV")
    return None


def _read(reader: MessageReader, stream: LogStream) -> Iterator[Frames]:
    def to_frame(message: "Message") -> Frame | None:
        if message.is_error_frame or message.is_remote_frame:
            return None
        if len(message.data) > FD_LENGTHS[-1]:
            raise ValueError("not a frame")
        channel = stream.channel("" if message.channel is None else str(message.channel))
        can_id = flagged_id(message.arbitration_id, message.is_extended_id)
        return Frame(float(message.timestamp), can_id, bytes(message.data), channel)

    def up_to_any_damage(path: Path) -> Iterator[Frame]:
        try:
            yield from parse_frames(reader(path, stream), to_frame, stream)
        except Exception as error:  # these readers raise whatever their first bad byte happens to cause
            stream.warnings.add(f"it is damaged or cut short, and was read up to there ({error!r:.100})")

    with _unpacked(stream) as path:
        yield from in_blocks(up_to_any_damage(path), stream)


@contextmanager
def _unpacked(stream: LogStream) -> Iterator[Path]:
    """Give the path of the log, or of an unpacked temporary copy if it is gzipped."""
    if not stream.is_gzipped():
        yield stream.path
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "log")
        with path.open("wb") as file:
            file.writelines(stream.content())
        yield path


def _read_blf(path: Path, stream: LogStream) -> Iterator["Message"]:
    from can import BLFReader

    class GuardedBLFReader(BLFReader):
        def _parse_data(self, data: bytes) -> Iterator["Message"]:
            """Yield the messages before any object of size 0, which a power cut can leave and python-can loops on."""
            sizeless = _SIZELESS_OBJECT.search(data)
            yield from super()._parse_data(data[: sizeless.start()] if sizeless else data)
            if sizeless:
                raise ValueError("an object has no size")

    size = path.stat().st_size
    with path.open("rb") as file:
        reader = GuardedBLFReader(file)
        if reader.file_size > size:
            stream.warnings.add("it is cut short, and was read up to there")
        for message in reader:
            stream.progress = file.tell() / size
            if isinstance(message.channel, int):
                message.channel += 1  # as Vector's tools and ASC count them
            yield message


def _read_sqlite(path: Path, stream: LogStream) -> Iterator["Message"]:
    from can import SqliteReader

    with SqliteReader(path) as reader:
        count = len(reader)
        for done, message in enumerate(reader):
            stream.progress = done / count
            yield message


def _read_mf4(path: Path, stream: LogStream) -> Iterator["Message"]:
    from can import MF4Reader

    with MF4Reader(path) as reader:
        yield from reader
