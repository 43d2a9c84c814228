"""The vehicles that a table's rows belong to, and the choice of one."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from wearwatch.errors import InputError
from wearwatch.sources.logs.format import listed_vehicles, vehicle_key
from wearwatch.sources.logs.stream import LogStream
from wearwatch.sources.logs.tables.batches import batches, long_form_indices
from wearwatch.sources.logs.tables.names import is_tracker, vehicle_columns
from wearwatch.sources.logs.tables.table import CsvTable, VehicleFilter
from wearwatch.sources.logs.tables.units import is_unit, key

MAX_VEHICLES = 10_000

_NO_NAME = re.compile(r"\W*(n/?a|nan|null|none|unknown|no ?data)?\W*", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


def with_one_vehicle(table: CsvTable) -> tuple[CsvTable, str | None]:
    """Return the table with only the rows of the vehicle that was asked for, and its name if the table gives one.

    Raise `InputError` if the table lacks that vehicle, or has several and none was asked for.
    """
    path, wanted = table.head.path, table.head.vehicle
    named = {heading: names for heading, names in _names_by_heading(table).items() if names}
    if not named:
        return table, None
    several = (heading for heading, names in named.items() if len(names) > 1 and not is_tracker(heading))
    likeliest = next(several, next(iter(named)))  # one column may give only the model
    if wanted is None:
        names = list(named[likeliest].values())
        if len(names) > 1:
            raise InputError(
                f"{path}: '{likeliest}' names {len(names)} vehicles: {listed_vehicles(names)}; "
                "pick one with --vehicle, or rename the column if they are something else"
            )
        return table, names[0]
    for heading, found in named.items():
        is_shared = len(found) == 1 and len(named[likeliest]) > 1
        if not is_shared and (name := found.get(vehicle_key(wanted))):
            only = VehicleFilter(heading, vehicle_key(name)) if len(found) > 1 else None
            return replace(table, vehicle=only), name
    raise InputError(f"{path}: it has no vehicle '{wanted:.40}', only {listed_vehicles(named[likeliest].values())}")


def _names_by_heading(table: CsvTable) -> dict[str, dict[str, str]]:
    """Return the names, by their keys, in each column that may hold the vehicle. The likeliest column is first."""
    headings = vehicle_columns(table.headings)
    if long_form_indices(table.headings):  # where these are a reading's
        headings = [heading for heading in headings if key(heading) not in ("unit", "bus", "name")]
    found: dict[str, dict[str, str]] = {heading: {} for heading in headings}
    if not found:
        return found
    for batch in batches(table, LogStream(table.head.file)):
        timed = list(map(_DIGIT.search, batch.times()))  # a row of totals is no vehicle's
        for heading in found.keys() & batch.header:
            cells = [cell for cell, time in zip(batch.column(batch.header.index(heading)), timed, strict=True) if time]
            _add_names(found[heading], cells, table.head.path)
    return {heading: names for heading, names in found.items() if not _are_units(heading, names)}


def _add_names(names: dict[str, str], cells: Iterable[str], path: Path) -> None:
    for cell in dict.fromkeys(cells):
        if not _NO_NAME.fullmatch(cell[:100]):
            names.setdefault(vehicle_key(cell), cell.strip())
    if len(names) > MAX_VEHICLES:
        raise InputError(f"{path}: a table may name at most {MAX_VEHICLES:,} vehicles")


def _are_units(heading: str, names: Collection[str]) -> bool:
    return key(heading) == "unit" and all(map(is_unit, names))
