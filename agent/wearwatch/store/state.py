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
from wearwatch.store import file, monitor_records, renaming, settings
from wearwatch.store.moved_paths import find_moved_paths
from wearwatch.store.schema import transaction

BACKUP_BYTES_PER_HOUR = 200_000  # of running: the larger the file, the less often it is copied
RESTORE_SEQUENCE_JUMP = 1_000_000  # past every number that the damaged file can have sent

logger = logging.getLogger(__name__)


@dataclass
class State:
    """An open state: its database, and the file that it belongs in, if any."""

    db: sqlite3.Connection
    path: Path | None = None
    disk_error: str | None = None  # why `db` is a copy in memory that ought to be the file

    @property
    def on_disk(self) -> bool:
        return self.path is not None and self.disk_error is None

    @property
    def lacks_backup(self) -> bool:
        return self.path is not None and not file.beside(self.path, ".backup").exists()

    def profile(self, folder: Path | None = None) -> Profile | None:
        """Return the profile that the state was last run with, or None if it has never been run.

        Files that it names, and that have moved, are looked for near `folder`.
        """
        text = settings.get(self.db, "profile")
        if not text:
            return None
        source = msgspec.json.decode(text)
        if folder:
            find_moved_paths(source, folder)
        return build(source, settings.get(self.db, "profile_name"))

    def follow_renames(self, profile: Profile) -> None:
        """Give each part the history that is held under the name in its `was`."""
        for name, part in profile.parts.items():
            if part.was and renaming.has_history(self.db, part.was):
                with transaction(self.db):
                    renaming.rename_part(self.db, part.was, name)
                    self.store_profile(profile)

    def store_profile(self, profile: Profile) -> None:
        """Store the profile, with a warning if it lacks parts that the last one had."""
        before = msgspec.json.decode(settings.get(self.db, "profile") or "{}")
        kept = {*profile.parts, *(part.was for part in profile.parts.values())}
        gone = [name for name in before.get("parts", {}) if name not in kept]
        if gone:
            advice = "they count no more hours, but keep their history. If one was renamed, give its old name in `was`"
            logger.warning("%s lacks parts that this state had: %s; %s", profile.name, ", ".join(gone), advice)
        settings.put(self.db, "profile", msgspec.json.encode(profile.source).decode())
        settings.put(self.db, "profile_name", profile.name.encode(errors="replace").decode())

    def skip_sequences(self, count: int) -> None:
        """Advance the sequence number by `count` without sending anything."""
        self.db.execute("UPDATE head SET sequence = sequence + ?", [count])

    def backup_is_due(self, running_hours: float) -> bool:
        """Return whether there has been enough running since the last backup to pay for another of this size."""
        [(pages,)] = self.db.execute("PRAGMA page_count")
        since = running_hours - (settings.get(self.db, "backed_up_at_hours") or 0)
        return bool(since * BACKUP_BYTES_PER_HOUR >= pages * file.PAGE_BYTES)

    def back_up(self, running_hours: float) -> None:
        """Copy the state file to its backup. A state that is not on disk has none."""
        if self.path and self.on_disk:
            settings.put(self.db, "backed_up_at_hours", running_hours)
            file.write_copy(self.db, file.beside(self.path, ".backup"))

    def move_to_memory(self, error: Exception) -> None:
        """Carry on with a copy in memory, because `error` shows that the disk cannot be written."""
        on_disk = self.db
        self.db = file.in_memory(on_disk)
        self.disk_error = str(error)
        on_disk.close()

    def move_to_disk(self) -> bool:
        """Try to write the copy in memory back to the file, and return whether that worked.

        Events that reached the file meanwhile are kept.
        """
        if self.path is None:
            return False
        try:
            with closing(file.open_file(self.path)) as on_disk:
                events = on_disk.execute("SELECT span, time, command, id, immediate FROM events ORDER BY number")
                self.db.executemany("INSERT OR IGNORE INTO events VALUES (NULL, ?, ?, ?, ?, ?)", events.fetchall())
                self.db.backup(on_disk)
            reopened = file.open_file(self.path)
        except (sqlite3.Error, OSError, file.Damaged):
            return False
        self.db.close()
        self.db = reopened
        self.disk_error = None
        return True


@contextmanager
def scratch_state() -> Iterator[State]:
    """Open an empty state in memory, which is never stored."""
    with _closing(State(file.in_memory())) as state:
        yield state


