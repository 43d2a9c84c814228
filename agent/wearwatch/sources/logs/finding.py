"""The files that a path stands for: itself, standard input, or those in a folder, an archive or a workbook."""

import re
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

from wearwatch.errors import InputError
from wearwatch.sources.logs.files import LogFile, Spool, SpoolFullError, is_hidden
from wearwatch.sources.logs.stream import CHUNK_BYTES, LogStream

STANDARD_INPUT = Path("-")

_WORKBOOK_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # any other zip has been unpacked by then


class FoundFiles(NamedTuple):
    """The files at a path, by name, and why any others could not be unpacked."""

    path: Path  # for messages
    container: str | None  # "folder", "archive" or "workbook", in which other files may lie among the logs
    files: list[LogFile]
    refusals: list[str]


def find_files(path: Path) -> FoundFiles:
    """Return the files that may be logs."""
    if path == STANDARD_INPUT:
        return _unpacked(_standard_input())
    if path.is_dir():
        return _in_folder(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a pipe or device; save it to a file, or pipe it in and give - as the log")
    return _unpacked(LogFile(path))


def _standard_input() -> LogFile:
    """Return a temporary copy of standard input, since a log is read more than once."""
    path = Path("standard input")
    if not hasattr(sys.stdin, "buffer") or sys.stdin.isatty():
        raise InputError("- stands for standard input, and nothing is piped in; name a log, or add < FILE")
    try:
        return LogFile(path, Spool(path).add(iter(partial(sys.stdin.buffer.read, CHUNK_BYTES), b"")))
    except OSError as error:
        raise InputError(f"{path}: cannot read this log: {error.strerror}") from None


def _in_folder(folder: Path) -> FoundFiles:
    found, spool = FoundFiles(folder, "folder", [], []), Spool(folder)
    for path in sorted(folder.rglob("*"), key=_natural_order):
        if path.is_file() and not is_hidden(path.relative_to(folder)):
            try:
                inner = _unpacked(LogFile(path), spool)
            except SpoolFullError:
                raise  # no later archive would fit either
            except InputError as error:
                found.refusals.append(str(error))
            else:
                found.files.extend(inner.files)
                found.refusals.extend(inner.refusals)
    return found


def _unpacked(file: LogFile, spool: Spool | None = None) -> FoundFiles:
    """Return the files in an archive, the sheets of a workbook, or else the file itself."""
    spool = spool or Spool(file.path)
    if LogStream(file).archive_kind():
        from wearwatch.sources.logs.archives import Unpacker  # only now, to spare other logs the time

        unpacker = Unpacker(file, spool)
        files = unpacker.files()
        if files != [file]:
            files.sort(key=lambda member: _natural_order(member.path))
            found = FoundFiles(file.path, "archive", [], unpacker.refusals)
            for member in files:
                try:
                    found.files.extend(_sheets(member, spool) or [member])
                except SpoolFullError:
                    raise
                except InputError as error:
                    found.refusals.append(str(error))
            return found
    sheets = _sheets(file, spool)
    return FoundFiles(file.path, "workbook" if len(sheets) > 1 else None, sheets or [file], [])


def _sheets(file: LogFile, spool: Spool) -> list[LogFile]:
    """Return a workbook's sheets as files, or nothing for any other file."""
    try:
        with file.open() as source:
            start = source.read(8)
    except OSError:
        return []  # its reader says why
    if not start.startswith(_WORKBOOK_MAGIC):
        return []
    from wearwatch.sources.logs.sheets import sheet_files

    return sheet_files(file, spool)


def _natural_order(path: Path) -> list[str | int]:
    """Return a sort key that puts trip2 before trip10."""
    pieces = re.split(r"([0-9]{1,99})", path.as_posix().casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
