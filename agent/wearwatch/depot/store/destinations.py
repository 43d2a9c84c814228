"""How sending to each destination stands. Its URL is never stored."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Update, func, select

from wearwatch.depot.store.database import insert
from wearwatch.depot.store.schema import depot, destinations, notices
from wearwatch.messages import Level

HOLD_SECONDS = 40  # after which another process takes over a message whose sender has died


class Entry(NamedTuple):
    """A destination as the notify file gives it."""

    key: str
    line: int
    service: str
    level: Level


class State(NamedTuple):
    """A destination's row, and what waits for it."""

    key: str
    line: int
    service: str
    level: Level
    since: float | None
    listed_at: float
    send_at: float
    held_until: float
    turn: int
    failures: int
    problem: str | None
    sent_at: float | None
    waiting: int
    has_test: bool


def every(connection: Connection) -> list[State]:
    own = notices.c.destination == destinations.c.key
    waiting = select(func.count()).where(own).scalar_subquery()
    has_test = select(notices.c.number).where(own, notices.c.subject == "test").exists()
    query = select(*(destinations.c[name] for name in State._fields[:-2]), waiting, has_test)
    return [State._make(row) for row in connection.execute(query.order_by(destinations.c.line, destinations.c.key))]


def failing(connection: Connection) -> list[str]:
    """Return the services of the destinations to which the last message did not go."""
    query = select(destinations.c.service).where(destinations.c.since.is_not(None), destinations.c.failures > 0)
    return sorted(set(connection.scalars(query)))


def replace_all(connection: Connection, entries: Sequence[Entry], now: float) -> int:
    """Make these the only destinations, and return how many waiting notices that drops.

    A new URL takes over the notices of one of the same service that has gone: it is likely that one, corrected.
    """
    connection.execute(select(depot.c.name).with_for_update())  # processes that start together take turns
    stored = {state.key: state for state in every(connection)}
    added = [entry for entry in entries if entry.key not in stored]
    dropped = 0
    for key in sorted(stored.keys() - {entry.key for entry in entries}):
        heirs = [entry for entry in added if entry.service == stored[key].service]
        own = notices.c.destination == key
        if heirs:
            heir = min(heirs, key=lambda entry: abs(entry.line - stored[key].line))
            added.remove(heir)
            connection.execute(notices.update().where(own).values(destination=heir.key))
        else:
            dropped += connection.execute(notices.delete().where(own)).rowcount
        connection.execute(destinations.delete().where(destinations.c.key == key))
    turn_on(connection, entries, now)
    return dropped


def turn_on(connection: Connection, entries: Sequence[Entry], now: float) -> None:
    """Have notices queued for these destinations from now on, and have any that wait tried at once."""
    for entry in sorted(entries):
        connection.execute(insert(connection, destinations).on_conflict_do_nothing(), entry._asdict())
        connection.execute(_update(entry.key).values(send_at=0, **entry._asdict()))
        connection.execute(_update(entry.key).where(destinations.c.since.is_(None)).values(since=now, listed_at=now))


def turn_off(connection: Connection) -> None:
    """Have no more notices queued. Those that wait are kept."""
    connection.execute(destinations.update().values(since=None))


def hold(connection: Connection, state: State, now: float) -> bool:
    """Take the sole right to send to a destination. Return False if anybody has taken it since `state` was read."""
    unchanged = destinations.c.turn == state.turn, destinations.c.held_until <= now
    taking = _update(state.key).where(*unchanged).values(held_until=now + HOLD_SECONDS, turn=state.turn + 1)
    return bool(connection.execute(taking).rowcount)


def keep_holding(connection: Connection, key: str, now: float) -> None:
    connection.execute(_update(key).where(destinations.c.held_until > 0).values(held_until=now + HOLD_SECONDS))


def note_success(connection: Connection, key: str, now: float, send_at: float) -> None:
    connection.execute(_release(key, send_at).values(failures=0, problem=None, sent_at=now))


def note_failure(connection: Connection, key: str, problem: str, send_at: float) -> None:
    connection.execute(_release(key, send_at).values(failures=destinations.c.failures + 1, problem=problem))


def take_morning(connection: Connection, key: str, hour: float) -> bool:
    """Mark a destination as given the list of this hour. Return False if it had been."""
    return bool(connection.execute(_update(key).where(destinations.c.listed_at < hour).values(listed_at=hour)).rowcount)


def _release(key: str, send_at: float) -> Update:
    return _update(key).values(held_until=0, send_at=send_at, turn=destinations.c.turn + 1)


def _update(key: str) -> Update:
    return destinations.update().where(destinations.c.key == key)
