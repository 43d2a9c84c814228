"""One vehicle's rows of a service book, as the commands that record them."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wearwatch.constants import DAY
from wearwatch.errors import InputError, suggest
from wearwatch.formatting import timestamp
from wearwatch.messages import FORMAT, MAX_LENGTHS, ServiceCommand
from wearwatch.profile.schema import Part
from wearwatch.sources.service_book import METERS, Entry, MeterName, Problem, ServiceBook, contradictions, name_key

BOOK_ID_PREFIX = "book-"
_MAX_ZONE_SECONDS = 14 * 3600  # by which a local day may begin before that of UTC
_METER_ROUNDING = 0.01  # km or hours, by which a reading may change in an export


class RecordedService(NamedTuple):
    """A service that the vehicle already has."""

    time: float
    command: ServiceCommand


@dataclass(frozen=True)
class BookCommands:
    """What a book holds for one vehicle."""

    commands: list[ServiceCommand] = field(default_factory=list)  # oldest first
    places: list[str] = field(default_factory=list)  # the row of each
    left_out: list[Problem] = field(default_factory=list)  # the vehicle's other rows


def rows_of(book: ServiceBook, vehicle_id: str | None) -> list[Entry]:
    """Return a vehicle's rows. A book that names no vehicle is any vehicle's. Raises InputError if it has none."""
    by_vehicle = book.by_vehicle()
    names = [rows[0].vehicle for rows in by_vehicle.values()]
    if names == [""] or (vehicle_id is None and len(names) == 1):
        return book.entries
    if vehicle_id is None:
        raise InputError(f"{book.name} has several vehicles, and this one has no id; set vehicle.id in its profile")
    if name_key(vehicle_id) not in by_vehicle:
        raise InputError(f"{book.name}: no row is for '{vehicle_id}'; it has {', '.join(names[:10]):.300}")
    return by_vehicle[name_key(vehicle_id)]


def book_commands(
    book: ServiceBook,
    rows: list[Entry],
    parts: Mapping[str, Part],
    now: float,
    *,
    skip_unknown_parts: bool = False,
    recorded: Sequence[RecordedService] = (),
) -> BookCommands:
    """Return the commands for one vehicle's rows, given the parts of its profile and the services that it has.

    Raises InputError, which names every row that is wrong. A command's id comes from its part, date and meters alone,
    so the same work has the same id in any copy of the book, wherever it is loaded.
    """
    by_key = {name_key(part.was): name for name, part in parts.items() if part.was}
    by_key |= {name_key(name): name for name in parts}
    recorded_ids = {service.command.id for service in recorded}
    problems = contradictions(rows, now)
    found = BookCommands()
    earlier: dict[str, int] = {}  # each command's index, by its id
    for entry in _oldest_first(rows):
        part = entry.part if entry.part in parts else by_key.get(name_key(entry.part))
        if not entry.part:
            found.left_out.append(Problem(entry.place, "it names no part"))
        elif part is None and skip_unknown_parts:
            found.left_out.append(Problem(entry.place, f"the profile has no part '{entry.part:.80}'"))
        elif part is None:
            advice = f"{suggest(entry.part, parts)} (or skip unknown parts)"
            problems.append(Problem(entry.place, f"the profile has no part '{entry.part:.80}'; {advice}"))
        else:
            problems += _overlong_texts(entry)
            command = _command(entry, part)
            if command.id in earlier:
                found.commands[earlier[command.id]].failed |= command.failed
                found.left_out.append(Problem(entry.place, f"it repeats {found.places[earlier[command.id]]}"))
                continue
            if command.id not in recorded_ids and any(_is_same_work(entry, part, other) for other in recorded):
                found.left_out.append(Problem(entry.place, "the part already has a service on that day or reading"))
                continue
            earlier[command.id] = len(found.commands)
            found.commands.append(command)
            found.places.append(entry.place)
    book.refuse(problems)
    return found


def without_a_time(rows: list[Entry], meters: Mapping[MeterName, float | None]) -> list[Problem]:
    """Return the rows of work that cannot be placed in time: they have no date, and none of the vehicle's `meters`."""
    known = [meter for meter, value in meters.items() if value is not None]
    return [
        Problem(row.place, "it has no date, and the vehicle has not told that meter; fill in the date")
        for row in rows
        if row.date is None and all(row.meter(meter) is None for meter in known)
    ]


def _is_same_work(entry: Entry, part: str, other: RecordedService) -> bool:
    if other.command.part != part:
        return False
    if entry.date is not None:
        return -_MAX_ZONE_SECONDS <= other.time - entry.date // DAY * DAY < DAY
    meter: MeterName = "engine_hours" if entry.odometer is None else "odometer"
    reading, other_reading = entry.meter(meter), getattr(other.command, meter)
    return reading is not None and other_reading is not None and abs(reading - other_reading) <= _METER_ROUNDING


def _oldest_first(rows: list[Entry]) -> list[Entry]:
    """Return the rows by the meters that all of them have, and then by the others."""
    meters = sorted(METERS, key=lambda meter: any(row.meter(meter) is None for row in rows))
    return sorted(rows, key=lambda row: [row.meter(meter) or 0.0 for meter in meters])


def _overlong_texts(entry: Entry) -> list[Problem]:
    return [
        Problem(entry.place, f"`{name}` may have at most {most:,} characters; shorten it")
        for name, most in MAX_LENGTHS.items()
        if len(getattr(entry, name)) > most
    ]


def _command(entry: Entry, part: str) -> ServiceCommand:
    at = None if entry.date is None else timestamp(entry.date)
    identity = f"{part}|{at}|{entry.odometer}|{entry.engine_hours}"  # stored ids rest on this: it must never change
    return ServiceCommand(
        format=FORMAT,
        id=f"{BOOK_ID_PREFIX}{hashlib.sha256(identity.encode()).hexdigest()[:24]}",
        part=part,
        at=at,
        failed=entry.failed,
        odometer=entry.odometer,
        engine_hours=entry.engine_hours,
        note=entry.note or None,
        by=entry.by or None,
        cost=entry.cost,
    )
