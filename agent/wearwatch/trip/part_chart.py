"""One part's charts: its reading and its wear against running time, and the forecast on a time scale of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from wearwatch.charts import Axis, Band, Layer, Line, Mark, Threshold, Tick, draw, number_axis
from wearwatch.charts.context import reading_axis
from wearwatch.formatting import duration, fine_percent, reading
from wearwatch.messages import Alert, PartReport, WearReport
from wearwatch.profile.schema import Wear
from wearwatch.trip import timeline
from wearwatch.trip.recorder import History, PartFigures

MAX_CONSUMED = 4.0  # a wilder figure would flatten the way to the limit
BARELY_USED = 0.02  # below this the scale is magnified, or the line would lie on the axis
FINEST_SCALE = 1e-5
LIMIT = 1.0  # δ at the end of a life


@dataclass(frozen=True, slots=True)
class PartCharts:
    """The SVG of one part's charts."""

    past: Markup
    forecast: Markup | None
    magnified: bool  # whether the scale stops short of the limit


def part_charts(
    name: str, part: PartReport, history: History, dates: Axis, alerts: Sequence[Alert]
) -> PartCharts | None:
    """Return a part's charts with its `alerts` marked, or None if it has had no figure."""
    past = [sample.parts[name] for sample in history.samples if name in sample.parts]
    if not past or part.consumed is None:
        return None
    y = _life_axis(part, max(max(each.consumed or 0, each.failure_probability or 0) for each in past))

    def line(css_class: str, figure: Callable[[PartFigures], float | None]) -> Line:
        places = [history.place(sample.clock) for sample in history.samples]
        values = [figure(sample.parts[name]) if name in sample.parts else None for sample in history.samples]
        return Line(list(zip(places, values, strict=True)), css_class)

    layers: list[Layer] = [
        Threshold(LIMIT),
        line("chance", lambda figures: figures.failure_probability),
        line("usage", lambda figures: None if figures.measured else figures.consumed),
        line("measured", lambda figures: figures.consumed if figures.measured else None),
        *timeline.alert_marks(history, alerts, lambda alert: alert.consumed or 0),
    ]
    magnified = y.high < LIMIT
    return PartCharts(
        past=draw(dates, y, layers, "Life used and chance of failure, against running time"),
        forecast=None if magnified else _forecast_chart(part, part.consumed, Axis(y.low, y.high)),
        magnified=magnified,
    )


def reading_chart(name: str, wear: WearReport, spec: Wear, history: History, dates: Axis) -> Markup | None:
    """Return a chart of what a part has read, with its normal value and limits, or None if it read nothing."""
    points = [
        (history.place(sample.clock), sample.parts[name].reading if name in sample.parts else None)
        for sample in history.samples
    ]
    values = [value for _, value in points if value is not None]
    if not values:
        return None
    thresholds = []
    if wear.new is not None:
        thresholds.append(Threshold(wear.new, "normal", f"Normal {reading(wear.new, wear.unit)}"))
        thresholds += [Threshold(at, "limit", f"Limit {reading(at, wear.unit)}") for at in spec.limits(wear.new)]
    y = reading_axis(values + [threshold.y for threshold in thresholds])
    return draw(dates, y, [Line(points, "reading"), *thresholds], "Its reading, against running time")


def _life_axis(part: PartReport, highest: float) -> Axis:
    """Return an axis that reaches the limit, or a magnified one for a part that is barely used."""
    if part.basis == "usage" and 0 < highest < BARELY_USED:  # never a reading, whose scatter would look like wear
        decade = 10.0 ** math.floor(math.log10(max(highest, FINEST_SCALE)))
        top = next(decade * factor for factor in (2, 4, 10) if decade * factor >= highest)
        return number_axis(0, top, fine_percent, step=top / 2)
    if highest <= 1.25:
        step = 0.25
    elif highest <= 2.5:
        step = 0.5
    else:
        step = 1.0
    return number_axis(0, min(max(highest, LIMIT), MAX_CONSUMED), fine_percent, step)


def _forecast_chart(part: PartReport, consumed: float, y: Axis) -> Markup | None:
    """Return the way from now to the limit, with its interval, or None if no time left can be given."""
    earliest, latest = part.remaining_interval or (None, None)
    likeliest = part.remaining_hours
    nearest = likeliest or earliest
    if likeliest == 0 or not nearest:
        return None
    latest = latest or math.inf
    # A far or open end of the interval must not squeeze the likeliest time against the present.
    farthest = nearest if earliest is None else min(latest, 3 * nearest)
    span = _round_up(1.05 * farthest)
    now = (0.0, consumed)
    layers: list[Layer] = [Threshold(LIMIT)]
    if earliest is not None:
        layers.append(Band([now, (earliest, LIMIT)], [now, (latest, LIMIT)], "fan"))
        layers.append(Line([(earliest, LIMIT), (latest, LIMIT)], "interval"))
        if latest > span:
            layers.append(Mark(span, LIMIT, "onward"))
    if likeliest is not None and likeliest <= span:
        layers += [Line([now, (likeliest, LIMIT)], "likeliest"), Mark(likeliest, LIMIT, "due")]
    return draw(Axis(0, span, [Tick(0, "+0"), Tick(span, f"+{duration(span)}")]), y, layers)


def _round_up(hours: float) -> float:
    step = 10.0 ** math.floor(math.log10(hours)) / 2
    return math.ceil(hours / step) * step
