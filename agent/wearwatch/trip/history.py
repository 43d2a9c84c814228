"""What happened during a replay, thinned as it comes so that a year takes no more memory than a day."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from wearwatch.monitor.monitor import MINUTE, Monitor
from wearwatch.monitor.part import PartState

MAX_MOMENTS = 320
PARKED_MINUTE_SECONDS = 0.001  # so that readings from a vehicle that never ran still stand side by side

Regime = tuple[str, str | None]  # an axis, and its regime or None where that could not be told


class Figures(NamedTuple):
    consumed: float
    measured: bool
    failure_probability: float | None


@dataclass(frozen=True, slots=True)
class Moment:
    clock: float  # seconds in which anything ran, so that nights and parked days take no room
    time: float
    seconds: dict[Regime, float]  # in each regime, since the state was begun
    parts: dict[str, Figures]  # those that can be judged


@dataclass(frozen=True, slots=True)
class History:
    moments: list[Moment]  # never empty, and their clocks rise
    running_hours: float

    def place(self, clock: float) -> float:
        """How far along the history this is, from 0 to 1."""
        first, last = self.moments[0].clock, self.moments[-1].clock
        return (clock - first) / (last - first) if last > first else 1.0

    def place_of_time(self, time: float) -> float:
        """The vehicle's clock may have stepped either way, so times cannot be searched as if they were sorted."""
        spans = [(before, after) for before, after in pairwise(self.moments) if before.time < time <= after.time]
        if not spans:
            return self.place(min(self.moments, key=lambda moment: abs(moment.time - time)).clock)
        before, after = min(spans, key=lambda span: span[1].time - span[0].time)
        share = (time - before.time) / (after.time - before.time)
        return self.place(before.clock + share * (after.clock - before.clock))


class Recorder:
    """Give `note` to the replay, which calls it before the first frame and after each minute."""

    def __init__(self) -> None:
        self._moments: list[Moment] = []
        self._spacing = 0.0
        self._minutes = -1

    def note(self, monitor: Monitor, time: float) -> None:
        self._minutes += 1
        clock = sum(monitor.ledger.seconds.values()) + PARKED_MINUTE_SECONDS * self._minutes
        self._latest = monitor, clock, time
        moments = self._moments
        if self._minutes == 1:  # the log's own first time is wrong if it has no date, or was partly skipped
            moments[0] = replace(moments[0], time=min(max(moments[0].time, time - MINUTE), time))
        if not moments or clock >= moments[-1].clock + self._spacing:
            moments.append(_moment(monitor, clock, time))
        if len(moments) >= MAX_MOMENTS:
            self._thin(2 * (clock - moments[0].clock) / MAX_MOMENTS)

    def history(self) -> History:
        last = _moment(*self._latest)
        moments = [*(moment for moment in self._moments if moment.clock < last.clock), last]
        running_seconds = last.clock - moments[0].clock - PARKED_MINUTE_SECONDS * self._minutes
        return History(moments, max(round(running_seconds, 3), 0) / 3600)

    def _thin(self, spacing: float) -> None:
        """Keeps the first moment of each step of this length."""
        start = self._moments[0].clock
        steps = {(moment.clock - start) // spacing: moment for moment in reversed(self._moments)}
        self._moments, self._spacing = list(steps.values())[::-1], spacing


def _moment(monitor: Monitor, clock: float, time: float) -> Moment:
    seconds: dict[Regime, float] = {}
    for number, amount in monitor.ledger.seconds.items():
        situation = monitor.ledger.situations[number]
        for axis, regime in situation.regimes:
            key = axis, None if situation.unseen or axis in situation.guessed else regime
            seconds[key] = seconds.get(key, 0.0) + amount
    parts = {name: figures for name, part in monitor.parts.items() if (figures := _figures(part))}
    return Moment(clock, time, seconds, parts)


def _figures(part: PartState) -> Figures | None:
    """Not from the part's report: that makes a forecast, which is slow, and which the next alert would then reuse."""
    consumed, measured = part.consumed()
    if consumed is None:
        return None
    hazard = part.law.hazard(part.usage.age) if part.rated else consumed if part.spec.life is None else None
    return Figures(consumed, measured, None if hazard is None else -math.expm1(-hazard))
