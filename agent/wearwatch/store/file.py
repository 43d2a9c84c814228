"""The state file on disk: opening it, the lock, the backup, and what to do when it is damaged."""

import itertools
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from wearwatch.errors import InputError, RunError
from wearwatch.store.schema import APPLICATION_ID, STEPS, format_of, upgrade

PAGE_BYTES = 1024  # a commit changes a few rows, and an SD card wears by the byte
CACHE_PAGES = 200  # all of the file is read once at the start, and after that only its newest rows
BUSY_SECONDS = 10
_DISK_ERROR_CODES = {sqlite3.SQLITE_FULL, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN}


class Damaged(RunError):
    """A state file cannot be read as it was written."""


class InUse(InputError):
    """Another monitor holds the state file's lock."""


def is_disk_error(error: Exception) -> bool:
    """Return whether the error is a full, read-only or failing disk, as against a damaged file."""
    return isinstance(error, OSError) or _result_code(error) in _DISK_ERROR_CODES


def is_busy(error: Exception) -> bool:
    """Return whether the error is that another connection holds a lock."""
    return _result_code(error) == sqlite3.SQLITE_BUSY


def _result_code(error: Exception) -> int:
    """Return SQLite's primary result code, which is the low byte of the extended one, or 0 for any other error."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def beside(path: Path, suffix: str) -> Path:
    """Return the path with `suffix` added to its name."""
    return path.with_name(path.name + suffix)


def in_memory(source: sqlite3.Connection | None = None) -> sqlite3.Connection:
    """Return a database in memory, in the newest format: a copy of `source`, or else a new one."""
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.execute(f"PRAGMA page_size = {PAGE_BYTES}")
    if source:
        source.backup(db)
    upgrade(db)
    return db


def open_file(path: Path) -> sqlite3.Connection:
    """Open a state file for writing. A new file is created and an old one upgraded."""
    db = _connect_checked(path, "mode=rwc")
    try:
        db.execute(f"PRAGMA page_size = {PAGE_BYTES}")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA temp_store = MEMORY")
        upgrade(db)
    except sqlite3.Error:
        db.close()
        raise
    return db


def copy_of(path: Path) -> sqlite3.Connection:
    """Return a copy of a state file in memory. It works on a disk that cannot be written too."""
    try:
        source = _connect_checked(path, "mode=rw")
    except sqlite3.OperationalError:
        # SQLite wants to write an index beside the file. Without locks, it keeps that in memory instead.
        options = "mode=ro&vfs=unix-none" if beside(path, "-wal").exists() else "immutable=1"
        source = _connect_checked(path, options)
    with closing(source):
        return in_memory(source)


def _connect_checked(path: Path, options: str) -> sqlite3.Connection:
    """Return a connection made with these URI options, or raise Damaged if the file is not a sound state file."""
    if path.exists() and not path.stat().st_size and beside(path, ".backup").exists():
        raise Damaged(f"{path} is damaged: it is empty")
    db = sqlite3.connect(f"{path.resolve().as_uri()}?{options}", BUSY_SECONDS, isolation_level=None, uri=True)
    try:
        db.execute(f"PRAGMA cache_size = {CACHE_PAGES}")
        if "unix-none" in options:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
        _check_structure(db, path)
    except Exception as error:
        db.close()
        if isinstance(error, sqlite3.Error | UnicodeError) and not is_disk_error(error) and not is_busy(error):
            raise Damaged(f"{path} is damaged, or is not a state file: {error}") from None
        raise
    return db


def _check_structure(db: sqlite3.Connection, path: Path) -> None:
    [(verdict,)] = db.execute("PRAGMA quick_check(1)")
    if verdict != "ok":
        raise sqlite3.DatabaseError(verdict.splitlines()[-1])
    has_tables = db.execute("SELECT 1 FROM sqlite_master").fetchone()
    if has_tables and db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise sqlite3.DatabaseError("it is some other program's database")
    if format_of(db) > len(STEPS):
        raise InputError(f"{path} has format {format_of(db)}, from a later release; upgrade wearwatch")


@contextmanager
def writer_lock(path: Path, wait_seconds: float) -> Iterator[None]:
    """Hold the lock that lets only one monitor add to a state file, or raise InUse.

    It is a lock of SQLite's, which is portable and dies with its process.
    """
    try:
        lock = sqlite3.connect(beside(path.resolve(), ".lock"), wait_seconds, isolation_level=None)
    except sqlite3.OperationalError:
        lock = sqlite3.connect(":memory:")  # the disk cannot be written, so there is nothing to guard
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if is_busy(error):
                raise InUse(f"{path} is in use by another agent or replay; give each its own --state") from None
        yield


def write_copy(db: sqlite3.Connection, path: Path) -> None:
    """Write a database to `path` atomically, so that a power cut leaves the old file or the new one."""
    draft = beside(path, ".draft")
    draft.unlink(missing_ok=True)
    try:
        db.execute("VACUUM INTO ?", [str(draft)])
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def quarantine(path: Path) -> Path:
    """Copy a damaged file, with its write-ahead log, to a name that is not yet taken, and return that name."""
    names = (beside(path, f".damaged-{number}") for number in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    shutil.copyfile(path, copy)
    if beside(path, "-wal").exists():
        beside(path, "-wal").replace(beside(copy, "-wal"))
    beside(path, "-shm").unlink(missing_ok=True)
    return copy
