"""Work that is recorded at the depot: it enters the book at once, and waits there for the vehicle to apply it."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace
from sqlalchemy import Connection

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.constants import DAY
from wearwatch.depot.message_validation import plausible_time
from wearwatch.depot.programme_sending import judge_by_the_book
from wearwatch.depot.store import book, commands, register, vehicles, work
from wearwatch.depot.store.book import BookEntry
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.errors import InputError, suggest
from wearwatch.formatting import timestamp
from wearwatch.messages import RecordCommand, Report, ServiceCommand, work_of
from wearwatch.monitor.command_validation import validate_reading
from wearwatch.monitor.counters import COUNTERS
from wearwatch.monitor.work_time import CLOCK_SLACK_SECONDS, MAX_UNSEEN_HOURS, parse_time, work_key
from wearwatch.profile.schema import Wear
from wearwatch.sources.logs.tables.units import fold
from wearwatch.sources.service_book import name_key

MAX_VEHICLES_AT_ONCE = 500

WorkCommand = ServiceCommand | RecordCommand


def record(connection: Connection, by_vehicle: Mapping[str, Sequence[WorkCommand]], now: float) -> None:
    """Enter each vehicle's work, and queue it. What is there already is left as it is, unless it was refused."""
    ids = sorted(by_vehicle)
    for start in range(0, len(ids), MAX_VEHICLES_AT_ONCE):
        some = ids[start : start + MAX_VEHICLES_AT_ONCE]
        known = work.unrefused_keys(connection, some)
        given = [(id, command) for id in some for command in by_vehicle[id] if (id, command.id) not in known]
        work.add_pending(connection, given, now)
        commands.add_each(connection, given, now)
    for fleet in vehicles.changing_in_turn(connection, set(ids) - register.reporting_ids(connection), now):
        commands.hold_until_heard(connection, [id for id, vehicle in fleet.items() if not vehicle.has_board])
        judge_by_the_book(connection, fleet.values(), now)


def record_one(connection: Connection, vehicle: Vehicle, command: WorkCommand, now: float) -> tuple[BookEntry, bool]:
    """Check and record one job. Return its entry and whether that is new. Raises InputError."""
    command = replace(command, part=_known_part(vehicle, command.part))
    at = parse_time(command.at)
    if at is None or not EARLIEST_DATE <= at <= now + CLOCK_SLACK_SECONDS:
        raise InputError("the time of the work must be after the year 1999, and not in the future")
    if isinstance(command, RecordCommand):
        _check_reading(connection, vehicle, command)
    check_meters(command, vehicle.board_report, now)
    undoing = {one.command.target for one in commands.of_vehicle(connection, vehicle.id) if one.reply is None}
    for entry in book.of_vehicle(connection, vehicle.id):
        will_stand = entry.stands and entry.work.id not in undoing
        is_same_job = will_stand and work_key(command) and work_key(command) == work_key(entry.work.command())
        if is_same_job or (entry.work.id == command.id and entry.state != "refused"):
            return entry, False
    record(connection, {vehicle.id: [command]}, now)
    return BookEntry(vehicle.id, work_of(command, timestamp(at)), "pending", False), True


def check_meters(command: WorkCommand, report: Report | None, now: float) -> None:
    """Raise InputError for a meter that is higher than the vehicle's own can have been, which it would refuse."""
    if report is None:
        return
    reported_at, at = plausible_time(report, now), parse_time(command.at)
    hours = MAX_UNSEEN_HOURS if at is None else max(at + DAY - reported_at, 0) / 3600
    for counter, kind in COUNTERS.items():
        given, own = getattr(command, counter, None), getattr(report, counter)
        if given is not None and own is not None and given > own + kind.slack + hours * kind.max_per_hour:
            raise InputError(
                f"the {kind.words} cannot have been {given:,.0f} {kind.unit}: the vehicle itself gave"
                f" {own:,.0f} {kind.unit} on {timestamp(reported_at)[:10]}. Correct it, or leave it out"
            )


def check_takes_work(vehicle: Vehicle) -> None:
    """Raise InputError if work that is recorded now could never clear this vehicle's alerts."""
    if vehicle.is_retired:
        raise InputError("this vehicle is retired; return it to service in the register first")
    if vehicle.refuses_commands:
        raise InputError("this vehicle takes no commands. Set commands = true under [mqtt] in its profile")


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


def _known_part(vehicle: Vehicle, written: str) -> str:
    """Return the vehicle's name for a part. With no board to say what it has, it may have any."""
    name = part_key(written, list(vehicle.parts))
    if not name or (vehicle.has_reported and name not in vehicle.parts):
        raise InputError(f"choose one of this vehicle's parts; {suggest(written, vehicle.parts)}")
    return name


def _check_reading(connection: Connection, vehicle: Vehicle, command: RecordCommand) -> None:
    """Raise InputError for a reading that the vehicle would refuse, which it may not do until days later."""
    if command.value is None:
        raise InputError("give the value that was read")
    reported = vehicle.parts[command.part].wear if command.part in vehicle.parts else None
    profile = vehicles.profile_of(connection, vehicle)
    new = reported.new if reported else None
    if profile and command.part in profile.parts:
        validate_reading(command, profile.parts[command.part].wear, new)
    elif reported and new is not None:
        validate_reading(command, Wear(new=new, limit=reported.limit, unit=reported.unit), new)
