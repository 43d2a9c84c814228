"""Every alert that was ever received."""

from collections.abc import Collection

import msgspec
from sqlalchemy import Connection, select, tuple_

from wearwatch.depot.store.database import insert, origin
from wearwatch.depot.store.schema import alerts
from wearwatch.messages import Alert, Context

_ORDER = alerts.c.listed_at, alerts.c.sequence, alerts.c.number


def add(connection: Connection, alert: Alert, document: bytes, now: float) -> bool:
    """Store an alert, and return True, unless it is there already.

    Vehicles' clocks cannot be trusted, so the list goes by arrival; but a latecomer takes its place by sequence.
    """
    stream = select(alerts.c.listed_at).where(alerts.c.vehicle == alert.vehicle, alerts.c.stream == alert.stream)
    sequence = alerts.c.sequence
    earlier = connection.scalar(stream.where(sequence < alert.sequence).order_by(sequence.desc()).limit(1))
    later = connection.scalar(stream.where(sequence > alert.sequence).order_by(sequence).limit(1))
    listed_at = max(now, earlier or now) if later is None else later
    row = origin(alert) | {"id": alert.id, "listed_at": listed_at, "document": document}
    adding = insert(connection, alerts).on_conflict_do_nothing().returning(alerts.c.number)
    return connection.execute(adding, row).first() is not None


def contexts(connection: Connection, vehicle: str, stream: str, sequences: Collection[int]) -> dict[int, Context]:
    """Return the minute before each of these alerts that has one, by its sequence."""
    query = select(alerts.c.sequence, alerts.c.document).where(
        alerts.c.vehicle == vehicle, alerts.c.stream == stream, alerts.c.sequence.in_(sequences)
    )
    found = {row.sequence: msgspec.json.decode(row.document, type=Alert) for row in connection.execute(query)}
    return {sequence: alert.context for sequence, alert in found.items() if alert.context}


def newest_first(
    connection: Connection, limit: int, vehicle: str | None = None, after: int | None = None
) -> list[tuple[int, bytes]]:
    """Return each alert's number and JSON. `after` is the number of the last one on the page before."""
    query = select(alerts.c.number, alerts.c.document)
    if vehicle is not None:
        query = query.where(alerts.c.vehicle == vehicle)
    if after is not None:
        last = select(*_ORDER).where(alerts.c.number == after).correlate(None).scalar_subquery()
        query = query.where(tuple_(*_ORDER) < last)
    rows = connection.execute(query.order_by(*(column.desc() for column in _ORDER)).limit(limit))
    return [(number, document) for number, document in rows]
