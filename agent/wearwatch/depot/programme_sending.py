"""Keeping each vehicle under its group's programme: a board is sent it, and a vehicle with none is judged by it here."""

import secrets
from collections.abc import Collection

from sqlalchemy import Connection

from wearwatch.depot.book_report import book_report
from wearwatch.depot.store import book, commands, programmes
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import FORMAT, Programme, ProgrammeCommand


def put_under(connection: Connection, fleet: Collection[Vehicle], programme: Programme, now: float) -> None:
    """Put these vehicles, which the caller is changing, under a programme. A board that cannot take it gets it later."""
    commands.drop_pending(connection, [vehicle.id for vehicle in fleet], "programme")
    for vehicle in fleet:
        vehicle.programme_stream = vehicle.streams[-1].label if vehicle.takes_programme else None
    command = ProgrammeCommand(format=FORMAT, id=f"programme-{secrets.token_hex(12)}", programme=programme)
    commands.add(connection, [vehicle.id for vehicle in fleet if vehicle.takes_programme], command, now)
    judge_by_the_book(connection, fleet, now)


def catch_up(connection: Connection, vehicle: Vehicle, now: float) -> None:
    """Send the group's programme to a board that has not had it: a first, new, restored or upgraded one."""
    group = vehicle.registration.group
    if group and vehicle.takes_programme and vehicle.programme_stream != vehicle.streams[-1].label:
        vehicle.programme_stream = vehicle.streams[-1].label
        stored = programmes.one(connection, group)
        if stored:
            put_under(connection, [vehicle], stored.programme, now)


def judge_by_the_book(connection: Connection, fleet: Collection[Vehicle], now: float) -> None:
    """Work out anew the reports of those of these vehicles that have sent none. The caller is changing them."""
    unreported = [vehicle for vehicle in fleet if not vehicle.has_reported]
    entries = book.of_vehicles(connection, [vehicle.id for vehicle in unreported])
    by_group = {name: programmes.of_group(connection, name) for name in {one.registration.group for one in unreported}}
    for vehicle in unreported:
        entry = vehicle.registration
        vehicle.take_book_report(book_report(vehicle.id, entry, by_group[entry.group], entries[vehicle.id], now))
