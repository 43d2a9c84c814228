"""Telling the depot of services and readings: when they are given on board, and again when it may lack them."""

import sqlite3
from collections.abc import Collection, Iterable

from wearwatch.messages import Reply, Work
from wearwatch.monitor.applied_events import AppliedEvents
from wearwatch.store import settings

ON_RECORD = "It is on record."
ENTRIES_IN_TURN = 3


def changes(before: AppliedEvents, after: AppliedEvents, answered: Collection[str]) -> list[Reply]:
    """Return a message for each entry that is new or newly withdrawn, but for the ids that a reply has told of."""
    known = {entry.key for entry in before.work}
    entries = [entry for entry in after.work if entry.key not in known and entry.id not in answered]
    return [Reply(id=entry.id, applied=True, message=ON_RECORD, work=entry) for entry in entries]


def lacking(events: AppliedEvents, held_keys: Collection[str]) -> list[Reply]:
    """Return a message for each entry that the depot does not hold."""
    return _again(events, (entry for entry in events.work if entry.key not in held_keys))


def next_in_turn(events: AppliedEvents, db: sqlite3.Connection) -> list[Reply]:
    """Return a few entries, going back from the newest and round again. It is for a depot that cannot ask."""
    entries = events.work
    if not entries:
        return []
    end = min(settings.get(db, "work_in_turn") or len(entries), len(entries))
    start = max(end - ENTRIES_IN_TURN, 0)
    settings.put(db, "work_in_turn", start)
    return _again(events, entries[start:end])


def _again(events: AppliedEvents, entries: Iterable[Work]) -> list[Reply]:
    return [
        Reply(id=entry.id, applied=True, message=ON_RECORD, work=entry, life=events.life_ended_by(entry))
        for entry in entries
    ]
