"""The `settings` table: single values by key, such as the stored profile and the hours at the last backup."""

import sqlite3
from typing import Any


def get(db: sqlite3.Connection, key: str) -> Any:
    """Return the value under `key`, or None if there is none."""
    row = db.execute("SELECT value FROM settings WHERE key = ?", [key]).fetchone()
    return row[0] if row else None


def put(db: sqlite3.Connection, key: str, value: str | float | None) -> None:
    """Store `value` under `key`. An unchanged value is not written again, to spare the SD card."""
    if get(db, key) != value:
        db.execute("REPLACE INTO settings VALUES (?, ?)", [key, value])
