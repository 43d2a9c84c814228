"""The history chart. pygal lays it out, and the page's own style sheet colours it. No vehicle's text goes into it."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import count, takewhile
from xml.etree import ElementTree

import pygal
from markupsafe import Markup

from wearwatch.depot.store.wear_history import WearSample

MAX_LINES = 4  # as many as dash patterns can tell apart
MAX_POINTS = 400
MAX_CONSUMED = 2.0  # a part far past its life would flatten the others
WIDTH, HEIGHT = 760, 290
MAX_LABELS = 5  # as many as fit on a phone
HOUR, DAY = 3600, 86_400
LABEL_STEPS = (1, 5, 15, 60, 300, 900, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR)  # seconds; beyond these, whole days


def history_chart(samples: Sequence[WearSample], parts: Sequence[str]) -> Markup | None:
    """None until there are two samples to join."""
    samples = samples[:: -max(math.ceil(len(samples) / MAX_POINTS), 1)][::-1]
    lines = [
        [(moment.time, min(moment.parts[part].consumed, MAX_CONSUMED)) for moment in samples if part in moment.parts]
        for part in parts
    ]
    times = {time for line in lines for time, _ in line}
    if len(times) < 2:
        return None
    top = max(math.ceil(max(consumed for line in lines for _, consumed in line) * 4), 4)
    chart = pygal.XY(
        width=WIDTH,
        height=HEIGHT,
        margin=16,
        margin_left=48,
        margin_right=40,
        show_legend=False,
        show_dots=False,
        truncate_label=-1,
        range=(0, top / 4),
        x_labels=_time_labels(min(times), max(times)),
        y_labels=[{"value": k / 4, "label": f"{25 * k} %"} for k in range(top + 1)],
        y_labels_major=[1.0],
    )
    for line in lines:
        chart.add("", line)
    return _bare(chart.render())


def _time_labels(first: float, last: float) -> list[dict[str, object]]:
    """On round local times, so that a date stands where its day begins."""
    least = (last - first) / MAX_LABELS
    step = next((step for step in LABEL_STEPS if step >= least), math.ceil(least / DAY) * DAY)
    form = "%b %Y" if step > 100 * DAY else "%d %b" if step >= DAY else "%a %H:%M" if step >= 60 else "%H:%M:%S"
    midnight = datetime.fromtimestamp(first).replace(hour=0, minute=0, second=0, microsecond=0)
    samples = (midnight + timedelta(seconds=k * step) for k in count(math.ceil((first - midnight.timestamp()) / step)))
    shown = takewhile(lambda moment: moment.timestamp() <= last, samples)
    return [{"value": moment.timestamp(), "label": moment.strftime(form)} for moment in shown]


def _bare(svg: bytes) -> Markup:
    """Only the axes and lines: the page's security policy would refuse pygal's inline style and script."""
    root = ElementTree.fromstring(svg)
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
    plot = root.findall(".//g[@class='plot']")[0]
    for parent in list(plot.iter()):
        parent[:] = [child for child in parent if child.tag != "title"]
    drawing = ElementTree.tostring(plot, encoding="unicode")
    return Markup(
        f'<svg class="chart" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Life used">{drawing}</svg>'
    )
