"""What happened during a replay, thinned as it comes so that a year takes no more memory than a day."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from wearwatch.constants import MINUTE
from wearwatch.monitor.monitor import Monitor
from wearwatch.monitor.part import PartState

MAX_SAMPLES = 320
PARKED_MINUTE_SECONDS = 0.001  # so that readings from a vehicle that never ran still stand side by side

Regime = tuple[str, str | None]  # an axis, and its regime or None where that could not be told


class PartFigures(NamedTuple):
    consumed: float | None  # None while it reads past its limit on too little evidence, as a first cold reading may
    measured: bool
    failure_probability: float | None
    reading: float | None  # None while there has been none for a whole window


@dataclass(frozen=True, slots=True)
class Sample:
    """The state of a replay at one time."""

    clock: float  # seconds in which anything ran, so that nights and parked days take no room
    time: float
    seconds: dict[Regime, float]  # in each regime, since the state was begun
    parts: dict[str, PartFigures]  # those that can be judged


@dataclass(frozen=True, slots=True)
class History:
    """The samples of a whole replay."""

    samples: list[Sample]  # never empty, and their clocks rise
    running_hours: float

    def place(self, clock: float) -> float:
        """Return how far along the history this clock reading is, from 0 to 1."""
        first, last = self.samples[0].clock, self.samples[-1].clock
        return (clock - first) / (last - first) if last > first else 1.0

    def place_of_time(self, time: float) -> float:
        """Return how far along the history this time is, from 0 to 1.

        The vehicle's clock may have stepped either way, so times cannot be searched as if they were sorted.
        """
        spans = [(before, after) for before, after in pairwise(self.samples) if before.time < time <= after.time]
        if not spans:
            return self.place(min(self.samples, key=lambda sample: abs(sample.time - time)).clock)
        before, after = min(spans, key=lambda span: span[1].time - span[0].time)
        share = (time - before.time) / (after.time - before.time)
        return self.place(before.clock + share * (after.clock - before.clock))


class Recorder:
    """Collects a replay's history.

    Give `note` to the replay, which calls it before the first frame and after each minute.
    """

    def __init__(self) -> None:
        self._samples: list[Sample] = []
        self._spacing = 0.0
        self._minutes = -1

    def note(self, monitor: Monitor, time: float) -> None:
        self._minutes += 1
        clock = sum(monitor.ledger.seconds.values()) + PARKED_MINUTE_SECONDS * self._minutes
        self._latest = monitor, clock, time
        samples = self._samples
        if self._minutes == 1:  # the log's own first time is wrong if it has no date, or was partly skipped
            samples[0] = replace(samples[0], time=min(max(samples[0].time, time - MINUTE), time))
        if not samples or clock >= samples[-1].clock + self._spacing:
            samples.append(_sample(monitor, clock, time))
        if len(samples) >= MAX_SAMPLES:
            self._thin(2 * (clock - samples[0].clock) / MAX_SAMPLES)

    def history(self) -> History:
        last = _sample(*self._latest)
        samples = [*(sample for sample in self._samples if sample.clock < last.clock), last]
        running_seconds = last.clock - samples[0].clock - PARKED_MINUTE_SECONDS * self._minutes
        return History(samples, max(round(running_seconds, 3), 0) / 3600)

    def _thin(self, spacing: float) -> None:
        """Keep only the first sample in each step of this length."""
        start = self._samples[0].clock
        steps = {(sample.clock - start) // spacing: sample for sample in reversed(self._samples)}
        self._samples, self._spacing = list(steps.values())[::-1], spacing


def _sample(monitor: Monitor, clock: float, time: float) -> Sample:
    seconds: dict[Regime, float] = {}
    for number, amount in monitor.ledger.seconds.items():
        situation = monitor.ledger.situations[number]
        for axis, regime in situation.regimes:
            key = axis, None if situation.unseen or axis in situation.guessed else regime
            seconds[key] = seconds.get(key, 0.0) + amount
    parts = {}
    for name, part in monitor.parts.items():
        figures = _figures(part)
        if figures:
            parts[name] = figures
    return Sample(clock, time, seconds, parts)


def _figures(part: PartState) -> PartFigures | None:
    """Return a part's figures, or None if it cannot be judged.

    Not from the part's report: that makes a forecast, which is slow, and which the next alert would then reuse.
    """
    consumed = part.consumed()
    if consumed is None:
        return None
    if consumed.is_measured and consumed.share >= 1 and part.estimator and not part.estimator.is_confirmed():
        return PartFigures(None, True, None, _reading(part))
    hazard = part.hazard()
    failure_probability = None if hazard is None else -math.expm1(-hazard)
    return PartFigures(consumed.share, consumed.is_measured, failure_probability, _reading(part))


def _reading(part: PartState) -> float | None:
    if part.wear is None:
        return None
    estimator = part.wear.estimator
    if part.wear.reading_age_hours > estimator.window_hours and not estimator.is_from_workshop:
        return None
    return estimator.value
