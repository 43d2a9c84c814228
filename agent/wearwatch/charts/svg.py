"""A chart's layers, and their SVG. All text is escaped."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from wearwatch.charts.axes import Axis

WIDTH, HEIGHT = 1000, 100  # of the grid that paths are drawn on, which is then stretched to the chart's box
MARK_PIXELS = 13

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Line:
    """A line through points in their order. It breaks where y is None or NaN, and a lone point is a dot."""

    points: Sequence[tuple[float, float | None]]
    css_class: str = ""

    def svg(self, x: Axis, y: Axis) -> Markup:
        path = "".join(f"M{_coordinates(run, x, y)}h0" for run in self._unbroken_runs())
        if not path:
            return Markup()
        element = Markup(
            '<path class="line {}" d="{}" fill="none" stroke="currentColor" stroke-linecap="round"'
            ' stroke-linejoin="round" vector-effect="non-scaling-stroke"/>'
        )
        return _stretched(element.format(self.css_class, path))

    def _unbroken_runs(self) -> list[list[Point]]:
        runs: list[list[Point]] = [[]]
        for x, y in self.points:
            if y is None or math.isnan(y):
                runs.append([])
            else:
                runs[-1].append((x, y))
        return [run for run in runs if run]


@dataclass(frozen=True, slots=True)
class Band:
    """The area between two edges, each given from left to right: an interval, a normal range or a stretch of time."""

    upper: Sequence[Point]
    lower: Sequence[Point]
    css_class: str = ""

    def path(self, x: Axis, y: Axis) -> str:
        """Return the outline as SVG path data, on a grid of WIDTH by HEIGHT."""
        return f"M{_coordinates([*self.upper, *reversed(self.lower)], x, y)}Z"

    def svg(self, x: Axis, y: Axis) -> Markup:
        if not self.upper:
            return Markup()
        element = Markup('<path class="band {}" d="{}" fill="currentColor" opacity=".14"/>')
        return _stretched(element.format(self.css_class, self.path(x, y)))


@dataclass(frozen=True, slots=True)
class Threshold:
    """A horizontal line across the chart, such as a limit. One that is off the scale is not drawn.

    Its label stands to the right of the chart, clear of the newest readings, so leave a margin there.
    """

    y: float
    css_class: str = ""
    label: str = ""

    def svg(self, x: Axis, y: Axis) -> Markup:
        if not y.low <= self.y <= y.high:
            return Markup()
        top = _from_top(y, self.y)
        line = _horizontal_line(f"threshold {self.css_class}", top)
        if self.label:
            line += Markup('<text x="100%" y="{}" dx="7" dy=".32em">{}</text>').format(top, self.label)
        return line


@dataclass(frozen=True, slots=True)
class Mark:
    """An event: a symbol at a point, or without `y` a vertical line. One that is off the x axis is not drawn.

    The symbol is a square, which the style sheet can shape with `clip-path` or `rx`.
    """

    x: float
    y: float | None = None
    css_class: str = ""
    title: str = ""  # shown under the pointer

    def svg(self, x: Axis, y: Axis) -> Markup:
        if not x.low <= self.x <= x.high:
            return Markup()
        left = _percent(x.place(self.x))
        title = Markup("<title>{}</title>").format(self.title) if self.title else ""
        if self.y is None:
            line = Markup('<line class="event {0}" x1="{1}" x2="{1}" y2="100%" stroke="currentColor">{2}</line>')
            return line.format(self.css_class, left, title)
        symbol = Markup(
            '<rect class="symbol {0}" x="{1}" y="{2}" width="{3}" height="{3}" transform="translate({4} {4})">'
            "{5}</rect>"
        )
        return symbol.format(self.css_class, left, _from_top(y, self.y), MARK_PIXELS, -MARK_PIXELS / 2, title)


Layer = Line | Band | Threshold | Mark


def draw(x: Axis, y: Axis, layers: Iterable[Layer], label: str = "") -> Markup:
    """Return a chart as an `<svg class="chart">` element, with later layers on top. `label` is for screen readers."""
    content = Markup().join([*_y_ticks(y), *_x_ticks(x), *(layer.svg(x, y) for layer in layers)])
    role = Markup(' role="img" aria-label="{}"').format(label) if label else ""
    return Markup('<svg class="chart" overflow="visible" fill="currentColor"{}>{}</svg>').format(role, content)


def _y_ticks(axis: Axis) -> Iterator[Markup]:
    for tick in axis.ticks:
        top = _from_top(axis, tick.value)
        yield _horizontal_line("grid", top)
        yield Markup('<text class="y" x="-7" y="{}" dy=".32em" text-anchor="end">{}</text>').format(top, tick.label)


def _x_ticks(axis: Axis) -> Iterator[Markup]:
    for tick in axis.ticks:
        place = axis.place(tick.value)
        if place == 0:  # a label at an end stays inside, clear of a chart beside this one
            anchor = "start"
        elif place == 1:
            anchor = "end"
        else:
            anchor = "middle"
        text = Markup('<text class="x {0}" x="{1}" y="100%" dy="1.35em" text-anchor="{0}">{2}</text>')
        yield text.format(anchor, _percent(place), tick.label)


def _horizontal_line(css_class: str, top: str) -> Markup:
    return Markup('<line class="{0}" x2="100%" y1="{1}" y2="{1}" stroke="currentColor"/>').format(css_class, top)


def _stretched(path: Markup) -> Markup:
    element = Markup('<svg viewBox="0 0 {} {}" preserveAspectRatio="none" overflow="visible">{}</svg>')
    return element.format(WIDTH, HEIGHT, path)


def _coordinates(points: Iterable[Point], x: Axis, y: Axis) -> str:
    return " ".join(f"{WIDTH * x.place(across):.0f} {round(HEIGHT * (1 - y.place(up)), 1):g}" for across, up in points)


def _from_top(axis: Axis, value: float) -> str:
    return _percent(1 - axis.place(value))


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%"
