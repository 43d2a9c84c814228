"""The register's lists, and moving a vehicle's rows to another id."""

from collections.abc import Collection

import msgspec
from sqlalchemy import Connection, Table, UniqueConstraint, bindparam, exists, func, select

from wearwatch.depot.store import schema
from wearwatch.depot.store.database import insert
from wearwatch.depot.store.schema import aliases, vehicles
from wearwatch.depot.store.vehicles import by_id, matching
from wearwatch.depot.vehicle_state import Vehicle


def listed(connection: Connection, search: str, group: str | None, retired: bool, rows: slice) -> list[Vehicle]:
    """Return these rows of the register, in order of id."""
    ids = found_ids(connection, search, group, retired)[rows]
    found = by_id(connection, ids)
    return [found[id] for id in ids if id in found]


def found_ids(connection: Connection, search: str, group: str | None, retired: bool) -> list[str]:
    """Return the ids that a search finds in one group, or in all, in order."""
    query = select(vehicles.c.id).where(vehicles.c.retired == retired, *matching(search))
    if group is not None:
        query = query.where(vehicles.c.group_name == group)
    return list(connection.scalars(query.order_by(vehicles.c.id)))


def group_sizes(connection: Connection) -> dict[str, int]:
    """Return how many vehicles in service each group has, by name. Those in no group are under ""."""
    query = select(vehicles.c.group_name, func.count()).where(~vehicles.c.retired).group_by(vehicles.c.group_name)
    return dict(sorted(connection.execute(query)))


def reporting_ids(connection: Connection) -> set[str]:
    """Return the vehicles whose boards have sent a report."""
    return set(connection.scalars(select(vehicles.c.id).where(vehicles.c.reported, ~vehicles.c.boardless)))


def retired_count(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(vehicles.c.retired)).scalar_one()


def sharing_a_state(connection: Connection) -> list[list[str]]:
    """Return the sets of ids that one state file has been heard under, each with the last heard at its end."""
    in_service = select(vehicles.c.id, vehicles.c.stream).where(~vehicles.c.retired)
    shared = select(vehicles.c.stream).where(vehicles.c.stream != "").group_by(vehicles.c.stream)
    query = in_service.where(vehicles.c.stream.in_(shared.having(func.count() > 1).correlate(None)))
    by_stream: dict[str, list[str]] = {}
    for id, stream in connection.execute(query.order_by(vehicles.c.heard_at, vehicles.c.id)):
        by_stream.setdefault(stream, []).append(id)
    return [ids for ids in by_stream.values() if len(ids) > 1]


def present_ids(connection: Connection, ids: Collection[str] | None = None) -> dict[str, str]:
    """Return the vehicle that each earlier id now stands for: of these ids, or of all."""
    query = select(aliases) if ids is None else select(aliases).where(aliases.c.id.in_(ids))
    return dict(connection.execute(query).all())


def earlier_ids(connection: Connection, id: str) -> list[str]:
    return list(connection.scalars(select(aliases.c.id).where(aliases.c.vehicle == id).order_by(aliases.c.id)))


def release(connection: Connection, id: str) -> None:
    """Let an earlier id be another vehicle's."""
    connection.execute(aliases.delete().where(aliases.c.id == id))


def hold_off_messages(connection: Connection) -> None:
    """Keep other processes from storing messages under an id while it changes hands. SQLite has one writer anyway."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"LOCK TABLE {aliases.name}")


def move(connection: Connection, old: str, new: str) -> None:
    """Move every table's rows to the new id, and remove the old vehicle. Where both have a row, the new one stays."""
    for table in _tables_by_vehicle():
        other = table.alias()
        for key in _keys_with_vehicle(table):
            taken = exists().where(other.c.vehicle == new, *(other.c[name] == table.c[name] for name in key))
            connection.execute(table.delete().where(table.c.vehicle == old, taken))
        connection.execute(table.update().where(table.c.vehicle == old).values(vehicle=new))
    for table in schema.alerts, schema.lives:
        _rename_in_documents(connection, table, new)
    connection.execute(vehicles.delete().where(vehicles.c.id == old))
    release(connection, new)
    connection.execute(insert(connection, aliases).on_conflict_do_nothing(), {"id": old, "vehicle": new})


def remove(connection: Connection, id: str) -> None:
    """Remove a vehicle that has no history, with whatever waits for it."""
    for table in schema.deliveries, aliases:
        connection.execute(table.delete().where(table.c.vehicle == id))
    connection.execute(vehicles.delete().where(vehicles.c.id == id))


def with_vehicle(document: bytes | msgspec.Raw, id: str) -> bytes:
    """Return a message's JSON with this vehicle named in it."""
    fields: dict[str, object] = dict(msgspec.json.decode(document, type=dict[str, msgspec.Raw]))
    return msgspec.json.encode(fields | {"vehicle": id})


def _tables_by_vehicle() -> list[Table]:
    return [table for table in schema.metadata.sorted_tables if "vehicle" in table.c]


def _keys_with_vehicle(table: Table) -> list[set[str]]:
    """Return the other columns of each unique key that the vehicle is a part of."""
    keys = [table.primary_key, *(one for one in table.constraints if isinstance(one, UniqueConstraint))]
    return [set(key.columns.keys()) - {"vehicle"} for key in keys if "vehicle" in key.columns]


def _rename_in_documents(connection: Connection, table: Table, id: str) -> None:
    stored = connection.execute(select(table.c.id, table.c.document).where(table.c.vehicle == id))
    rows = [{"key": key, "document": with_vehicle(document, id)} for key, document in stored]
    if rows:
        connection.execute(table.update().where(table.c.vehicle == id, table.c.id == bindparam("key")), rows)
