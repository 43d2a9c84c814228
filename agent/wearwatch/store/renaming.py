"""Moving a part's history to its new name."""

import sqlite3

import msgspec
from msgspec.structs import replace

from wearwatch.monitor.records import Checkpoint, Situation
from wearwatch.store import monitor_records


def has_history(db: sqlite3.Connection, part: str) -> bool:
    """Return whether the state holds anything under this name."""
    checkpoint = monitor_records.read_checkpoint(db)
    return (
        part in checkpoint.parts
        or any(part in situation.running for situation in _situations(db).values())
        or any(event.command.part == part for event in monitor_records.read_events(db))
        or db.execute("SELECT 1 FROM points WHERE part = ?", [part]).fetchone() is not None
    )


def rename_part(db: sqlite3.Connection, old: str, new: str) -> None:
    """Move all that is held under `old` to before whatever `new` has gathered. The caller holds the transaction."""
    for number, situation in _situations(db).items():
        if old in situation.running:
            running = tuple(dict.fromkeys(new if name == old else name for name in situation.running))
            text = msgspec.json.encode(replace(situation, running=running)).decode()
            db.execute("UPDATE situations SET situation = ? WHERE number = ?", [text, number])
    for event in monitor_records.read_events(db):
        if event.command.part == old:
            text = msgspec.json.encode(replace(event.command, part=new)).decode()
            db.execute("UPDATE events SET command = ? WHERE number = ?", [text, event.number])
    _move_wear_records(db, old, new)
    checkpoint = monitor_records.read_checkpoint(db)
    _move_levels(checkpoint, old, new)
    monitor_records.write_checkpoint(db, checkpoint)


def _situations(db: sqlite3.Connection) -> dict[int, Situation]:
    return {
        number: msgspec.json.decode(text, type=Situation) for number, text in db.execute("SELECT * FROM situations")
    }


def _move_wear_records(db: sqlite3.Connection, old: str, new: str) -> None:
    """Move the readings and points. Those under the new name were counted from zero, and now follow the old ones."""
    [(clock,)] = db.execute("SELECT coalesce(max(clock), 0) FROM readings WHERE part = ?", [old])
    db.execute("UPDATE readings SET clock = clock + ? WHERE part = ?", [clock, new])
    db.execute("UPDATE readings SET part = ? WHERE part = ?", [new, old])
    [(count, hours)] = db.execute("SELECT max(number) + 1, max(hours) FROM points WHERE part = ?", [old])
    if count:
        following = "UPDATE points SET part = ?, number = number + ?, hours = hours + ? WHERE part = ?"
        db.execute(following, [old, count, hours, new])
        db.execute("UPDATE points SET part = ? WHERE part = ?", [new, old])


def _move_levels(checkpoint: Checkpoint, old: str, new: str) -> None:
    if old in checkpoint.parts:
        checkpoint.parts[new] = checkpoint.parts.pop(old)
    if old in checkpoint.evidence:
        checkpoint.evidence[new] = checkpoint.evidence[old]
    checkpoint.renamed.append(new)
