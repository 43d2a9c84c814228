"""Changes to the register: adding, describing, grouping, retiring and renaming vehicles."""

import re
from collections.abc import Collection, Sequence

import msgspec
from msgspec.structs import asdict, replace
from sqlalchemy import Connection

from wearwatch.depot.message_validation import OnlineStatus, Received
from wearwatch.depot.programme_sending import judge_by_the_book, put_under
from wearwatch.depot.registration import Registration
from wearwatch.depot.store import book, commands, programmes, register, vehicles
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.errors import InputError
from wearwatch.messages import Setup


def check_id(id: str) -> None:
    """Raise InputError unless a board could be given this id."""
    if not (re.fullmatch(r"[^/+#]{1,80}", id) and id.isprintable()):
        raise InputError("an id has 1 to 80 printable characters, without / + or #, since it is part of MQTT topics")


def add(connection: Connection, id: str, entry: Registration, now: float) -> None:
    """Add a vehicle that has not been heard. Raises InputError if the id is taken."""
    check_id(id)
    if vehicles.one(connection, id):
        raise InputError(f"{id} is in the register already; if that one is retired, rename it to free the id")
    earlier_streams = _free(connection, id)
    with vehicles.changing(connection, [id], now) as found:
        found[id].registration, found[id].foreign_streams = entry, earlier_streams
        judge_by_the_book(connection, found.values(), now)


def describe(connection: Connection, id: str, entry: Registration, now: float) -> None:
    """Replace a vehicle's entry."""
    regroup(connection, [id], entry.group, now)
    with vehicles.changing(connection, [id], now) as found:
        found[id].registration = entry
        judge_by_the_book(connection, found.values(), now)


def regroup(connection: Connection, ids: Collection[str], group: str, now: float) -> None:
    """Move vehicles to a group, or with "" out of any, and put them under its programme."""
    stored = programmes.every(connection)
    affected = []
    for fleet in vehicles.changing_in_turn(connection, ids, now):
        for vehicle in fleet.values():
            former = vehicle.registration.group
            if former != group and (former in stored or group in stored):
                affected.append(vehicle.id)
            vehicle.registration = replace(vehicle.registration, group=group)
    put_under(connection, affected, programmes.of_group(connection, group), now)


def set_retired(connection: Connection, id: str, retired: bool, now: float) -> None:
    """Take a vehicle out of service, or bring it back. Either way its history stays."""
    with vehicles.changing(connection, [id], now) as found:
        vehicle = found[id]
        vehicle.registration = replace(vehicle.registration, retired_at=now if retired else None)
        vehicle.programme_stream = None  # its group may be sent another meanwhile
        judge_by_the_book(connection, [vehicle], now)


def remove(connection: Connection, vehicle: Vehicle) -> None:
    """Remove an entry that was made by mistake. Raises InputError if it has any history."""
    if vehicle.has_board or book.of_vehicle(connection, vehicle.id):
        raise InputError(f"{vehicle.id} has a history, so it cannot be removed; retire it instead")
    register.remove(connection, vehicle.id)


def rename(connection: Connection, old: str, new: str, now: float) -> None:
    """Give a vehicle another id. If one has that id already, the two become one, in service if either was."""
    check_id(new)
    register.hold_off_messages(connection)
    earlier_streams = [] if register.present_ids(connection, [new]).get(new) == old else _free(connection, new)
    is_in_service = any(not one.is_retired for one in vehicles.by_id(connection, [old, new]).values())
    with vehicles.changing(connection, [old, new], now) as found:
        vehicle = found[new] = _joined(found.pop(old), found[new], now)
        if vehicle.is_retired and is_in_service:
            vehicle.registration = replace(vehicle.registration, retired_at=None)
            vehicle.programme_stream = None
        vehicle.foreign_streams = [*vehicle.foreign_streams, *earlier_streams]
        register.move(connection, old, new)
        commands.send_again(connection, [new])
        judge_by_the_book(connection, [vehicle], now)


def under_present_ids(connection: Connection, batch: Sequence[Received]) -> list[tuple[str, Received]]:
    """Return each message under its vehicle's present id, with the id that its topic had."""
    present = register.present_ids(connection, {received.vehicle for received in batch})
    return [(one.vehicle, _under(one, present[one.vehicle]) if one.vehicle in present else one) for one in batch]


def _under(received: Received, id: str) -> Received:
    message, document = received.message, received.document
    if not isinstance(message, OnlineStatus):
        message = replace(message, vehicle=id)
        if not isinstance(message, Setup):  # whose document is its profile
            document = register.with_vehicle(document, id)
    return Received(id, message, document, received.retained)


def _free(connection: Connection, id: str) -> list[str]:
    """Take an earlier id from the vehicle that had it, and return the streams that the broker may still hold there."""
    holder = vehicles.one(connection, register.present_ids(connection, [id]).get(id, ""))
    if holder is None:
        return []
    if holder.board_id == id and not holder.is_retired:
        raise InputError(f"the board of {holder.id} still uses the id {id}; change vehicle.id in its profile first")
    register.release(connection, id)
    return [stream.name for stream in holder.streams]


def _joined(old: Vehicle, new: Vehicle, now: float) -> Vehicle:
    """Return one vehicle under the new id, in the state of whichever was heard last."""
    earlier, later = sorted([new, old], key=lambda vehicle: (vehicle.has_board, vehicle.heard_at or 0.0))
    board_id = later.board_id or later.id
    given = {name: value for name, value in asdict(old.registration).items() if value not in ("", None)}
    registration = replace(new.registration, **given)
    later.follow(earlier, now)
    document = later.document
    if later.has_reported:
        document = msgspec.Raw(register.with_vehicle(document, new.id))
    joined = replace(later, id=new.id, document=document, registration=registration)
    joined.told_alerts = earlier.told_alerts | later.told_alerts
    joined.board_id = board_id if later.has_board and board_id != new.id else None
    if registration.group != later.registration.group:
        joined.programme_stream = None
    return joined
