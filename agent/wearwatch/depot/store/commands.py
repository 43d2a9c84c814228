"""Commands for vehicles. The broker keeps none for a vehicle that is away, so each waits here until its reply comes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, Update, func, select

from wearwatch.depot.store.database import Store, insert
from wearwatch.depot.store.schema import commands, deliveries, history, vehicles
from wearwatch.depot.store.vehicles import by_id
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.formatting import timestamp
from wearwatch.messages import (
    WORK_DETAILS,
    Command,
    ModelCommand,
    ProgrammeCommand,
    Reply,
    ServiceCommand,
    decode_command,
)
from wearwatch.monitor.work_time import parse_time
from wearwatch.sources.book_commands import BOOK_ID_PREFIX

RESEND_SECONDS = 60
NEVER = 1e18
MAX_VEHICLES_AT_ONCE = 200


_pending = deliveries.c.send_at.is_not(None)


@dataclass(frozen=True)
class Delivery:
    """A command for one vehicle, when it was given, and the reply if that has come."""

    vehicle: str
    at: float
    command: Command
    reply: Reply | None


def add(connection: Connection, vehicle_ids: Iterable[str], command: Command, now: float) -> None:
    """Queue a command for these vehicles. A known id is left out, so a form sent twice counts once."""
    rows = [{"vehicle": vehicle, "command": command.id, "send_at": 0.0} for vehicle in vehicle_ids]
    if not rows:
        return
    connection.execute(insert(connection, commands).on_conflict_do_nothing(), _row(command, now))
    connection.execute(insert(connection, deliveries).on_conflict_do_nothing(), rows)


def add_each(connection: Connection, given: Sequence[tuple[str, Command]], now: float) -> None:
    """Queue a command of its own for each vehicle, in this order. One that has been answered is asked again."""
    if not given:
        return
    rows = [_row(command, now) for _, command in given]
    connection.execute(insert(connection, commands).on_conflict_do_nothing(), rows)
    own = [
        {"vehicle": vehicle, "command": command.id, "send_at": 0.0, "reply": None, "document": row["document"]}
        for (vehicle, command), row in zip(given, rows, strict=True)
    ]
    statement = insert(connection, deliveries)
    anew = {name: statement.excluded[name] for name in ("send_at", "reply", "document")}
    connection.execute(statement.on_conflict_do_update(index_elements=["vehicle", "command"], set_=anew), own)


def drop(connection: Connection, vehicle: str, id: str) -> None:
    connection.execute(deliveries.delete().where(deliveries.c.vehicle == vehicle, deliveries.c.command == id))


def drop_pending(connection: Connection, vehicle_ids: Sequence[str], action: str) -> None:
    """Take back these vehicles' unanswered commands of one action."""
    of_action = select(commands.c.id).where(commands.c.id == deliveries.c.command, commands.c.action == action)
    if vehicle_ids:
        own = deliveries.c.vehicle.in_(vehicle_ids)
        connection.execute(deliveries.delete().where(own, _pending, of_action.exists()))


def add_reply(connection: Connection, reply: Reply, document: bytes) -> Delivery | None:
    """Store the reply to a pending command and return its delivery, or None if no such command waits."""
    own = (deliveries.c.vehicle == reply.vehicle) & (deliveries.c.command == reply.id)
    if not connection.execute(deliveries.update().where(own, _pending).values(reply=document, send_at=None)).rowcount:
        return None
    return _deliveries_where(connection, own)[0]


def of_work(connection: Connection) -> list[Delivery]:
    """Return every service and reading that has been given, oldest first."""
    return _deliveries_where(connection, deliveries.c.command.in_(_of_actions("service", "record")))


def send_again(connection: Connection, vehicle_ids: list[str]) -> None:
    """Make these vehicles' unanswered commands due at once."""
    if vehicle_ids:
        connection.execute(_reschedule(vehicle_ids, 0.0))


def hold_until_heard(connection: Connection, vehicle_ids: list[str]) -> None:
    """Keep these vehicles' commands out of the search for due ones, until `send_again`."""
    if vehicle_ids:
        connection.execute(_reschedule(vehicle_ids, NEVER))


def take_due(store: Store, now: float) -> list[tuple[str, bytes]]:
    """Return the vehicles and payloads to publish now, and schedule their resending.

    Each vehicle gets all that it has not answered, in order, in case one was lost.
    """
    waiting = select(deliveries.c.vehicle).where(deliveries.c.send_at <= now)
    due = select(vehicles.c.id).where(vehicles.c.id.in_(waiting), vehicles.c.listening)
    due = due.order_by(vehicles.c.id).limit(MAX_VEHICLES_AT_ONCE)
    with store.reading() as connection:
        if connection.scalar(due) is None:
            return []
    with store.writing() as connection:
        ids = list(connection.scalars(due.with_for_update()))
        connection.execute(_reschedule(ids, now + RESEND_SECONDS))
        fleet = by_id(connection, ids)
        document = func.coalesce(deliveries.c.document, commands.c.document)
        query = select(deliveries.c.vehicle, document).select_from(deliveries.join(commands))
        order = commands.c.action != "programme", deliveries.c.number  # it may add a part that work is done on
        rows = connection.execute(query.where(deliveries.c.vehicle.in_(ids), _pending).order_by(*order))
        earliest = {id: placeable_from(connection, vehicle) for id, vehicle in fleet.items()}
        return [
            (fleet[id].board_id or id, _payload(document, fleet[id], now))
            for id, document in rows.all()
            if earliest[id] is None or not waits_for_upgrade(decode_command(document), earliest[id])
        ]