@contextmanager
def copied_state(path: Path) -> Iterator[State]:
    """Open a copy of a state file, for reading. It works while an agent runs, and from the backup after damage."""
    require_file(path)
    with _errors_naming(path):
        try:
            db = _verified(file.copy_of(path), path)
        except file.Damaged as damage:
            db = _copy_of_backup(path, damage)
            logger.warning("%s; showing its last backup, which the next run or replay will restore", damage)
        with _closing(State(db)) as state:
            yield state


@contextmanager
def shared_state(path: Path) -> Iterator[State]:
    """Open a state file without its lock, to add an event beside a running agent."""
    with _errors_naming(path), _closing(State(file.open_file(path), path)) as state:
        yield state


@contextmanager
def owned_state(path: Path, *, unattended: bool = False, wait_seconds: float = 2) -> Iterator[State]:
    """Open a state file and hold its lock, for a monitor to add to. A damaged file is restored from its backup.

    If the disk cannot be written or the backup is damaged too, an `unattended` state carries on, with an alert.
    """
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: --state needs a file name in a folder that exists")
    with _errors_naming(path), file.writer_lock(path, wait_seconds):
        try:
            state = State(_open_or_restore(path, unattended), path)
        except (sqlite3.Error, OSError) as error:
            if not (unattended and file.is_disk_error(error)):
                raise
            state = State(_best_copy(path), path, str(error))
        with _closing(state):
            yield state


def require_file(path: Path) -> None:
    """Raise InputError if there is no state file at `path`."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such state file; `run` or `replay` with --state makes one")


def _open_or_restore(path: Path, unattended: bool) -> sqlite3.Connection:
    """Return the file, open for writing, having first restored it if it is damaged."""
    backup = file.beside(path, ".backup")
    if backup.exists() and not path.exists():
        older = file.beside(path, ".old")
        backup.replace(older)
        logger.warning("%s is gone, so a new one is begun; its last backup is kept as %s", path, older)
    try:
        return _verified(file.open_file(path), path)
    except file.Damaged as damage:
        try:
            db = _copy_of_backup(path, damage)
            outcome = "It was restored from its last backup; check the latest services."
        except file.Damaged:
            if not unattended:
                raise
            db = file.in_memory()
            outcome = "So was its backup: every part's history starts again."
            file.quarantine(backup)
    with closing(db):
        kept = file.quarantine(path)
        message = f"The state file was damaged, and is kept as {kept.name}. {outcome}"
        logger.warning("%s: %s", path, message)
        State(db).skip_sequences(RESTORE_SEQUENCE_JUMP)
        settings.put(db, "damage", message)  # to be raised as an alert, even if the power fails first
        file.write_copy(db, path)
    return file.open_file(path)


def _copy_of_backup(path: Path, damage: file.Damaged) -> sqlite3.Connection:
    """Return a copy in memory of a damaged file's backup."""
    backup = file.beside(path, ".backup")
    if not backup.exists():  # every state file has one, so this is most likely some other file, named by mistake
        raise InputError(f"{damage}. It has no backup, and is left as it is; move it away to begin again")
    try:
        if not backup.stat().st_size:
            raise file.Damaged(f"{backup} is empty")
        return _verified(file.copy_of(backup), backup)
    except file.Damaged as backup_damage:
        raise file.Damaged(f"{damage}, and {backup_damage}; move both away to begin again") from None


def _best_copy(path: Path) -> sqlite3.Connection:
    """Return a copy in memory of the file, or of its backup if it is damaged, or an empty state if there is none."""
    if not path.exists():
        return file.in_memory()
    try:
        return _verified(file.copy_of(path), path)
    except file.Damaged as damage:
        return _copy_of_backup(path, damage)


def _verified(db: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    """Return `db` if its records can be read, or else close it and raise Damaged. SQLite checks only its own pages."""
    try:
        with transaction(db, "DEFERRED"):
            monitor_records.check(db)
    except (sqlite3.DatabaseError, ValueError, TypeError, msgspec.DecodeError) as error:
        db.close()
        raise file.Damaged(f"{path} is damaged: {error}") from None
    return db


@contextmanager
def _closing(state: State) -> Iterator[State]:
    """Close the state's database at the end, whichever one it has by then."""
    try:
        yield state
    finally:
        state.db.close()


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into a RunError that names the file."""
    try:
        yield
    except sqlite3.Error as error:
        unwritable = not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK))
        message = f"{path}: {error}"
        if unwritable:
            message += "; this user must be able to write it and its folder"
        raise RunError(message) from None
