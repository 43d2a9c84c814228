"""Which logs a state already holds. A log is known by its frames, so a renamed, zipped or grown copy is known too."""

import sqlite3
from typing import NamedTuple


class Fingerprint(NamedTuple):
    """What identifies a log's content."""

    first: str  # the time of the first frame or row, in milliseconds
    length: int  # in frames or rows
    digest: str  # of all of them


def beginning_with(db: sqlite3.Connection, first: str) -> list[Fingerprint]:
    """Return the fingerprints of the logs that begin at this time, shortest first."""
    return list(map(Fingerprint._make, db.execute("SELECT * FROM logs WHERE first = ? ORDER BY length", [first])))


def add(db: sqlite3.Connection, fingerprint: Fingerprint) -> None:
    db.execute("REPLACE INTO logs VALUES (?, ?, ?)", fingerprint)
