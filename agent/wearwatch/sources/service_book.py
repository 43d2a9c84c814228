"""A service book: a depot's table of past work, for one vehicle or a fleet. docs/service-book.md describes it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.constants import DAY
from wearwatch.errors import InputError
from wearwatch.formatting import number, timestamp
from wearwatch.messages import MAX_AMOUNTS
from wearwatch.sources.columns import SmallTable
from wearwatch.sources.headings import Layout
from wearwatch.sources.logs.tables.units import conversion, fold
from wearwatch.sources.small_table import Upload, read_tables

MAX_ROWS = 100_000
MAX_PROBLEMS_LISTED = 20

MeterName = Literal["odometer", "engine_hours", "date"]
METERS: tuple[MeterName, ...] = ("date", "odometer", "engine_hours")
BOOK = Layout(
    required=["part"],
    one_of=METERS,
    optional=["vehicle", "failed", "note", "by", "cost"],
    aliases={
        "vehicle": "vehicle_id vehicle_no vehicle_number fleet_no fleet_number bus truck tractor car",
        "part": "part_name component",
        "date": "service_date date_done",
        "odometer": "odo odometer_reading km kilometres kilometers miles mileage",
        "engine_hours": "engine_hrs hour_meter",
        "failed": "failure",
        "note": "notes comment comments remark remarks",
        "by": "done_by mechanic technician",
        "cost": "price",
    },
)

_CURRENCY = r"^[A-Z]{0,3}[$€£¥₽₴₹₺]\s*|^[A-Z]{3}\s*|\s*(?:[$€£¥₽₴₹₺]|[^\W\d_]{1,3}\.?)$|[.,]-$"


@dataclass(frozen=True)
class Entry:
    """One row of a service book. With no part, it is only a reading of the meters."""

    place: str  # such as "line 7"
    vehicle: str  # as written; "" if the book names none
    part: str  # as written
    date: float | None  # in seconds since 1970
    odometer: float | None  # in km
    engine_hours: float | None
    failed: bool
    note: str
    by: str
    cost: float | None

    def meter(self, name: MeterName) -> float | None:
        return {"odometer": self.odometer, "engine_hours": self.engine_hours, "date": self.date}[name]


class Problem(NamedTuple):
    """Why a row is left out, or refused."""

    place: str
    reason: str


@dataclass(frozen=True)
class ServiceBook:
    """A whole book's rows, in the order of the file."""

    name: str  # the file's
    entries: list[Entry]
    unused_columns: list[str]

    def by_vehicle(self) -> dict[str, list[Entry]]:
        """Return each vehicle's rows, by its `name_key`."""
        rows: dict[str, list[Entry]] = {}
        for entry in self.entries:
            rows.setdefault(name_key(entry.vehicle), []).append(entry)
        return rows

    def refuse(self, problems: Sequence[Problem]) -> None:
        """Raise an error with a line for each problem, if there are any."""
        lines = [f"{self.name}, {place}: {reason}" for place, reason in problems[:MAX_PROBLEMS_LISTED]]
        if len(problems) > len(lines):
            lines.append(f"and {len(problems) - len(lines):,} more")
        if lines:
            raise InputError("\n".join(lines))


def name_key(name: str) -> str:
    """Return what is the same in each spelling of a name: "Engine oil" and engine_oil, or "Bus 17" and bus-17."""
    return re.sub(r"(?<!\d)-|-(?!\d)", "", re.sub(r"[\W_]+", "-", fold(name))) or name


def read_service_book(source: Path | Upload, distance_unit: str = "km") -> ServiceBook:
    """Return the book in a CSV file or a workbook. Raises InputError, with the row, for a cell that cannot be read.

    `distance_unit` is that of an odometer for which the book gives none.
    """
    return as_service_book(read_tables(source, [BOOK]), distance_unit)


def as_service_book(tables: Sequence[SmallTable], distance_unit: str = "km") -> ServiceBook:
    """Return the book that these tables of one file make up.

    Where several sheets have no `vehicle` column, each is that of the vehicle that it is named after, or of a year.
    """
    path = tables[0].path
    if sum(len(table.lines) for table in tables) > MAX_ROWS:
        raise InputError(f"{path}: a service book may have at most {MAX_ROWS:,} rows; split it")
    by_year = all(re.fullmatch(r"(19|20)\d\d", table.sheet or "") for table in tables)
    entries: list[Entry] = []
    for table in tables:
        entries += _entries(table, (table.sheet or "") if len(tables) > 1 and not by_year else "", distance_unit)
    unused = dict.fromkeys(heading for table in tables for heading in table.unused(BOOK.names))
    return ServiceBook(str(path), entries, list(unused))


