"""The tables of a state file, and the steps that bring an older one up to date."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

APPLICATION_ID = 0x57575354  # "WWST", in SQLite's header

# Step n takes a file from format n to n + 1, and a new file is made by taking them all. Never edit a released step.
STEPS: list[list[str]] = [
    [
        f"PRAGMA application_id = {APPLICATION_ID}",
        "CREATE TABLE settings (key TEXT PRIMARY KEY, value) WITHOUT ROWID",
        "CREATE TABLE head (sequence INTEGER NOT NULL, memory TEXT NOT NULL)",
        "CREATE TABLE situations (number INTEGER PRIMARY KEY, situation TEXT NOT NULL)",
        "CREATE TABLE spans (number INTEGER PRIMARY KEY, start REAL, end REAL, live INTEGER)",
        "CREATE TABLE entries (span INTEGER, situation INTEGER, seconds REAL, km REAL,"
        " PRIMARY KEY (span, situation)) WITHOUT ROWID",
        "CREATE TABLE events (number INTEGER PRIMARY KEY, span INTEGER, time REAL, command TEXT, id TEXT UNIQUE)",
        "CREATE TABLE readings (part TEXT, span INTEGER, time REAL, clock INTEGER, value REAL, weight INTEGER)",
        "CREATE TABLE points (part TEXT, number INTEGER, span INTEGER, time REAL, hours REAL, value REAL, since REAL,"
        " settled INTEGER, growth TEXT, PRIMARY KEY (part, number)) WITHOUT ROWID",
        "CREATE TABLE logs (first TEXT, length INTEGER, digest TEXT, PRIMARY KEY (first, digest)) WITHOUT ROWID",
        "CREATE TABLE outbox (sequence INTEGER PRIMARY KEY, leaf TEXT NOT NULL, payload TEXT NOT NULL)",
        "INSERT INTO head VALUES (0, '{}')",
        "INSERT INTO settings VALUES ('stream', lower(hex(randomblob(4))))",
    ],
    [
        "ALTER TABLE spans ADD COLUMN late INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE events ADD COLUMN immediate INTEGER NOT NULL DEFAULT 0",
        """UPDATE events SET immediate = instr(command, '"at":"') = 0""",
        "CREATE TABLE traces (start REAL, end REAL, signals TEXT, ranges BLOB)",
        "CREATE INDEX traces_by_end ON traces (end)",
    ],
]


def format_of(db: sqlite3.Connection) -> int:
    """Return the file's format version, which is 0 for a new file."""
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def upgrade(db: sqlite3.Connection) -> None:
    """Bring a file to the newest format. It takes all steps or none, so that a power cut leaves the old one whole."""
    if format_of(db) < len(STEPS):
        with transaction(db):
            for step in STEPS[format_of(db) :]:
                for statement in step:
                    db.execute(statement)
            db.execute(f"PRAGMA user_version = {len(STEPS)}")


@contextmanager
def transaction(db: sqlite3.Connection, kind: str = "IMMEDIATE") -> Iterator[None]:
    """Run the block in a transaction, which is rolled back on an error. Inside another, it joins that one."""
    if db.in_transaction:
        yield
        return
    db.execute(f"BEGIN {kind}")
    try:
        yield
        db.execute("COMMIT")
    finally:
        db.rollback()
