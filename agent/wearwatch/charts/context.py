"""Small charts of the minute before an alert, one for each signal."""

from itertools import islice
from typing import NamedTuple

from markupsafe import Markup

from wearwatch.charts.axes import Axis, Tick, number_axis
from wearwatch.charts.svg import Line, draw
from wearwatch.formatting import reading, title
from wearwatch.messages import Context
from wearwatch.signals import UNITS

MAX_CHARTS = 8
MAX_SECONDS = 600
MAX_VALUE = 1e15
MIN_SPAN = 0.1  # of a signal's size, so that its last digit does not fill the chart


class SignalChart(NamedTuple):
    caption: str  # the signal, and its last value
    svg: Markup


def context_charts(context: Context | None) -> list[SignalChart]:
    """Return a chart for each signal that had a value, in the order in which the vehicle sent them.

    What cannot be drawn is left out, since a bad context is no reason to lose its alert.
    """
    if context is None or not 0 < len(context.seconds) <= MAX_SECONDS + 1:
        return []
    if not all(-MAX_SECONDS <= second <= 0 for second in context.seconds):
        return []
    first = min(*context.seconds, -1)
    x = Axis(first, 0, [Tick(first, f"{-first} s before"), Tick(0, "alert")])
    charts = []
    for name, values in islice(context.signals.items(), MAX_CHARTS):
        known = [value for value in values if value is not None]
        if known and len(values) == len(context.seconds) and max(map(abs, known)) < MAX_VALUE:
            line = Line(list(zip(context.seconds, values, strict=True)), "reading")
            svg = draw(x, reading_axis(known), [line], f"{title(name)} before the alert")
            last = reading(known[-1], UNITS.get(name)).replace(" ", "\N{NO-BREAK SPACE}")
            charts.append(SignalChart(f"{title(name)}: {last}", svg))
    return charts


def reading_axis(values: list[float]) -> Axis:
    """Return an axis that covers these values of a signal, and does not magnify its noise."""
    low, high = round(min(values), 9), round(max(values), 9)
    margin = max(MIN_SPAN * max(abs(low), abs(high)) - (high - low), 0) / 2
    return number_axis(low - margin, high + margin)