def contradictions(entries: Sequence[Entry], now: float) -> list[Problem]:
    """Return those of one vehicle's rows that cannot be true: with a date after `now`, or a meter that runs back."""
    problems = []
    for entry in entries:
        if entry.date is not None and entry.date > now + DAY:  # a day allows for the time zone
            reason = f"{_day(entry.date)} is in the future by this computer's clock; check both"
            problems.append(Problem(entry.place, reason))
    return problems or [*_backward_steps(entries, "odometer"), *_backward_steps(entries, "engine_hours")]


def _backward_steps(entries: Sequence[Entry], meter: MeterName) -> Iterator[Problem]:
    readings = []
    for entry in entries:
        value = entry.meter(meter)
        if entry.date is not None and value is not None:
            readings.append((entry.date // DAY, value, entry.place))
    readings.sort()
    unit = "km" if meter == "odometer" else "h"
    for (day_before, before, place_before), (day, value, place) in pairwise(readings):
        if value < before - 1:  # one of the two may have been rounded
            yield Problem(
                place,
                f"the {meter} runs backwards, to {number(value)} {unit} on {_day(day * DAY)} from {number(before)} "
                f"{unit} on {_day(day_before * DAY)} ({place_before}); correct one of them, or leave its cell empty",
            )


def _day(seconds: float) -> str:
    return timestamp(seconds)[:10]


def _entries(table: SmallTable, sheet_vehicle: str, distance_unit: str) -> list[Entry]:
    days = table.days("date")
    table.refuse(days < 0, "the date is before 1970; correct it")
    table = table.with_thousands_in_full(["odometer", "engine_hours", "cost"])
    odometer, hours = _meter(table, "odometer", "km", distance_unit), _meter(table, "engine_hours", "h", "h")
    undated = np.isnan(days) & np.isnan(odometer) & np.isnan(hours)
    table.refuse(undated, "the row has no date, odometer or engine_hours; fill in one, or delete the row")
    parts, failed = table.texts("part"), table.failed(empty_is_no=True)
    table.refuse(failed & np.array([not part for part in parts]), "a failure needs its part; fill it in")
    costs = _in_range(table, "cost", table.amounts("cost", ignore=_CURRENCY))
    vehicles, notes, mechanics = _vehicles(table, sheet_vehicle), table.texts("note"), table.texts("by")
    return [
        Entry(
            place=table.place(row),
            vehicle=vehicles[row],
            part=parts[row],
            date=_known(days[row] * DAY, decimals=0),
            odometer=_known(odometer[row]),
            engine_hours=_known(hours[row]),
            failed=bool(failed[row]),
            note=notes[row],
            by=mechanics[row],
            cost=_known(costs[row]),
        )
        for row in range(len(parts))
    ]


def _vehicles(table: SmallTable, sheet_vehicle: str) -> list[str]:
    vehicles = table.texts("vehicle")
    named = {name_key(vehicle): vehicle for vehicle in set(vehicles) if vehicle}
    if len(named) > 1:
        table.refuse(np.array([not vehicle for vehicle in vehicles]), "the row names no vehicle; fill it in")
    only_one = next(iter(named.values()), sheet_vehicle)
    return [vehicle or only_one for vehicle in vehicles]


def _meter(table: SmallTable, name: str, standard: str, usual: str) -> Floats:
    values, unit = table.amounts(name), table.unit(name)
    written = table.headings[name].written if name in table.headings else name
    # "Mileage" is said of kilometres too, and "m" of miles.
    in_doubt = unit.casefold() == "m" or (not unit and written.casefold() == "mileage" and usual == "km")
    to_standard = conversion(unit or usual, standard)
    if in_doubt or to_standard is None:
        choices = "`odometer (km)` or `odometer (miles)`" if name == "odometer" else f"`{name}`"
        raise InputError(f"{table.path}: cannot tell the unit of '{written}'; head it {choices}")
    return _in_range(table, name, values * to_standard.scale)


def _in_range(table: SmallTable, name: str, values: Floats) -> Floats:
    most = MAX_AMOUNTS[name]
    table.refuse((values < 0) | (values > most), f"the {name} must be from 0 to {most:,.0f}; correct it")
    return values


def _known(value: float, decimals: int = 3) -> float | None:
    return None if math.isnan(value) else round(float(value), decimals)
