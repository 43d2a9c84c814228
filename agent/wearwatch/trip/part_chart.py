"""One part's drawing: its past against running time, and beside it the forecast, on a scale of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

from wearwatch.formatting import duration, fine_percent
from wearwatch.messages import PartReport
from wearwatch.trip.recorder import History, PartFigures
from wearwatch.trip.timeline import HEIGHT, WIDTH, Tick

MAX_CONSUMED = 4.0  # a wilder figure would flatten the way to the limit
BARELY_USED = 0.02  # below this the scale is magnified, or the line would lie on the axis
FINEST_SCALE = 1e-5


@dataclass(frozen=True, slots=True)
class Outlook:
    """The way from now to the limit. Places are from 0 to 1."""

    now: float  # the height at which it sets out
    likeliest: float | None
    earliest: float | None
    latest: float | None  # None where the interval runs off the drawing, or there is none
    end: str  # the time at the right edge


@dataclass(frozen=True, slots=True)
class Chart:
    top: float  # the share of life at the upper edge
    ticks: list[Tick]
    measured: str  # SVG paths
    by_usage: str
    failure_probability: str
    outlook: Outlook | None

    @property
    def magnified(self) -> bool:
        return self.top < 1

    def height(self, share: float) -> float:
        return min(share / self.top, 1.0)


def chart_of(name: str, part: PartReport, history: History) -> Chart | None:
    """None for a part that has had no figure."""
    past = [sample.parts[name] for sample in history.samples if name in sample.parts]
    if not past or part.consumed is None:
        return None
    highest = max(max(each.consumed, each.failure_probability or 0) for each in past)
    # A reading is never magnified: its scatter would look like wear.
    top, step = _magnified(highest) if part.basis == "usage" and 0 < highest < BARELY_USED else _to_the_limit(highest)

    def line(figure: Callable[[PartFigures], float | None]) -> str:
        values = [figure(sample.parts[name]) if name in sample.parts else None for sample in history.samples]
        return _path([history.place(sample.clock) for sample in history.samples], values, top)

    return Chart(
        top,
        [Tick(k * step / top, fine_percent(k * step)) for k in range(round(top / step) + 1)],
        line(lambda figures: figures.consumed if figures.measured else None),
        line(lambda figures: None if figures.measured else figures.consumed),
        line(lambda figures: figures.failure_probability),
        _outlook(part, part.consumed / top) if top >= 1 else None,
    )


def _to_the_limit(highest: float) -> tuple[float, float]:
    """The top of the scale, and the step between its lines."""
    step = 0.25 if highest <= 1.25 else 0.5 if highest <= 2.5 else 1
    return max(math.ceil(min(highest, MAX_CONSUMED) / step) * step, 1), step


def _magnified(highest: float) -> tuple[float, float]:
    decade = 10.0 ** math.floor(math.log10(max(highest, FINEST_SCALE)))
    top = next(decade * k for k in (2, 4, 10) if decade * k >= highest)
    return top, top / 2


def _path(places: list[float], values: list[float | None], top: float) -> str:
    """It breaks where there is no value. The closing `h0` shows a lone point as a dot."""
    points = [
        None if value is None else f"{WIDTH * place:.0f} {HEIGHT * (1 - min(value / top, 1)):.1f}"
        for place, value in zip(places, values, strict=True)
    ]
    return "".join(f"M{' '.join(filter(None, run))}h0" for known, run in groupby(points, bool) if known)


def _outlook(part: PartReport, now: float) -> Outlook | None:
    earliest, latest = part.remaining_interval or (None, None)
    likeliest = part.remaining_hours
    if likeliest == 0 or not (nearest := likeliest or earliest):
        return None
    # A far or open end of the interval must not squeeze the likeliest time against the present.
    farthest = nearest if earliest is None else latest or math.inf
    span = _round_up(1.05 * min(farthest, 3 * nearest))

    def place(hours: float | None) -> float | None:
        return None if hours is None or hours > span else hours / span

    return Outlook(min(now, 1), place(likeliest), place(earliest), place(latest), duration(span))


def _round_up(hours: float) -> float:
    step = 10.0 ** math.floor(math.log10(hours)) / 2
    return math.ceil(hours / step) * step
