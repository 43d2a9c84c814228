"""Finished lives."""

from dataclasses import dataclass

import msgspec
from sqlalchemy import Connection, select

from wearwatch.depot.message_validation import plausible_time
from wearwatch.depot.store.database import insert_newer, origin
from wearwatch.depot.store.schema import lives
from wearwatch.messages import Life

_decode = msgspec.json.Decoder(Life).decode


@dataclass(frozen=True)
class FinishedLife:
    """A life, and when it ended."""

    at: float
    life: Life


def add(connection: Connection, life: Life, document: bytes, now: float) -> None:
    row = origin(life) | {"id": life.id, "ended_at": plausible_time(life, now), "part": life.part, "document": document}
    connection.execute(insert_newer(connection, lives, "ended_at"), row)


def of_vehicle(connection: Connection, vehicle: str) -> list[FinishedLife]:
    """Return a vehicle's finished lives, withdrawn ones too."""
    rows = connection.execute(select(lives.c.ended_at, lives.c.document).where(lives.c.vehicle == vehicle))
    return [FinishedLife(at, _decode(document)) for at, document in rows]


def of_part(connection: Connection, part: str) -> list[Life]:
    """Return a part's finished lives that are not withdrawn, newest first."""
    query = select(lives.c.document).where(lives.c.part == part)
    documents = connection.scalars(query.order_by(lives.c.ended_at.desc(), lives.c.vehicle, lives.c.id))
    return [life for life in map(_decode, documents) if not life.withdrawn]
