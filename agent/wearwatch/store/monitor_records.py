"""The monitor's records, to and from their tables."""

import sqlite3
from collections.abc import Iterator
from itertools import chain

import msgspec
import numpy as np

from wearwatch.messages import Command, decode_command
from wearwatch.monitor.records import ENTRY, Changes, Checkpoint, Event, Point, Reading, Situation, Snapshot, Span


def read_snapshot(db: sqlite3.Connection) -> Snapshot:
    """Return all that a monitor starts from. Its readings and points are read only when it asks for them."""

    def readings(part: str) -> Iterator[Reading]:
        return map(Reading._make, db.execute("SELECT * FROM readings WHERE part = ? ORDER BY rowid", [part]))

    def points(part: str) -> Iterator[Point]:
        for *columns, growth in db.execute("SELECT * FROM points WHERE part = ? ORDER BY number", [part]):
            yield Point._make([*columns, msgspec.json.decode(growth)])

    situations = db.execute("SELECT situation FROM situations ORDER BY number")
    return Snapshot(
        checkpoint=read_checkpoint(db),
        situations=[msgspec.json.decode(text, type=Situation) for (text,) in situations],
        spans=list(map(Span._make, db.execute("SELECT * FROM spans ORDER BY number"))),
        entries=np.fromiter(db.execute("SELECT * FROM entries"), ENTRY),
        events=read_events(db),
        readings=readings,
        points=points,
    )


def check(db: sqlite3.Connection) -> None:
    """Raise ValueError, or a decoding error, if a record is not as it was written."""
    snapshot = read_snapshot(db)
    if any(isinstance(field, str | bytes) for span in snapshot.spans for field in span):
        raise ValueError("the ledger has an impossible span")
    limits = {"span": len(snapshot.spans), "situation": len(snapshot.situations), "seconds": 1e12, "km": 1e12}
    for column, limit in limits.items():
        values = snapshot.entries[column]
        if not ((values >= 0) & (values < limit)).all():
            raise ValueError("the ledger has an impossible entry")
    documents = "SELECT growth FROM points UNION ALL SELECT payload FROM outbox"
    for (text,) in db.execute(f"{documents} UNION ALL SELECT value FROM settings WHERE key = 'profile'"):
        msgspec.json.decode(text, type=dict)


def read_checkpoint(db: sqlite3.Connection) -> Checkpoint:
    [(text,)] = db.execute("SELECT memory FROM head")  # the checkpoint's column, as format 1 named it
    return msgspec.json.decode(text, type=Checkpoint)


def read_events(db: sqlite3.Connection) -> list[Event[Command]]:
    rows = db.execute("SELECT number, span, time, command, immediate FROM events ORDER BY number")
    return [Event(number, span, time, decode_command(text), bool(flag)) for number, span, time, text, flag in rows]


def last_event(db: sqlite3.Connection) -> int:
    """Return the number of the newest event, or 0 if there is none."""
    return int(db.execute("SELECT coalesce(max(number), 0) FROM events").fetchone()[0])


def add_event(db: sqlite3.Connection, command: Command, time: float, immediate: bool) -> Event[Command]:
    """Store a command as an event, and return the event."""
    [(span,)] = db.execute("SELECT coalesce(max(number), -1) FROM spans")
    db.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", [span, time, _json(command), command.id, immediate])
    return Event(last_event(db), span, time, command, immediate)


def write_checkpoint(db: sqlite3.Connection, checkpoint: Checkpoint) -> None:
    db.execute("UPDATE head SET memory = ?", [_json(checkpoint)])


def write_changes(db: sqlite3.Connection, changes: Changes) -> None:
    """Write what a monitor has changed. The caller holds the transaction."""
    write_checkpoint(db, changes.checkpoint)
    situations = [(number, _json(situation)) for number, situation in changes.situations.items()]
    db.executemany("REPLACE INTO situations VALUES (?, ?)", situations)
    db.executemany("REPLACE INTO spans VALUES (?, ?, ?, ?, ?)", changes.spans.values())
    db.executemany("REPLACE INTO entries VALUES (?, ?, ?, ?)", [key + sums for key, sums in changes.entries.items()])
    db.executemany("INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?)", chain(*changes.readings.values()))
    db.executemany("DELETE FROM readings WHERE part = ? AND clock < ?", changes.expired.items())
    points = [(*point[:-1], _json(point.growth)) for point in changes.points.values()]
    db.executemany("REPLACE INTO points VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", points)


def _json(record: object) -> str:
    return msgspec.json.encode(record).decode()
