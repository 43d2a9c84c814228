"""Keeping each vehicle under its group's programme: a board is sent it, and one with no board is judged here."""

import secrets
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from wearwatch.depot.book_report import book_report, meters_read_on
from wearwatch.depot.store import book, commands, programmes, vehicles
from wearwatch.depot.store.commands import Delivery
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import FORMAT, Programme, ProgrammeCommand


class ProgrammeState(NamedTuple):
    """How a vehicle stands with its group's programme."""

    name: Literal["in_use", "pending", "refused", "unsent", "no_board", "no_commands", "too_old"]
    reason: str = ""  # for a refusal


def put_under(connection: Connection, ids: Collection[str], programme: Programme, now: float) -> None:
    """Put these vehicles under a programme. A board that cannot take it now is sent it when it can."""
    command = _command(programme)
    for fleet in vehicles.changing_in_turn(connection, ids, now):
        _queue(connection, fleet.values(), command, now)
        judge_by_the_book(connection, fleet.values(), now)


def catch_up(connection: Connection, vehicle: Vehicle, now: float) -> None:
    """Send the group's programme to a board that has not had it: a first, new, restored or upgraded one.

    It also goes again when the profile changes, so that the board says whether it still fits.
    """
    group = vehicle.registration.group
    if group and vehicle.takes_programme and vehicle.programme_stream != _addressee(vehicle):
        vehicle.programme_stream = _addressee(vehicle)
        stored = programmes.one(connection, group)
        if stored:
            _queue(connection, [vehicle], _command(stored.programme), now)


def programme_states(connection: Connection, fleet: Sequence[Vehicle]) -> dict[str, ProgrammeState]:
    only = fleet[0].id if len(fleet) == 1 else None
    last = {delivery.vehicle: delivery for delivery in commands.last_programmes(connection, only)}
    return {vehicle.id: _state(vehicle, last.get(vehicle.id)) for vehicle in fleet}


def judge_by_the_book(connection: Connection, fleet: Collection[Vehicle], now: float) -> None:
    """Work out anew the reports of those of these vehicles that have sent none. The caller is changing them."""
    unreported = [vehicle for vehicle in fleet if not vehicle.has_reported]
    entries = book.of_vehicles(connection, [vehicle.id for vehicle in unreported])
    by_group = {name: programmes.of_group(connection, name) for name in {one.registration.group for one in unreported}}
    for vehicle in unreported:
        entry = vehicle.registration
        report = book_report(vehicle.id, entry, by_group[entry.group], entries[vehicle.id], now)
        vehicle.take_book_report(report, meters_read_on(entry, entries[vehicle.id]))


def _addressee(vehicle: Vehicle) -> str:
    """Return a name for the vehicle's present state file under its present profile."""
    return f"{vehicle.streams[-1].label} {vehicle.setup.profile if vehicle.setup else ''}"


def _command(programme: Programme) -> ProgrammeCommand:
    return ProgrammeCommand(format=FORMAT, id=f"programme-{secrets.token_hex(12)}", programme=programme)


def _queue(connection: Connection, fleet: Collection[Vehicle], command: ProgrammeCommand, now: float) -> None:
    commands.drop_pending(connection, [vehicle.id for vehicle in fleet], command.action)
    for vehicle in fleet:
        vehicle.programme_stream = _addressee(vehicle) if vehicle.takes_programme else None
    commands.add(connection, [vehicle.id for vehicle in fleet if vehicle.takes_programme], command, now)


def _state(vehicle: Vehicle, last: Delivery | None) -> ProgrammeState:
    if not vehicle.has_board:
        return ProgrammeState("no_board")
    if vehicle.refuses_commands:
        return ProgrammeState("no_commands")
    if vehicle.setup and not vehicle.understands("programme"):
        return ProgrammeState("too_old")
    if last is None or not vehicle.takes_programme:
        return ProgrammeState("unsent")
    if last.reply is None:
        return ProgrammeState("pending")
    return ProgrammeState("in_use") if last.reply.applied else ProgrammeState("refused", last.reply.message)
