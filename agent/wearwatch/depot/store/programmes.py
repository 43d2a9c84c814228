"""Each group's service programme."""

import msgspec
from sqlalchemy import Connection, select

from wearwatch.depot.store.database import insert
from wearwatch.depot.store.schema import programmes
from wearwatch.messages import Programme


class GroupProgramme(msgspec.Struct, frozen=True):
    """A programme, and who sent it when."""

    programme: Programme
    at: float
    by: str | None = None


_decode = msgspec.json.Decoder(GroupProgramme).decode


def every(connection: Connection) -> dict[str, GroupProgramme]:
    return {group: _decode(document) for group, document in connection.execute(select(programmes))}


def one(connection: Connection, group: str) -> GroupProgramme | None:
    document = connection.scalar(select(programmes.c.document).where(programmes.c.group_name == group))
    return _decode(document) if document else None


def of_group(connection: Connection, group: str) -> Programme:
    """Return a group's programme, which is empty if none was ever sent."""
    found = one(connection, group)
    return found.programme if found else Programme()


def put(connection: Connection, group: str, programme: GroupProgramme) -> None:
    row = {"document": msgspec.json.encode(programme)}
    statement = insert(connection, programmes).values(group_name=group, **row)
    connection.execute(statement.on_conflict_do_update(index_elements=[programmes.c.group_name], set_=row))
