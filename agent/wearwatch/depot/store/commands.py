"""Commands for vehicles. The broker keeps none for a vehicle that is away, so each waits here until its reply comes."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, Update, func, select

from wearwatch.depot.store.database import Store, insert
from wearwatch.depot.store.schema import commands, deliveries, vehicles
from wearwatch.depot.store.vehicles import by_id
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.formatting import timestamp
from wearwatch.messages import WORK_DETAILS, Command, ModelCommand, Reply, decode_command

RESEND_SECONDS = 60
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
    row = {"id": command.id, "action": command.action, "part": command.part, "given_at": now}
    row["document"] = msgspec.json.encode(command)
    connection.execute(insert(connection, commands).on_conflict_do_nothing(), row)
    connection.execute(insert(connection, deliveries).on_conflict_do_nothing(), rows)


def add_reply(connection: Connection, reply: Reply, document: bytes) -> Delivery | None:
    """Store the reply to a pending command and return its delivery, or None if no such command waits."""
    own = (deliveries.c.vehicle == reply.vehicle) & (deliveries.c.command == reply.id)
    if not connection.execute(deliveries.update().where(own, _pending).values(reply=document, send_at=None)).rowcount:
        return None
    return _deliveries_where(connection, own)[0]


def answered(connection: Connection) -> list[Delivery]:
    """Return every service and reading that has been answered, oldest first."""
    return _deliveries_where(connection, ~_pending & deliveries.c.command.in_(_of_actions("service", "record")))


def send_again(connection: Connection, vehicle_ids: list[str]) -> None:
    """Make these vehicles' unanswered commands due at once."""
    if vehicle_ids:
        connection.execute(_reschedule(vehicle_ids, 0.0))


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
        query = select(deliveries.c.vehicle, commands.c.document).join(commands).order_by(deliveries.c.number)
        rows = connection.execute(query.where(deliveries.c.vehicle.in_(ids), _pending))
        return [(id, _payload(document, fleet[id], now)) for id, document in rows]


def of_vehicle(connection: Connection, vehicle: str) -> list[Delivery]:
    """Return a vehicle's commands, oldest first."""
    return _deliveries_where(connection, deliveries.c.vehicle == vehicle)


def last_models(connection: Connection, part: str) -> list[Delivery]:
    """Return the last model, or withdrawal of one, that each vehicle was given for this part."""
    last = select(func.max(deliveries.c.number)).join(commands).group_by(deliveries.c.vehicle).correlate(None)
    is_model = commands.c.action == ModelCommand.__struct_config__.tag
    return _deliveries_where(connection, deliveries.c.number.in_(last.where(is_model, commands.c.part == part)))


def pending_counts(connection: Connection) -> dict[str, int]:
    return Counter(connection.scalars(select(deliveries.c.vehicle).where(_pending)))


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
    return [
        Delivery(row.vehicle, *given[row.command], row.reply and msgspec.json.decode(row.reply, type=Reply))
        for row in rows
    ]