def placeable_from(connection: Connection, vehicle: Vehicle) -> float | None:
    """Return the time before which this vehicle would misplace a book's services, or None if it can place any.

    An agent of 0.1 knows no meters, so it would take the part to have been new when the board was first started.
    """
    if vehicle.understands("service", "odometer"):
        return None
    first_seen = connection.scalar(select(func.min(history.c.time)).where(history.c.vehicle == vehicle.id))
    return math.inf if first_seen is None else first_seen


def waits_for_upgrade(command: Command, earliest: float | None) -> bool:
    """Return whether this is a book's service from before `earliest`, which `placeable_from` gives."""
    is_from_book = isinstance(command, ServiceCommand) and command.id.startswith(BOOK_ID_PREFIX)
    return is_from_book and earliest is not None and (parse_time(command.at) or 0.0) < earliest


def of_vehicle(connection: Connection, vehicle: str) -> list[Delivery]:
    """Return a vehicle's commands, oldest first."""
    return _deliveries_where(connection, deliveries.c.vehicle == vehicle)


def refusal(connection: Connection, vehicle: str, id: str) -> str:
    """Return the words with which a vehicle refused a command."""
    reply = connection.scalar(
        select(deliveries.c.reply).where(deliveries.c.vehicle == vehicle, deliveries.c.command == id)
    )
    return msgspec.json.decode(reply, type=Reply).message if reply else ""


def last_models(connection: Connection, part: str) -> list[Delivery]:
    """Return the last model, or withdrawal of one, that each vehicle was given for this part."""
    return _last_of(connection, ModelCommand, part)


def last_programmes(connection: Connection, vehicle: str | None = None) -> list[Delivery]:
    """Return the last programme that each vehicle, or this one, was given."""
    own = [] if vehicle is None else [deliveries.c.vehicle == vehicle]
    return _last_of(connection, ProgrammeCommand, "", *own)


def _last_of(connection: Connection, kind: type[Command], part: str, *own: ColumnElement[bool]) -> list[Delivery]:
    last = select(func.max(deliveries.c.number)).join(commands).group_by(deliveries.c.vehicle).correlate(None)
    last = last.where(commands.c.action == kind.__struct_config__.tag, commands.c.part == part, *own)
    return _deliveries_where(connection, deliveries.c.number.in_(last))


def pending_counts(connection: Connection) -> dict[str, int]:
    """Return how many commands each vehicle has not answered. One with no board owes no answer."""
    with_boards = select(vehicles.c.id).where(~vehicles.c.boardless)
    query = select(deliveries.c.vehicle, func.count()).where(_pending, deliveries.c.vehicle.in_(with_boards))
    return dict(connection.execute(query.group_by(deliveries.c.vehicle)).all())


def _row(command: Command, now: float) -> dict[str, object]:
    document = msgspec.json.encode(command)
    return {"id": command.id, "action": command.action, "part": command.part, "given_at": now, "document": document}


def _payload(document: bytes, vehicle: Vehicle, now: float) -> bytes:
    """Return a command's JSON, less any details of the work for which this vehicle would refuse it.

    The time of sending lets a board with a wrong clock place the work.
    """
    fields = msgspec.json.decode(document, type=dict[str, msgspec.Raw])
    action = msgspec.json.decode(fields["action"])
    if vehicle.understands(action, "sent"):
        fields["sent"] = msgspec.Raw(msgspec.json.encode(timestamp(now)))
    unknown = [name for name in WORK_DETAILS if not vehicle.understands(action, name)]
    return msgspec.json.encode({name: value for name, value in fields.items() if name not in unknown})


def _of_actions(*actions: str) -> Select[str]:
    return select(commands.c.id).where(commands.c.action.in_(actions))


def _reschedule(vehicle_ids: list[str], when: float) -> Update:
    return deliveries.update().where(deliveries.c.vehicle.in_(vehicle_ids), _pending).values(send_at=when)


def _deliveries_where(connection: Connection, condition: ColumnElement[bool]) -> list[Delivery]:
    rows = connection.execute(select(deliveries).where(condition).order_by(deliveries.c.number)).all()
    named = connection.execute(select(commands).where(commands.c.id.in_(select(deliveries.c.command).where(condition))))
    given = {row.id: (row.given_at, decode_command(row.document)) for row in named}
    found = []
    for row in rows:
        at, command = given[row.command]
        reply = row.reply and msgspec.json.decode(row.reply, type=Reply)
        found.append(Delivery(row.vehicle, at, decode_command(row.document) if row.document else command, reply))
    return found
