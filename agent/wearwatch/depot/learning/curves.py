"""Wear curves for a vehicle's forecasts to learn from. Only a life that was watched from its start has one."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from sqlalchemy import Connection

from wearwatch.depot.learning.groups import Group
from wearwatch.depot.store import history
from wearwatch.messages import Curve

MAX_CURVES = 50
MIN_POINTS, MAX_POINTS = 3, 40


def wear_curves(connection: Connection, group: Group) -> list[Curve]:
    """Finished lives come first, then the running ones that have gone furthest."""
    if group.spec.wear is None:
        return []
    usable = (thinned for curve in _curves(connection, group) if len(thinned := _thinned(curve)) >= MIN_POINTS)
    return list(islice(usable, MAX_CURVES))


def _curves(connection: Connection, group: Group) -> Iterator[Curve]:
    yield from (life.curve for life in group.lives if life.age_known)
    running = [
        (member.running.consumed or 0.0, member.vehicle.id)
        for member in group.members
        if member.running and member.running.age_known and member.running.basis == "measured"
    ]
    for _, vehicle in sorted(running, reverse=True)[: 2 * MAX_CURVES]:
        yield _running_curve(history.of(connection, vehicle), group.part)


def _running_curve(moments: list[history.Moment], part: str) -> Curve:
    """Back from the last report to the service, which is where the part's hours stop falling."""
    curve: Curve = []
    later_hours = np.inf
    of_stream = [moment for moment in moments if moment.stream == moments[-1].stream]
    for moment in sorted(of_stream, key=lambda moment: -moment.sequence):
        point = moment.parts.get(part)
        if point is None or point.hours is None or point.hours > later_hours:
            break
        later_hours = point.hours
        if point.measured:
            curve.append((point.hours, point.consumed))
    return curve[::-1]


def _thinned(curve: Curve) -> Curve:
    """The last point in each even stretch of hours."""
    step = max((hours for hours, _ in curve), default=0.0) / (MAX_POINTS - 1) or 1.0
    kept = {round(hours / step): (round(hours, 3), round(consumed, 4)) for hours, consumed in sorted(curve)}
    return list(dict(kept.values()).items())
