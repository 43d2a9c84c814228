"""The chart of life used over time, on a vehicle's page."""

import math
from collections.abc import Sequence

from markupsafe import Markup

from wearwatch.charts import Layer, Line, Threshold, date_axis, draw, number_axis
from wearwatch.depot.store.wear_history import WearSample
from wearwatch.formatting import percent

MAX_LINES = 4  # as many as dash patterns can tell apart
MAX_POINTS = 400
MAX_CONSUMED = 2.0  # a part far past its life would flatten the others


def wear_chart(samples: Sequence[WearSample], parts: Sequence[str]) -> Markup | None:
    """Return a chart with a line for each of these parts, or None until there are two times to join."""
    stride = max(math.ceil(len(samples) / MAX_POINTS), 1)
    samples = samples[::-stride][::-1]  # counted from the end, so that the newest is kept
    lines = [
        [(sample.time, sample.parts[part].consumed) for sample in samples if part in sample.parts] for part in parts
    ]
    times = {time for line in lines for time, _ in line}
    if len(times) < 2:
        return None
    highest = max(consumed for line in lines for _, consumed in line)
    y = number_axis(0, min(max(highest, 1), MAX_CONSUMED), percent, step=0.25)
    layers: list[Layer] = [Threshold(1), *(Line(line, f"series-{number}") for number, line in enumerate(lines))]
    return draw(date_axis(min(times), max(times)), y, layers, "Life used")
