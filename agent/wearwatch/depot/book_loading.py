"""Loading a whole fleet's service book: what it would add to each vehicle, and adding that."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from wearwatch.depot import registering, work_recording
from wearwatch.depot.registration import Registration
from wearwatch.depot.store import book, programmes, register, vehicles
from wearwatch.depot.store.book import BookEntry
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.errors import InputError
from wearwatch.messages import Programme, Report, ServiceCommand
from wearwatch.profile.schema import Part, Profile
from wearwatch.sources.book_commands import RecordedService, book_commands, without_a_time
from wearwatch.sources.service_book import MAX_PROBLEMS_LISTED, Entry, Problem, ServiceBook, name_key

MAX_NEW_VEHICLES = 5000


class LoadOptions(NamedTuple):
    vehicle: str = ""  # whose rows they are, if the book names none
    add_vehicles: bool = False
    skip_unknown_parts: bool = False


@dataclass
class VehicleLoad:
    """What a book would add to one vehicle."""

    vehicle: Vehicle
    is_new: bool
    services: list[ServiceCommand] = field(default_factory=list)  # oldest first
    places: list[str] = field(default_factory=list)  # the row of each
    already_loaded: int = 0
    left_out: list[Problem] = field(default_factory=list)
    meter_rows: list[Entry] = field(default_factory=list)  # those with no part


@dataclass(frozen=True)
class BookLoad:
    """What a book would add to the fleet."""

    book: ServiceBook
    vehicles: list[VehicleLoad]

    @property
    def service_count(self) -> int:
        return sum(len(load.services) for load in self.vehicles)

    @property
    def reasons_left_out(self) -> list[tuple[str, int, str]]:
        """Each reason for leaving rows out, with how many it holds for and the first of them."""
        problems = [problem for load in self.vehicles for problem in load.left_out]
        first = {reason: place for place, reason in reversed(problems)}
        return [(reason, count, first[reason]) for reason, count in Counter(p.reason for p in problems).most_common()]


def plan(connection: Connection, source: ServiceBook, options: LoadOptions, now: float) -> BookLoad:
    """Return what the book would add. Raises InputError, with a line for each wrong row."""
    every = vehicles.every(connection, retired_too=True)
    fleet = {one.id: (one, profile) for one, profile in vehicles.with_profiles(connection, every)}
    rows_by_id, problems = _rows_by_vehicle(source, _ids_by_key(connection, fleet), fleet, options)
    recorded, stored = book.of_vehicles(connection, rows_by_id), programmes.every(connection)
    loads, errors = [], [f"{source.name}, {place}: {reason}" for place, reason in problems]
    for id, rows in sorted(rows_by_id.items()):
        vehicle, profile = fleet.get(id, (Vehicle(id), None))
        group = stored.get(vehicle.registration.group)
        parts = _parts(vehicle, profile, group.programme if group else Programme(), rows)
        try:
            loads.append(_load(source, rows, VehicleLoad(vehicle, id not in fleet), parts, recorded[id], options, now))
        except InputError as error:
            errors += str(error).splitlines()
        if len(errors) > MAX_PROBLEMS_LISTED:
            raise InputError("\n".join([*errors[:MAX_PROBLEMS_LISTED], "and more"]))
    if errors:
        raise InputError("\n".join(errors))
    return BookLoad(source, loads)


def carry_out(connection: Connection, load: BookLoad, now: float) -> None:
    """Add a book's vehicles, meter readings and services. The caller holds the transaction."""
    if register.present_ids(connection).keys() & {one.vehicle.id for one in load.vehicles}:
        raise InputError("a vehicle was renamed while the book was being read; load it again")
    rows = {one.vehicle.id: one.meter_rows for one in load.vehicles if one.meter_rows}
    for fleet in vehicles.changing_in_turn(connection, rows, now):
        for id, vehicle in fleet.items():
            vehicle.registration = _with_meters(vehicle.registration, rows[id], now)
    # Newest first, or a vehicle would raise an alert for each old service before it heard of the next.
    work_recording.record(connection, {one.vehicle.id: one.services[::-1] for one in load.vehicles}, now)


def _ids_by_key(connection: Connection, fleet: dict[str, tuple[Vehicle, Profile | None]]) -> dict[str, set[str]]:
    """Return the vehicles that each name may mean. An id goes before an earlier id, and that before a plate or VIN."""
    labels = [
        (text, id) for id, (one, _) in fleet.items() for text in (one.registration.plate, one.registration.vin) if text
    ]
    found: dict[str, set[str]] = {}
    for names in labels, list(register.present_ids(connection).items()), [(id, id) for id in fleet]:
        of_this_kind: dict[str, set[str]] = {}
        for name, id in names:
            of_this_kind.setdefault(name_key(name), set()).add(id)
        found |= of_this_kind
    return found


