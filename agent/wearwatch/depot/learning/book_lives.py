"""Lives from the service book alone, for the vehicles that have no board to work them out, or one that cannot."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from sqlalchemy import Connection

from wearwatch.depot.book_report import highest_meters, services_in_order
from wearwatch.depot.store import book
from wearwatch.depot.store.book import BookEntry
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import Exposure, Life, Work
from wearwatch.profile.schema import Part


def book_entries(connection: Connection, among: Collection[str]) -> dict[str, list[BookEntry]]:
    """Return the services that stand, in order, for those of these vehicles that have any work."""
    ids = book.vehicles_with_work(connection).intersection(among)
    return {id: services_in_order(entries) for id, entries in book.of_vehicles(connection, ids).items()}


def book_lives(vehicle: Vehicle, services: Sequence[BookEntry], name: str, spec: Part) -> Iterator[Life]:
    """Yield a part's lives between services that both give the meter in which its life is counted.

    They are taken to have run in the default regimes. With no board, the present life counts too, as a survivor.
    """
    if spec.life is None or not (spec.life_km or spec.runs.text == Part().runs.text):
        return
    own = [entry.work for entry in services if entry.work.part == name]
    if own and not vehicle.has_reported:
        odometer, hours = highest_meters(vehicle.registration, services)
        own.append(Work(id="", action="service", part=name, at=own[-1].at, odometer=odometer, engine_hours=hours))
    for begin, end in pairwise(own):
        km, hours = _between(begin.odometer, end.odometer), _between(begin.engine_hours, end.engine_hours)
        if km if spec.life_km else hours:
            yield Life(
                vehicle=vehicle.id,
                time=end.at,
                id=end.id,
                part=name,
                failed=end.failed,
                age_known=True,
                restoration=begin.restoration,
                exposure=[Exposure(regimes={}, hours=hours, km=km)],
            )


def _between(first: float | None, last: float | None) -> float:
    return 0.0 if first is None or last is None else max(last - first, 0.0)
