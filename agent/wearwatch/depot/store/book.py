"""The service book: the table of work as people read it, with the entries that no vehicle has applied yet."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, func, select, tuple_

from wearwatch.depot.store.schema import work
from wearwatch.messages import Work

MAX_VEHICLES_AT_ONCE = 500

_decode = msgspec.json.Decoder(Work).decode
_entries = select(work.c.vehicle, work.c.document, work.c.state, work.c.undated)
_stands = ~work.c.withdrawn & (work.c.state != "refused")


class BookEntry(NamedTuple):
    """A service or a reading, and how far it has got."""

    vehicle: str
    work: Work
    state: str  # pending, applied or refused
    undated: bool  # only a meter was given, so its time is a guess

    @property
    def stands(self) -> bool:
        return not self.work.withdrawn and self.state != "refused"


class BookTotals(NamedTuple):
    entries: int
    cost: float | None
    refused: int


def of_vehicles(connection: Connection, ids: Collection[str], part: str | None = None) -> dict[str, list[BookEntry]]:
    """Return these vehicles' entries, withdrawn and refused ones too, earliest first."""
    found: dict[str, list[BookEntry]] = {id: [] for id in ids}
    ordered = sorted(found)
    for start in range(0, len(ordered), MAX_VEHICLES_AT_ONCE):
        own = work.c.vehicle.in_(ordered[start : start + MAX_VEHICLES_AT_ONCE])
        for entry in _load(connection, [own, *_of(None, part)], [work.c.at, work.c.id]):
            found[entry.vehicle].append(entry)
    return found


def of_vehicle(connection: Connection, id: str) -> list[BookEntry]:
    return of_vehicles(connection, [id])[id]


def standing(connection: Connection, limit: int, vehicle: str | None, after: tuple[str, str]) -> list[BookEntry]:
    """Return the entries that stand, by vehicle and id, from past those `after`."""
    key = [work.c.vehicle, work.c.id]
    return list(_load(connection, [_stands, tuple_(*key) > after, *_of(vehicle, None)], key, slice(0, limit)))


def oldest_first(connection: Connection, vehicle: str | None, part: str | None) -> Iterator[BookEntry]:
    """Yield the entries that are not withdrawn, each vehicle's together."""
    return _load(connection, [~work.c.withdrawn, *_of(vehicle, part)], [work.c.vehicle, work.c.at, work.c.id])


def newest_first(
    connection: Connection, vehicle: str | None, part: str | None, only_refused: bool, rows: slice
) -> list[BookEntry]:
    """Return these rows of the book's page: all that is not withdrawn, or only what was refused."""
    conditions = [~work.c.withdrawn, *_of(vehicle, part)]
    if only_refused:
        conditions.append(work.c.state == "refused")
    return list(_load(connection, conditions, [work.c.at.desc(), work.c.vehicle, work.c.id], rows))


def totals(connection: Connection, vehicle: str | None, part: str | None) -> BookTotals:
    refused = func.count().filter(work.c.state == "refused")
    query = select(func.count().filter(_stands), func.sum(work.c.cost).filter(_stands), refused)
    return BookTotals(*connection.execute(query.where(*_of(vehicle, part))).one())


def last_services(connection: Connection, part: str) -> dict[str, Work]:
    """Return each vehicle's last service of a part, of those that stand."""
    entries = _load(connection, [_stands, work.c.part == part], [work.c.at])
    return {entry.vehicle: entry.work for entry in entries if entry.work.action == "service"}


def vehicles_with_work(connection: Connection) -> set[str]:
    return set(connection.scalars(select(work.c.vehicle).distinct()))


def part_names(connection: Connection) -> list[str]:
    return sorted(filter(None, connection.scalars(select(work.c.part).distinct())))


def _of(vehicle: str | None, part: str | None) -> list[ColumnElement[bool]]:
    return [column == value for column, value in ((work.c.vehicle, vehicle), (work.c.part, part)) if value is not None]


def _load(
    connection: Connection,
    conditions: list[ColumnElement[bool]],
    order: list[Any],
    rows: slice | None = None,
) -> Iterator[BookEntry]:
    query = _entries.where(*conditions).order_by(*order)
    if rows:
        query = query.slice(rows.start, rows.stop)
    for vehicle, document, state, undated in connection.execute(query).all():
        yield BookEntry(vehicle, _decode(document), state, undated)
