"""Every service and workshop reading that a vehicle has applied, wherever it was given."""

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, select, tuple_

from wearwatch.depot.store.database import insert
from wearwatch.depot.store.schema import lives, work
from wearwatch.formatting import timestamp
from wearwatch.messages import WORK_DETAILS, Command, Life, RecordCommand, ServiceCommand, Work, entry_key, work_of

_decode = msgspec.json.Decoder(Work).decode


def add(connection: Connection, vehicle: str, entry: Work, *, replacing: bool = True) -> None:
    """Store an entry. Unless `replacing`, one that is there is kept. Either way, what was withdrawn stays so."""
    stored = _one(connection, vehicle, entry.id)
    if stored:
        withdrawn = stored.withdrawn or entry.withdrawn
        entry = replace(_with_details(entry, stored) if replacing else stored, withdrawn=withdrawn)
    row = {"at": entry.time, "withdrawn": entry.withdrawn, "document": msgspec.json.encode(entry)}
    statement = insert(connection, work).values(vehicle=vehicle, id=entry.id, **row)
    connection.execute(statement.on_conflict_do_update(index_elements=list(work.primary_key), set_=row))


def add_command(connection: Connection, vehicle: str, command: Command, given_at: float) -> None:
    """Store the work of a command that the vehicle has applied, with any details that it was not sent."""
    if command.undo:
        stored = _one(connection, vehicle, command.target or "")
        if stored:
            add(connection, vehicle, replace(stored, withdrawn=True))
    elif isinstance(command, ServiceCommand | RecordCommand):
        add(connection, vehicle, work_of(command, command.at or timestamp(given_at)))


def add_life(connection: Connection, vehicle: str, life: Life, ended_at: float) -> None:
    """Store the service that ended a life. The first release tells of its own services in no other way."""
    details = {name: getattr(life, name) for name in WORK_DETAILS}
    entry = Work(id=life.id, action="service", part=life.part, at=timestamp(ended_at), failed=life.failed, **details)
    add(connection, vehicle, replace(entry, withdrawn=life.withdrawn), replacing=False)


def of_vehicle(connection: Connection, vehicle: str) -> list[Work]:
    """Return a vehicle's work, withdrawn too, earliest first."""
    query = select(work.c.document).where(work.c.vehicle == vehicle).order_by(work.c.at, work.c.id)
    return list(map(_decode, connection.scalars(query)))


def standing(
    connection: Connection, limit: int, vehicle: str | None = None, after: tuple[str, str] = ("", "")
) -> list[tuple[str, Work]]:
    """Return work that is not withdrawn, each with its vehicle. It goes by vehicle and id, from past those `after`."""
    key = work.c.vehicle, work.c.id
    query = select(work.c.vehicle, work.c.document).where(~work.c.withdrawn, tuple_(*key) > after)
    if vehicle is not None:
        query = query.where(work.c.vehicle == vehicle)
    return [(id, _decode(document)) for id, document in connection.execute(query.order_by(*key).limit(limit))]


def held_keys(connection: Connection, vehicle: str) -> tuple[list[str], list[str]]:
    """Return the keys of the work that is held whole, and those that withdrawn work had before.

    A service is whole only with the life that it ended.
    """
    ended = set(connection.scalars(select(lives.c.id).where(lives.c.vehicle == vehicle)))
    entries = of_vehicle(connection, vehicle)
    whole = [entry for entry in entries if entry.withdrawn or entry.action != "service" or entry.id in ended]
    former = [entry_key(entry.id, withdrawn=False) for entry in entries if entry.withdrawn]
    return [entry.key for entry in whole], former


def _one(connection: Connection, vehicle: str, id: str) -> Work | None:
    document = connection.scalar(select(work.c.document).where(work.c.vehicle == vehicle, work.c.id == id))
    return _decode(document) if document else None


def _with_details(entry: Work, stored: Work) -> Work:
    """Return the entry with the details that only the stored one has."""
    return replace(entry, **{name: getattr(stored, name) for name in WORK_DETAILS if getattr(entry, name) is None})
