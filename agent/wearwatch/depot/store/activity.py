"""Who changed what at the depot, and when."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from wearwatch.depot.store.schema import activity


class Change(NamedTuple):
    at: float
    who: str
    what: str
    vehicle: str | None = None


def add(connection: Connection, change: Change) -> None:
    connection.execute(activity.insert(), change._asdict())


def newest_first(connection: Connection, vehicle: str | None, rows: slice) -> list[Change]:
    query = select(*(activity.c[name] for name in Change._fields)).order_by(activity.c.number.desc())
    if vehicle is not None:
        query = query.where(activity.c.vehicle == vehicle)
    return [Change(*row) for row in connection.execute(query.slice(rows.start, rows.stop))]
