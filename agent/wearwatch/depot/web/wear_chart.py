"""The chart on a vehicle's page: life used over time, where it is heading, and the services."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from wearwatch.charts import Band, Layer, Line, Mark, Point, Threshold, date_axis, draw, number_axis
from wearwatch.constants import DAY
from wearwatch.depot.calendar_count import midnight
from wearwatch.depot.figures import daily_hours
from wearwatch.depot.service_record import RecordEntry
from wearwatch.depot.store.wear_history import WearSample
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web.template_filters import work_day
from wearwatch.findings import wording
from wearwatch.formatting import percent, title
from wearwatch.messages import PartReport

MAX_LINES = 4  # as many as dash patterns can tell apart
MAX_POINTS = 400
MAX_SERVICES = 50
MAX_CONSUMED = 1.5  # a part far past its life would flatten the others


@dataclass(frozen=True)
class WearChart:
    svg: Markup
    has_forecast: bool
    has_band: bool
    has_services: bool


def wear_chart(
    vehicle: Vehicle, samples: Sequence[WearSample], names: Sequence[str], services: Sequence[RecordEntry]
) -> WearChart | None:
    """Return a chart with a line for each of these parts, or None until there are two times to join.

    It looks ahead as far as it looks back, or three times as far for a single part. `services` are newest first.
    """
    stride = max(math.ceil(len(samples) / MAX_POINTS), 1)
    samples = samples[::-stride][::-1]  # counted from the end, so that the newest is kept
    lines = [[(one.time, one.parts[name].consumed) for one in samples if name in one.parts] for name in names]
    times = {time for line in lines for time, _ in line}
    if len(times) < 2:
        return None
    first, last = min(times), max(times)
    horizon = last + (last - first) * (3 if len(names) == 1 else 1)
    parts, hours = vehicle.parts, daily_hours(vehicle.hours_per_day)
    layers: list[Layer] = [Threshold(1)]
    forecasts, band = [], None
    for number, (name, line) in enumerate(zip(names, lines, strict=True)):
        layers.append(Line(line, f"series-{number}"))
        end = _end_of_life(parts[name], line[-1], hours) if line else None
        if end:
            forecasts.append(_towards(line[-1], end, horizon))
            layers.append(Line(forecasts[-1], f"forecast series-{number}"))
            if len(names) == 1:
                band = _band(parts[name], line[-1], hours, forecasts[-1][-1][0])
    marks = [
        Mark(one.at, None, "service-mark", f"{title(one.part)}, {work_day(one.at)}: {one.work}")
        for one in services[:MAX_SERVICES]
        if one.at >= first - (last - first) / 4  # an older one would squeeze the lines
    ]
    times |= {line[-1][0] for line in forecasts} | {mark.x for mark in marks}
    x = date_axis(min(times), max(times))
    highest = max(consumed for line in lines for _, consumed in line)
    y = number_axis(0, min(max(highest, 1), MAX_CONSUMED), percent, step=0.25)
    svg = draw(x, y, [*([band] if band else []), *layers, *marks], "Life used")
    return WearChart(svg, bool(forecasts), band is not None, bool(marks))


def _end_of_life(part: PartReport, newest: Point, hours_per_day: float) -> float | None:
    """Return when the part reaches 100 %, by its hours left or its due date, if that lies ahead of its newest point."""
    time, consumed = newest
    ends = []
    if part.remaining_hours and hours_per_day:
        ends.append(time + part.remaining_hours / hours_per_day * DAY)
    due = wording.due_day(part)
    if due and 1970 < due.year < 9999:
        ends.append(midnight(due))
    if not ends or min(ends) <= time or consumed >= 1 or part.level == "unknown":
        return None
    return min(ends)


def _towards(start: Point, end: float, horizon: float) -> list[Point]:
    """Return the straight line from a point to 100 % at `end`, cut off at the horizon."""
    time, consumed = start
    if end <= horizon:
        return [start, (max(end, time), 1.0)]
    return [start, (horizon, consumed + (1 - consumed) * (horizon - time) / (end - time))]


def _band(part: PartReport, start: Point, hours_per_day: float, horizon: float) -> Band | None:
    """Return the area between the earliest and the latest end of a forecast's 90 % interval."""
    if not part.remaining_interval or not hours_per_day:
        return None
    earliest, latest = part.remaining_interval
    upper, lower = (
        _towards(start, start[0] + hours / hours_per_day * DAY, horizon)
        for hours in (earliest, math.inf if latest is None else latest)
    )
    return Band([*upper, (horizon, upper[-1][1])], [*lower, (horizon, lower[-1][1])])
