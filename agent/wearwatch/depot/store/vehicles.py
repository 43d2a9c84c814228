"""Vehicles and their profiles."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import lru_cache

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, bindparam, func, or_, select

from wearwatch.depot.calendar_count import midnight
from wearwatch.depot.figures import Figures, Membership, figures_of
from wearwatch.depot.notifications.notices import goes_quiet_at, take_new
from wearwatch.depot.store import notices
from wearwatch.depot.store.database import Store, insert
from wearwatch.depot.store.schema import profiles, vehicles
from wearwatch.depot.vehicle_state import DISPLAY_LEVELS, QUIET_SECONDS, Vehicle
from wearwatch.profile.load import build
from wearwatch.profile.schema import Profile

MAX_SEARCH_WORDS = 10
MAX_AT_ONCE = 500

_decode = msgspec.json.Decoder(Vehicle).decode
_decode_figures = msgspec.json.Decoder(Figures).decode
_decode_membership = msgspec.json.Decoder(Membership).decode
_documents = select(vehicles.c.document)
_figures = select(vehicles.c.id, vehicles.c.figures).order_by(vehicles.c.id)


@contextmanager
def changing(connection: Connection, ids: Collection[str], now: float) -> Iterator[dict[str, Vehicle]]:
    """Lock and yield these vehicles, made if they are new. On the way out, save them and queue any notices."""
    ordered = sorted(ids)  # every process locks in the same order, so none waits for another in a circle
    connection.execute(insert(connection, vehicles).on_conflict_do_nothing(), [{"id": id} for id in ordered])
    locking = select(vehicles.c.id, vehicles.c.document).where(vehicles.c.id.in_(ordered))
    rows = connection.execute(locking.order_by(vehicles.c.id).with_for_update())
    found = {id: _decode(document) if document else Vehicle(id) for id, document in rows}
    for vehicle in found.values():
        vehicle.today = date.fromtimestamp(now)
    yield found
    notices.add(connection, [notice for vehicle in found.values() for notice in take_new(vehicle, now)], now)
    saving = vehicles.update().where(vehicles.c.id == bindparam("vehicle"))
    connection.execute(saving, [_row(vehicle, now) for vehicle in found.values()])


def changing_in_turn(connection: Connection, ids: Collection[str], now: float) -> Iterator[dict[str, Vehicle]]:
    """Yield any number of vehicles as `changing` does, some hundreds at a time. The loop must run to its end."""
    for some in _in_turn(sorted(ids)):
        with changing(connection, some, now) as found:
            yield found


def refresh(connection: Connection, now: float) -> None:
    """Save every vehicle again, which works out its columns anew."""
    for _ in changing_in_turn(connection, connection.scalars(select(vehicles.c.id)).all(), now):
        pass


def review(store: Store, now: float) -> None:
    """Save again each vehicle whose snooze has run out, whose calendar has moved on, or that has gone quiet."""
    with store.reading() as connection:
        ids = connection.scalars(select(vehicles.c.id).where(vehicles.c.review_at <= now)).all()
    for some in _in_turn(ids):
        with store.writing() as connection, changing(connection, some, now) as found:
            for vehicle in found.values():
                vehicle.drop_ended_snoozes(now)


def one(connection: Connection, id: str) -> Vehicle | None:
    return next(_load(connection, _documents.where(vehicles.c.id == id)), None)


def by_id(connection: Connection, ids: Collection[str]) -> dict[str, Vehicle]:
    queries = (_documents.where(vehicles.c.id.in_(some)) for some in _in_turn(sorted(ids)))
    return {vehicle.id: vehicle for query in queries for vehicle in _load(connection, query)}


def every(connection: Connection, *, retired_too: bool = False) -> Iterator[Vehicle]:
    query = _documents if retired_too else _documents.where(~vehicles.c.retired)
    return _load(connection, query.order_by(vehicles.c.id))


def figures(connection: Connection) -> dict[str, Figures]:
    """Return the figures of all but the retired, in order of id. They are today's if `review` has been called."""
    rows = connection.execute(_figures.where(~vehicles.c.retired)).all()
    return {id: _decode_figures(document) for id, document in rows}


def memberships(connection: Connection) -> dict[str, Membership]:
    """Return what learning needs of every vehicle, in order of id."""
    return {id: _decode_membership(document) for id, document in connection.execute(_figures).all()}


def of_group(connection: Connection, group: str) -> list[Vehicle]:
    """Return the vehicles of one group in the register, but for the retired."""
    query = _documents.where(vehicles.c.group_name == group, ~vehicles.c.retired)
    return list(_load(connection, query.order_by(vehicles.c.id)))


def with_reports(connection: Connection, after: str, limit: int) -> list[Vehicle]:
    query = _documents.where(vehicles.c.reported, ~vehicles.c.retired, vehicles.c.id > after)
    return list(_load(connection, query.order_by(vehicles.c.id).limit(limit)))


