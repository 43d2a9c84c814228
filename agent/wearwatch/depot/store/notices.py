"""The notices that wait to be sent. Each destination has its own copy, kept until it has gone there."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from wearwatch.depot.notifications.notices import Notice
from wearwatch.depot.store.schema import destinations, notices
from wearwatch.messages import LEVELS


class Waiting(NamedTuple):
    number: int
    queued_at: float
    notice: Notice


def add(connection: Connection, new: Sequence[Notice], now: float) -> None:
    """Queue each notice for the destinations that want its level, and were turned on before it happened."""
    if not new:
        return
    query = select(destinations.c.key, destinations.c.level, destinations.c.since)
    rows = []
    for key, level, since in connection.execute(query.where(destinations.c.since.is_not(None))):
        unwanted = LEVELS[: LEVELS.index(level)]
        rows += [_row(key, one, now) for one in new if one.subject not in unwanted and one.happened_at >= since]
    if rows:
        connection.execute(notices.insert(), rows)


def replace(connection: Connection, key: str, notice: Notice) -> None:
    """Queue a notice in place of any on its subject that still waits. One with no text only removes those."""
    connection.execute(notices.delete().where(notices.c.destination == key, notices.c.subject == notice.subject))
    if notice.text:
        connection.execute(notices.insert(), _row(key, notice, notice.happened_at))


def waiting_for(connection: Connection, key: str) -> list[Waiting]:
    """Return a destination's notices, oldest first."""
    rows = connection.execute(select(notices).where(notices.c.destination == key).order_by(notices.c.number))
    return [Waiting(row.number, row.at, Notice(row.subject, row.vehicle, row.text, row.at)) for row in rows]


def remove(connection: Connection, sent: Sequence[Waiting]) -> None:
    # The time counts too, as SQLite gives a replaced notice's number to the next.
    same = notices.c.number == bindparam("n"), notices.c.at == bindparam("queued_at")
    connection.execute(notices.delete().where(*same), [{"n": one.number, "queued_at": one.queued_at} for one in sent])


def _row(key: str, notice: Notice, now: float) -> dict[str, object]:
    text = notice.text.replace("\0", " ")  # which PostgreSQL cannot hold
    return {"destination": key, "at": now, "subject": notice.subject, "vehicle": notice.vehicle, "text": text}
