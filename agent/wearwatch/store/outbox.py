"""Messages that the broker has not yet accepted."""

import sqlite3
import uuid
from collections.abc import Collection

import msgspec

from wearwatch.messages import Alert, Life, Message, OutboxEntry, Reply, Report, Setup, compact
from wearwatch.store.schema import transaction

MAX_MESSAGES = 10_000  # of each kind; years of alerts
BATCH_SIZE = 50  # of each kind, so that a kind that the broker refuses cannot hold up the others
LEAVES: dict[type[Message], str] = {Alert: "alert", Reply: "reply", Life: "life", Setup: "setup", Report: "state"}
NEWEST_ONLY = ("state", "setup")


def position(db: sqlite3.Connection) -> tuple[int, str]:
    """Return the latest sequence number, and the stream that it counts in."""
    [(sequence, stream)] = db.execute("SELECT sequence, value FROM head, settings WHERE key = 'stream'")
    return sequence, stream


def put(db: sqlite3.Connection, message: Message) -> int:
    """Number the message and queue it. Return how many older ones had to be dropped to make room."""
    leaf = LEAVES[type(message)]
    db.execute("UPDATE head SET sequence = sequence + 1")
    message.sequence, message.stream = position(db)
    if isinstance(message, Alert):
        message.id = message.id or uuid.uuid4().hex  # not the sequence, which a restored backup could repeat
    db.execute("INSERT INTO outbox VALUES (?, ?, ?)", [message.sequence, leaf, compact(message).decode()])
    capacity = 1 if leaf in NEWEST_ONLY else MAX_MESSAGES
    oldest = "SELECT sequence FROM outbox WHERE leaf = ? ORDER BY sequence DESC LIMIT -1 OFFSET ?"
    dropped = db.execute(f"DELETE FROM outbox WHERE sequence IN ({oldest})", [leaf, capacity]).rowcount
    return 0 if leaf in NEWEST_ONLY else dropped


def waiting(db: sqlite3.Connection, vehicle: str) -> list[OutboxEntry]:
    """Return the next batch to send: alerts first, and each kind oldest first.

    They go out under the vehicle's current id, which may be newer than they are.
    """
    query = "SELECT sequence, payload FROM outbox WHERE leaf = ? ORDER BY sequence LIMIT ?"
    return [
        OutboxEntry(sequence, leaf, msgspec.json.encode(msgspec.json.decode(payload) | {"vehicle": vehicle}))
        for leaf in LEAVES.values()
        for sequence, payload in db.execute(query, [leaf, BATCH_SIZE]).fetchall()
    ]


def remove(db: sqlite3.Connection, sequences: Collection[int]) -> None:
    with transaction(db):
        db.executemany("DELETE FROM outbox WHERE sequence = ?", [[sequence] for sequence in sequences])


def count_alerts(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT count(*) FROM outbox WHERE leaf = 'alert'").fetchone()[0])


def has_work(db: sqlite3.Connection) -> bool:
    """Return whether a life, or a message about work, is waiting."""
    query = """SELECT 1 FROM outbox WHERE leaf = 'life' OR (leaf = 'reply' AND instr(payload, '"work":{'))"""
    return db.execute(query).fetchone() is not None


def newest(db: sqlite3.Connection) -> int:
    """Return the highest sequence number in the outbox, or 0 if it is empty."""
    return int(db.execute("SELECT coalesce(max(sequence), 0) FROM outbox").fetchone()[0])
