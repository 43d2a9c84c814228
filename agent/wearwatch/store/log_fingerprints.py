"""Which logs a state already holds. A log is known by its frames, so a renamed, zipped or grown copy is known too."""

import sqlite3
from typing import NamedTuple


class Fingerprint(NamedTuple):
    first: str  # of the first frame or row
    length: int
    digest: str  # of all of them


def beginning_with(db: sqlite3.Connection, first: str) -> list[Fingerprint]:
    """Shortest first."""
    return list(map(Fingerprint._make, db.execute("SELECT * FROM logs WHERE first = ? ORDER BY length", [first])))


def add(db: sqlite3.Connection, fingerprint: Fingerprint) -> None:
    db.execute("REPLACE INTO logs VALUES (?, ?, ?)", fingerprint)
