"""Wear curves for a vehicle's forecasts to learn from. Only a life that was watched from its start has one."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from sqlalchemy import Connection

from wearwatch.depot.learning.groups import Group
from wearwatch.depot.store import wear_history
from wearwatch.messages import Curve

MAX_CURVES = 50
MIN_POINTS, MAX_POINTS = 3, 40


def wear_curves(connection: Connection, group: Group) -> list[Curve]:
    """Return the group's curves: finished lives first, then the running ones that have gone furthest."""
    if group.spec.wear is None:
        return []
    thinned = map(_thinned, _curves(connection, group))
    usable = (curve for curve in thinned if len(curve) >= MIN_POINTS)
    return list(islice(usable, MAX_CURVES))


def _curves(connection: Connection, group: Group) -> Iterator[Curve]:
    yield from (life.curve for life in group.lives if life.age_known)
    running = [
        (part.consumed or 0.0, id) for id, part in group.running.items() if part.age_known and part.basis == "measured"
    ]
    for _, vehicle in sorted(running, reverse=True)[: 2 * MAX_CURVES]:
        yield _running_curve(wear_history.of_vehicle(connection, vehicle), group.part)


def _running_curve(samples: list[wear_history.WearSample], part: str) -> Curve:
    """Return a running part's curve. It goes back to the service, where the part's hours stop falling."""
    curve: Curve = []
    later_hours = np.inf
    of_stream = [sample for sample in samples if sample.stream == samples[-1].stream]
    for sample in sorted(of_stream, key=lambda sample: -sample.sequence):
        point = sample.parts.get(part)
        if point is None or point.hours is None or point.hours > later_hours:
            break
        later_hours = point.hours
        if point.measured:
            curve.append((point.hours, point.consumed))
    return curve[::-1]


def _thinned(curve: Curve) -> Curve:
    """Return the last point in each even stretch of hours."""
    step = max((hours for hours, _ in curve), default=0.0) / (MAX_POINTS - 1) or 1.0
    kept = {round(hours / step): (round(hours, 3), round(consumed, 4)) for hours, consumed in sorted(curve)}
    return list(dict(kept.values()).items())
