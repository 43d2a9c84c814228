"""How each part's δ has moved. It is thinned as it is written, so there is nothing to tidy up.

A report is written to two slots, over what they held: its day's, and one of a small ring. That leaves the last report
of every day for good, and the latest ones in full.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import msgspec
from sqlalchemy import Connection, select

from wearwatch.constants import DAY
from wearwatch.depot.message_validation import plausible_time
from wearwatch.depot.store.database import insert_newer, origin
from wearwatch.depot.store.schema import history, vehicles
from wearwatch.messages import Report

RING_SLOTS = 64


class PartWear(msgspec.Struct, frozen=True, array_like=True):
    """One part's wear in one report."""

    consumed: float
    hours: float | None
    measured: bool


@dataclass(frozen=True)
class WearSample:
    """The wear of a vehicle's parts in one report."""

    time: float
    stream: str
    sequence: int
    parts: dict[str, PartWear]


_decode = msgspec.json.Decoder(dict[str, PartWear]).decode


def add(connection: Connection, reports: Iterable[Report], now: float) -> None:
    rows = []
    for report in reports:
        if not report.time:  # it has seen no data yet
            continue
        points = {
            name: PartWear(round(part.consumed, 4), part.hours and round(part.hours, 2), part.basis == "measured")
            for name, part in report.parts.items()
            if part.consumed is not None
        }
        time = plausible_time(report, now)
        row = origin(report) | {"time": time, "document": msgspec.json.encode(points)}
        rows += [row | {"slot": slot} for slot in (int(time // DAY), -1 - report.sequence % RING_SLOTS)]
    if rows:
        connection.execute(insert_newer(connection, history), rows)


def of_vehicle(connection: Connection, vehicle: str) -> list[WearSample]:
    """Return a vehicle's samples, oldest first."""
    columns = history.c.time, history.c.stream, history.c.sequence, history.c.document
    query = select(*columns).where(history.c.vehicle == vehicle).distinct().order_by(*columns[:3])
    return [
        WearSample(time, stream, sequence, _decode(parts))
        for time, stream, sequence, parts in connection.execute(query)
    ]


def first_times(connection: Connection) -> dict[str, float]:
    """Return the time of each vehicle's earliest daily sample."""
    earliest = select(history.c.time).where(history.c.vehicle == vehicles.c.id, history.c.slot >= 0)
    query = select(vehicles.c.id, earliest.order_by(history.c.slot).limit(1).scalar_subquery())
    return {id: time for id, time in connection.execute(query) if time is not None}