def counts(connection: Connection, now: float) -> dict[str, int]:
    """Return how many vehicles are at each display level, how many are `quiet`, and how many there are in `all`."""
    groups = (*DISPLAY_LEVELS, "quiet")
    query = select(func.count(), *(func.count().filter(_in_group(group, now)) for group in groups))
    return dict(zip(("all", *groups), connection.execute(query.where(~vehicles.c.retired)).one(), strict=True))


def worst_first(connection: Connection, search: str, group: str | None, now: float, rows: slice) -> list[Vehicle]:
    """Return these rows of the fleet's list.

    `group` is a display level or `quiet`. Every word of `search` must be in the vehicle's entry in the register, an
    open alert or a fault code.
    """
    query = select(vehicles.c.id).where(~vehicles.c.retired, *matching(search))
    if group:
        query = query.where(_in_group(group, now))
    order = vehicles.c.standing.desc(), _in_group("quiet", now).desc(), vehicles.c.consumed.desc(), vehicles.c.id
    page = query.order_by(*order).slice(rows.start, rows.stop).correlate(None)  # ids only: documents are slow to sort
    return list(_load(connection, _documents.where(vehicles.c.id.in_(page)).order_by(*order)))


def matching(search: str) -> list[ColumnElement[bool]]:
    """Return the conditions under which a vehicle has every word of a search."""
    return [vehicles.c.words.contains(word, autoescape=True) for word in _searchable(search).split()[:MAX_SEARCH_WORDS]]


def add_profile(connection: Connection, digest: str, document: bytes) -> None:
    connection.execute(insert(connection, profiles).on_conflict_do_nothing(), {"digest": digest, "document": document})


def named_profiles(connection: Connection, digests: Collection[str | None]) -> dict[str, Profile]:
    """Return the profiles that have these digests."""
    rows = connection.execute(select(profiles))
    return {row.digest: _profile(row.digest, row.document) for row in rows if row.digest in digests}


def with_profiles(connection: Connection, fleet: Iterable[Vehicle]) -> Iterator[tuple[Vehicle, Profile | None]]:
    """Return each vehicle with its profile, if it has sent one. A profile's `name` is its digest."""
    digests = [(vehicle, vehicle.setup.profile if vehicle.setup else "") for vehicle in fleet]
    named = named_profiles(connection, {digest for _, digest in digests})
    return ((vehicle, named.get(digest)) for vehicle, digest in digests)


def profile_of(connection: Connection, vehicle: Vehicle) -> Profile | None:
    if vehicle.setup is None:
        return None
    query = select(profiles.c.document).where(profiles.c.digest == vehicle.setup.profile)
    return _profile(vehicle.setup.profile, connection.execute(query).scalar_one())


@lru_cache(maxsize=1024)
def _profile(name: str, document: bytes) -> Profile:
    return build(msgspec.json.decode(document), name)


def _in_turn(ids: Sequence[str]) -> Iterator[Sequence[str]]:
    return (ids[start : start + MAX_AT_ONCE] for start in range(0, len(ids), MAX_AT_ONCE))


def _load(connection: Connection, query: Select[bytes]) -> Iterator[Vehicle]:
    today = date.today()
    for document in connection.scalars(query).all():
        vehicle = _decode(document)
        vehicle.today = today
        yield vehicle


def _in_group(group: str, now: float) -> ColumnElement[bool]:
    if group == "quiet":
        return ~vehicles.c.boardless & or_(vehicles.c.heard_at.is_(None), vehicles.c.heard_at < now - QUIET_SECONDS)
    at_level = vehicles.c.standing == DISPLAY_LEVELS.index(group)
    return at_level & ~_in_group("quiet", now) if group == "ok" else at_level  # old good news is no news


def _searchable(text: str) -> str:
    return text.casefold().replace("_", " ").replace("\0", " ")


def _row(vehicle: Vehicle, now: float) -> dict[str, object]:
    report, entry, alerts = vehicle.report, vehicle.registration, vehicle.open_alerts
    words = [vehicle.id, entry.group, entry.vin, entry.model, entry.plate]
    words += [f"{alert.subject} {alert.message}" for alert in alerts]
    words += [report.vin or "", *(fault.code for fault in report.faults)] if report else []
    parts = report.parts.values() if report else ()
    tomorrow = midnight(date.fromtimestamp(now) + timedelta(1)) if any(part.due_date for part in parts) else None
    return {
        "vehicle": vehicle.id,
        "standing": DISPLAY_LEVELS.index(vehicle.level_with(alerts, now)),
        "consumed": max((part.consumed or 0.0 for part in parts), default=0.0),
        "heard_at": vehicle.heard_at,
        "review_at": min(filter(None, (vehicle.review_at, goes_quiet_at(vehicle), tomorrow)), default=None),
        "listening": vehicle.is_listening,
        "reported": report is not None,
        "words": _searchable(" ".join(words)),
        "figures": msgspec.json.encode(figures_of(vehicle, alerts, now)),
        "document": msgspec.json.encode(vehicle),
        "group_name": entry.group,
        "retired": vehicle.is_retired,
        "stream": vehicle.streams[-1].name if vehicle.streams else None,
        "boardless": not vehicle.has_board,
    }
