"""A vehicle's state, wherever it is held: in its file, in a copy of that, or in memory alone."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec

from wearwatch.errors import InputError, RunError
from wearwatch.profile.load import build
from wearwatch.profile.schema import Profile
from wearwatch.store import file, monitor_records
from wearwatch.store.schema import transaction

BACKUP_BYTES_PER_HOUR = 200_000  # of running: the larger the file, the less often it is copied
RESTORE_SEQUENCE_JUMP = 1_000_000  # past every number that the damaged file can have sent

logger = logging.getLogger(__name__)


@dataclass
class State:
    db: sqlite3.Connection
    path: Path | None = None
    disk_trouble: str | None = None  # why `db` is a copy in memory that ought to be the file

    @property
    def on_disk(self) -> bool:
        return self.path is not None and self.disk_trouble is None

    @property
    def lacks_backup(self) -> bool:
        return self.path is not None and not file.beside(self.path, ".backup").exists()

    def profile(self) -> Profile | None:
        source = monitor_records.setting(self.db, "profile")
        return build(msgspec.json.decode(source), monitor_records.setting(self.db, "profile_name")) if source else None

    def remember(self, profile: Profile) -> None:
        before = msgspec.json.decode(monitor_records.setting(self.db, "profile") or "{}")
        if gone := [name for name in before.get("parts", {}) if name not in profile.parts]:
            advice = "they count no more hours, but keep their history"
            logger.warning("%s lacks parts that this state had: %s; %s", profile.name, ", ".join(gone), advice)
        monitor_records.put_setting(self.db, "profile", msgspec.json.encode(profile.source).decode())
        monitor_records.put_setting(self.db, "profile_name", profile.name.encode(errors="replace").decode())

    def skip_sequences(self, count: int) -> None:
        self.db.execute("UPDATE head SET sequence = sequence + ?", [count])

    def backup_is_due(self, running_hours: float) -> bool:
        [(pages,)] = self.db.execute("PRAGMA page_count")
        since = running_hours - (monitor_records.setting(self.db, "backed_up_at_hours") or 0)
        return bool(since * BACKUP_BYTES_PER_HOUR >= pages * file.PAGE_BYTES)

    def back_up(self, running_hours: float) -> None:
        if self.path and self.on_disk:
            monitor_records.put_setting(self.db, "backed_up_at_hours", running_hours)
            file.write_copy(self.db, file.beside(self.path, ".backup"))

    def move_to_memory(self, trouble: Exception) -> None:
        on_disk, self.db, self.disk_trouble = self.db, file.in_memory(self.db), str(trouble)
        on_disk.close()

    def move_to_disk(self) -> bool:
        """Whether the disk could be written again. Events that reached the file meanwhile are kept."""
        if self.path is None:
            return False
        try:
            with closing(file.open_file(self.path)) as on_disk:
                events = on_disk.execute("SELECT span, time, command, id FROM events ORDER BY number").fetchall()
                self.db.executemany("INSERT OR IGNORE INTO events VALUES (NULL, ?, ?, ?, ?)", events)
                self.db.backup(on_disk)
            in_memory, self.db, self.disk_trouble = self.db, file.open_file(self.path), None
        except (sqlite3.Error, OSError, file.Damaged):
            return False
        in_memory.close()
        return True


@contextmanager
def scratch_state() -> Iterator[State]:
    with _holding(State(file.in_memory())) as state:
        yield state


@contextmanager
def copied_state(path: Path) -> Iterator[State]:
    """For reading. It works while an agent runs, and from the backup if the file is damaged."""
    require(path)
    with _named_errors(path):
        try:
            db = _whole(file.copy_of(path), path)
        except file.Damaged as damage:
            db = _backup(path, damage)
            logger.warning("%s; showing its last backup, which the next run or replay will restore", damage)
        with _holding(State(db)) as state:
            yield state


@contextmanager
def shared_state(path: Path) -> Iterator[State]:
    """For adding an event beside a running agent."""
    with _named_errors(path), _holding(State(file.open_file(path), path)) as state:
        yield state


@contextmanager
def owned_state(path: Path, *, unattended: bool = False, wait_seconds: float = 2) -> Iterator[State]:
    """For a monitor to add to. An `unattended` one carries on, with an alert, where others would stop."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: --state needs a file name in a folder that exists")
    with _named_errors(path), file.sole_writer(path, wait_seconds):
        try:
            state = State(_open_or_restore(path, unattended), path)
        except (sqlite3.Error, OSError) as error:
            if not (unattended and file.is_disk_trouble(error)):
                raise
            state = State(_readable(path), path, str(error))
        with _holding(state):
            yield state


def require(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: there is no such state file; `run` or `replay` with --state makes one")


def _open_or_restore(path: Path, unattended: bool) -> sqlite3.Connection:
    backup = file.beside(path, ".backup")
    if backup.exists() and not path.exists():
        backup.replace(older := file.beside(path, ".old"))
        logger.warning("%s is gone, so a new one is begun; its last backup is kept as %s", path, older)
    try:
        return _whole(file.open_file(path), path)
    except file.Damaged as damage:
        try:
            db, outcome = _backup(path, damage), "It was restored from its last backup; check the latest services."
        except file.Damaged:
            if not unattended:
                raise
            db, outcome = file.in_memory(), "So was its backup: every part's history starts again."
            file.keep_aside(backup)
    with closing(db):
        news = f"The state file was damaged, and is kept as {file.keep_aside(path).name}. {outcome}"
        logger.warning("%s: %s", path, news)
        State(db).skip_sequences(RESTORE_SEQUENCE_JUMP)
        monitor_records.put_setting(db, "damage", news)  # to be raised as an alert, even if the power fails first
        file.write_copy(db, path)
    return file.open_file(path)


def _backup(path: Path, damage: file.Damaged) -> sqlite3.Connection:
    backup = file.beside(path, ".backup")
    if not backup.exists():  # every state file has one, so this is most likely some other file, named by mistake
        raise InputError(f"{damage}. It has no backup, and is left as it is; move it away to begin again")
    try:
        if not backup.stat().st_size:
            raise file.Damaged(f"{backup} is empty")
        return _whole(file.copy_of(backup), backup)
    except file.Damaged as worse:
        raise file.Damaged(f"{damage}, and {worse}; move both away to begin again") from None


def _readable(path: Path) -> sqlite3.Connection:
    if not path.exists():
        return file.in_memory()
    try:
        return _whole(file.copy_of(path), path)
    except file.Damaged as damage:
        return _backup(path, damage)


def _whole(db: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    """SQLite checks only its own structure. This checks that the records inside can still be read."""
    try:
        with transaction(db, "DEFERRED"):
            monitor_records.check(db)
    except (sqlite3.DatabaseError, ValueError, TypeError, msgspec.DecodeError) as error:
        db.close()
        raise file.Damaged(f"{path} is damaged: {error}") from None
    return db


@contextmanager
def _holding(state: State) -> Iterator[State]:
    try:
        yield state
    finally:
        state.db.close()


@contextmanager
def _named_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        unwritable = not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK))
        raise RunError(
            f"{path}: {error}" + "; this user must be able to write it and its folder" * unwritable
        ) from None
