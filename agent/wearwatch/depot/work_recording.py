"""Work that is recorded at the depot: it enters the book at once, and waits there for the vehicle to apply it."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from wearwatch.depot.programme_sending import judge_by_the_book
from wearwatch.depot.store import commands, vehicles, work
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import RecordCommand, ServiceCommand, WearReport
from wearwatch.monitor.command_validation import validate_reading
from wearwatch.profile.schema import Profile, Wear
from wearwatch.sources.logs.tables.units import fold
from wearwatch.sources.service_book import name_key

WorkCommand = ServiceCommand | RecordCommand


def record(connection: Connection, by_vehicle: Mapping[str, Sequence[WorkCommand]], now: float) -> None:
    """Enter each vehicle's work, and queue it. What is there already is left as it is, unless it was refused."""
    for fleet in vehicles.changing_in_turn(connection, by_vehicle, now):
        known = work.unrefused_keys(connection, list(fleet))
        given = [(id, command) for id in fleet for command in by_vehicle[id] if (id, command.id) not in known]
        work.add_pending(connection, given, now)
        commands.add_each(connection, given, now)
        judge_by_the_book(connection, fleet.values(), now)


def is_kept_here(vehicle: Vehicle) -> bool:
    """Return whether work on this vehicle goes no further than the depot's book, as things stand."""
    return not vehicle.has_board or vehicle.refuses_commands or vehicle.is_retired


def cancel(connection: Connection, vehicle: Vehicle, id: str, now: float) -> None:
    """Take back work that has not gone to the vehicle."""
    with vehicles.changing(connection, [vehicle.id], now) as found:
        work.drop_pending(connection, vehicle.id, id)
        commands.drop(connection, vehicle.id, id)
        judge_by_the_book(connection, found.values(), now)


def part_key(written: str, known: Sequence[str]) -> str:
    """Return the known part that a name stands for, or else that name as a profile would spell it."""
    key = name_key(written)
    spelt = "_".join("".join(letter if letter.isalnum() else " " for letter in fold(written)).split())
    return written if written in known else next((name for name in known if name_key(name) == key), spelt[:80])


def check_reading(command: RecordCommand, reported: WearReport | None, profile: Profile | None) -> None:
    """Raise InputError for a reading that the vehicle would refuse, which it may not do until days later."""
    new = reported.new if reported else None
    if profile and command.part in profile.parts:
        validate_reading(command, profile.parts[command.part].wear, new)
    elif reported and new is not None:
        validate_reading(command, Wear(new=new, limit=reported.limit, unit=reported.unit), new)
