"""Finished lives."""

from collections.abc import Iterator
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, select

from wearwatch.depot.message_validation import plausible_time
from wearwatch.depot.store.database import insert_newer, origin
from wearwatch.depot.store.schema import lives
from wearwatch.messages import Life

ROUNDING = 0.001

_decode = msgspec.json.Decoder(Life).decode


@dataclass(frozen=True)
class FinishedLife:
    """A life, and when it ended."""

    at: float
    life: Life


def add(connection: Connection, life: Life, document: bytes, now: float) -> None:
    """Store a life. Another state file's account of a known life is taken only if it knows as much."""
    own = lives.c.vehicle == life.vehicle, lives.c.id == life.id
    stored = connection.execute(select(lives.c.stream, lives.c.document).where(*own)).first()
    if stored and not life.withdrawn:
        known = _decode(stored.document)
        if stored.stream != life.stream and (known.withdrawn or _knows_less(life, known)):
            return
        if known.curve and not life.curve:  # a board that was sent its history back has no curves
            document = msgspec.json.encode(replace(life, curve=known.curve))
    row = origin(life) | {"id": life.id, "ended_at": plausible_time(life, now), "part": life.part, "document": document}
    connection.execute(insert_newer(connection, lives, "ended_at"), row)


def _knows_less(life: Life, known: Life) -> bool:
    hours, known_hours = (sum(exposure.hours for exposure in one.exposure) for one in (life, known))
    return hours < known_hours * (1 - ROUNDING) or (known.age_known and not life.age_known)


def every(connection: Connection) -> Iterator[FinishedLife]:
    rows = connection.execute(select(lives.c.ended_at, lives.c.document)).all()
    return (FinishedLife(at, _decode(document)) for at, document in rows)


def of_vehicle(connection: Connection, vehicle: str, but_stream: str | None = None) -> list[FinishedLife]:
    """Return a vehicle's finished lives, withdrawn ones too, less those that `but_stream` told of."""
    query = select(lives.c.ended_at, lives.c.document).where(lives.c.vehicle == vehicle, lives.c.stream != but_stream)
    return [FinishedLife(at, _decode(document)) for at, document in connection.execute(query)]


def of_part(connection: Connection, part: str) -> list[Life]:
    """Return a part's finished lives that are not withdrawn, newest first."""
    query = select(lives.c.document).where(lives.c.part == part)
    documents = connection.scalars(query.order_by(lives.c.ended_at.desc(), lives.c.vehicle, lives.c.id))
    return [life for life in map(_decode, documents) if not life.withdrawn]
