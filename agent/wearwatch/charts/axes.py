"""A chart's axes: their ranges, and where their labels stand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from wearwatch.constants import DAY, HOUR, MINUTE

MAX_STEPS = 5  # between labels: as many as fit on a phone
DATE_STEPS = (1, 5, 15, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR)  # then whole days


class Tick(NamedTuple):
    """A label at a value of an axis."""

    value: float
    label: str


@dataclass(frozen=True, slots=True)
class Axis:
    """A linear scale from `low` to `high`."""

    low: float = 0.0
    high: float = 1.0
    ticks: Sequence[Tick] = ()

    def place(self, value: float) -> float:
        """Return how far along the axis a value is, from 0 to 1. One that is out of range is put at the edge."""
        if self.high == self.low:
            return 0.5
        return min(max((value - self.low) / (self.high - self.low), 0.0), 1.0)


def number_axis(
    low: float, high: float, label: Callable[[float], str] = "{:,.10g}".format, step: float | None = None
) -> Axis:
    """Return an axis that covers a finite range, widened to whole steps. The default step is 1, 2 or 5 times 10ⁿ."""
    if step is None:
        min_step = (high - low or abs(high) or 1.0) / MAX_STEPS
        decade = 10.0 ** math.floor(math.log10(min_step))
        step = next((decade * factor for factor in (1, 2, 5) if decade * factor >= min_step), decade * 10)
    first = math.floor(round(low / step, 9))  # rounded, or 0.3 / 0.1 would fall short of 3
    last = max(math.ceil(round(high / step, 9)), first + 1)
    return Axis(first * step, last * step, [Tick(k * step, label(k * step)) for k in range(first, last + 1)])


def date_axis(first: float, last: float, zone: tzinfo | None = None) -> Axis:
    """Return an axis of seconds since 1970, labelled at round times in `zone`, which is by default the local one."""
    min_step = (last - first) / MAX_STEPS
    step = next((step for step in DATE_STEPS if step >= min_step), math.ceil(min_step / DAY) * DAY)
    midnight = datetime.fromtimestamp(first, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    # Steps go by the wall clock, so that a date stands where its day begins after a change to summer time too.
    moment = midnight + timedelta(seconds=step * math.ceil((first - midnight.timestamp()) / step))
    ticks = []
    while moment.timestamp() <= last:
        if moment.timestamp() >= first:
            ticks.append(Tick(moment.timestamp(), moment.strftime(_date_format(step))))
        moment += timedelta(seconds=step)
    return Axis(first, last, ticks)


def _date_format(step: float) -> str:
    if step > 100 * DAY:
        return "%b %Y"
    if step >= DAY:
        return "%d %b"
    if step >= MINUTE:
        return "%a %H:%M"
    return "%H:%M:%S"
