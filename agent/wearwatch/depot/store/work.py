"""Every service and workshop reading that a vehicle has applied or is to apply. `book.py` reads them for people."""

from collections.abc import Sequence

import msgspec
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, select

from wearwatch.depot.store.database import insert
from wearwatch.depot.store.schema import lives, work
from wearwatch.formatting import timestamp
from wearwatch.messages import WORK_DETAILS, Command, Life, RecordCommand, ServiceCommand, Work, entry_key, work_of

_decode = msgspec.json.Decoder(Work).decode


def add(connection: Connection, vehicle: str, entry: Work, *, replacing: bool = True) -> None:
    """Store an applied entry. Unless `replacing`, one that is there is kept. What was withdrawn stays so."""
    stored = _one(connection, vehicle, entry.id)
    if stored:
        withdrawn = stored.withdrawn or entry.withdrawn
        entry = replace(_with_details(entry, stored) if replacing else stored, withdrawn=withdrawn)
    row = _row(entry, "applied")
    statement = insert(connection, work).values(vehicle=vehicle, id=entry.id, **row)
    connection.execute(statement.on_conflict_do_update(index_elements=list(work.primary_key), set_=row))


def add_pending(
    connection: Connection, given: Sequence[tuple[str, ServiceCommand | RecordCommand]], now: float
) -> None:
    """Store the work of each vehicle's command, unless it is there and was not refused."""
    rows = []
    for vehicle, command in given:
        row = _row(work_of(command, command.at or timestamp(now)), "pending")
        rows.append(row | {"vehicle": vehicle, "id": command.id, "undated": command.at is None})
    if rows:
        statement = insert(connection, work)
        anew = {name: statement.excluded[name] for name in rows[0]}
        was_refused = work.c.state == "refused"
        key = list(work.primary_key)
        connection.execute(statement.on_conflict_do_update(index_elements=key, set_=anew, where=was_refused), rows)


def unrefused_keys(connection: Connection, vehicle_ids: Sequence[str]) -> set[tuple[str, str]]:
    """Return the vehicle and id of each of these vehicles' entries, but for the refused."""
    query = select(work.c.vehicle, work.c.id).where(work.c.vehicle.in_(vehicle_ids), work.c.state != "refused")
    return {(vehicle, id) for vehicle, id in connection.execute(query)}


def refuse(connection: Connection, vehicle: str, id: str) -> None:
    connection.execute(work.update().where(*_own(vehicle, id), work.c.state == "pending").values(state="refused"))


def drop_pending(connection: Connection, vehicle: str, id: str) -> None:
    connection.execute(work.delete().where(*_own(vehicle, id), work.c.state != "applied"))


def add_command(connection: Connection, vehicle: str, command: Command, given_at: float) -> None:
    """Store the work of a command that the vehicle has applied, with any details that it was not sent."""
    if command.undo:
        stored = _one(connection, vehicle, command.target or "")
        if stored:
            add(connection, vehicle, replace(stored, withdrawn=True))
    elif isinstance(command, ServiceCommand | RecordCommand):
        add(connection, vehicle, work_of(command, command.at or timestamp(given_at)), replacing=bool(command.at))


def add_life(connection: Connection, vehicle: str, life: Life, ended_at: float) -> None:
    """Store the service that ended a life. The first release tells of its own services in no other way."""
    details = {name: getattr(life, name) for name in WORK_DETAILS}
    entry = Work(id=life.id, action="service", part=life.part, at=timestamp(ended_at), failed=life.failed, **details)
    stored = _one(connection, vehicle, life.id, work.c.undated)
    if stored:  # only the vehicle can tell when its meter read that
        entry = replace(stored, at=entry.at)
    add(connection, vehicle, replace(entry, withdrawn=life.withdrawn), replacing=stored is not None)


def of_vehicle(connection: Connection, vehicle: str) -> list[Work]:
    """Return the work that a vehicle has applied, withdrawn too, earliest first."""
    query = select(work.c.document).where(work.c.vehicle == vehicle, work.c.state == "applied")
    query = query.order_by(work.c.at, work.c.id)
    return list(map(_decode, connection.scalars(query)))


def held_keys(connection: Connection, vehicle: str) -> tuple[list[str], list[str]]:
    """Return the keys of the work that is held whole, and those that withdrawn work had before.

    A service is whole only with the life that it ended.
    """
    ended = set(connection.scalars(select(lives.c.id).where(lives.c.vehicle == vehicle)))
    entries = of_vehicle(connection, vehicle)
    whole = [entry for entry in entries if entry.withdrawn or entry.action != "service" or entry.id in ended]
    former = [entry_key(entry.id, withdrawn=False) for entry in entries if entry.withdrawn]
    return [entry.key for entry in whole], former


def _one(connection: Connection, vehicle: str, id: str, *conditions: ColumnElement[bool]) -> Work | None:
    document = connection.scalar(select(work.c.document).where(*_own(vehicle, id), *conditions))
    return _decode(document) if document else None


def _own(vehicle: str, id: str) -> list[ColumnElement[bool]]:
    return [work.c.vehicle == vehicle, work.c.id == id]


def _row(entry: Work, state: str) -> dict[str, object]:
    columns = {"at": entry.time, "part": entry.part, "cost": entry.cost, "withdrawn": entry.withdrawn, "state": state}
    return columns | {"document": msgspec.json.encode(entry)}


def _with_details(entry: Work, stored: Work) -> Work:
    """Return the entry with the details that only the stored one has."""
    return replace(entry, **{name: getattr(stored, name) for name in WORK_DETAILS if getattr(entry, name) is None})