def _rows_by_vehicle(
    source: ServiceBook,
    ids_by_key: dict[str, set[str]],
    fleet: dict[str, tuple[Vehicle, Profile | None]],
    options: LoadOptions,
) -> tuple[dict[str, list[Entry]], list[Problem]]:
    by_name: dict[str, list[Entry]] = {}
    for entry in source.entries:
        by_name.setdefault(entry.vehicle or options.vehicle, []).append(entry)
    if "" in by_name:
        raise InputError(f"{source.name}: it names no vehicle; add a `vehicle` column, or say whose book it is")
    if len(by_name) > len(fleet) + MAX_NEW_VEHICLES:
        raise InputError(f"{source.name}: a book may add at most {MAX_NEW_VEHICLES:,} vehicles; check that column")
    rows: dict[str, list[Entry]] = {}
    problems = []
    for name, entries in by_name.items():
        ids = {name} if name in fleet else ids_by_key.get(name_key(name), set())
        try:
            if len(ids) > 1:
                raise InputError(f"'{name:.80}' may be {' or '.join(sorted(ids))}; write its id exactly")
            if not ids and not options.add_vehicles:
                raise InputError(f"the register has no vehicle '{name:.80}'; correct it, or add unknown vehicles")
            if not ids:
                registering.check_id(name)
                ids = ids_by_key[name_key(name)] = {name}
            rows.setdefault(min(ids), []).extend(entries)
        except InputError as error:
            problems.append(Problem(entries[0].place, str(error)))
    return rows, problems


def _parts(vehicle: Vehicle, profile: Profile | None, programme: Programme, rows: list[Entry]) -> dict[str, Part]:
    """Return the parts that a vehicle's rows may name. With no board to say what it has, that is any."""
    names = [name for name, part in programme.parts.items() if part.interval]
    if vehicle.has_reported:
        names = [*vehicle.parts, *(names if vehicle.takes_programme else [])]
    elif profile is None:
        for written in dict.fromkeys(row.part for row in rows):
            names.append(work_recording.part_key(written, names))
    return dict.fromkeys(filter(None, names), Part()) | (profile.parts if profile else {})


def _load(
    source: ServiceBook,
    rows: list[Entry],
    load: VehicleLoad,
    parts: dict[str, Part],
    entries: list[BookEntry],
    options: LoadOptions,
    now: float,
) -> VehicleLoad:
    """Fill in and return what one vehicle's rows would add."""
    recorded = []
    for entry in entries:
        command = entry.work.command()
        if entry.stands and isinstance(command, ServiceCommand):
            recorded.append(RecordedService(-math.inf if entry.undated else entry.work.time, command))
    found = book_commands(source, rows, parts, now, skip_unknown_parts=options.skip_unknown_parts, recorded=recorded)
    load.meter_rows = [row for row in rows if not row.part]
    meter_places = {row.place for row in load.meter_rows}
    load.left_out = [problem for problem in found.left_out if problem.place not in meter_places]
    known = {entry.work.id: entry.work for entry in entries if entry.state != "refused"}
    for command, place in zip(found.commands, found.places, strict=True):
        if command.id not in known:
            load.services.append(command)
            load.places.append(place)
        elif known[command.id].withdrawn:
            load.left_out.append(Problem(place, "it was loaded before, and undone"))
        else:
            load.already_loaded += 1
    report = load.vehicle.board_report
    if report and not work_recording.is_kept_here(load.vehicle):
        source.refuse(_unplaceable(load, rows, report, now))
    return load


def _unplaceable(load: VehicleLoad, rows: list[Entry], report: Report, now: float) -> list[Problem]:
    """Return the rows that the vehicle could not place by its own meters."""
    places = set(load.places)
    new_rows = [row for row in rows if row.place in places]
    problems = without_a_time(new_rows, {"odometer": report.odometer, "engine_hours": report.engine_hours})
    for service, place in zip(load.services, load.places, strict=True):
        try:
            work_recording.check_meters(service, report, now)
        except InputError as error:
            problems.append(Problem(place, str(error)))
    return problems


def _with_meters(entry: Registration, rows: list[Entry], now: float) -> Registration:
    """Return the entry with any higher readings that these rows give."""
    for row in rows:
        for meter in "odometer", "engine_hours":
            value = getattr(row, meter)
            if value is not None and value > (getattr(entry, meter) or 0):
                entry = replace(entry, **{meter: value}, read_at=row.date or now)
    return entry
