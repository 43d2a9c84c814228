"""The running between the rows of a sparse table, by its hour meter and odometer.

A speed that is sampled every few minutes is a poor guide to the distance. The counters saw all of it.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Samples, Series
from wearwatch.constants import KM_PER_MILE
from wearwatch.sample_hold import PERIODS, SampleHold
from wearwatch.signals import COUNTED_RUNNING, COUNTED_SPEED, DRIVING_KMH, RUNNING_RPM

MAX_KMH = 250.0  # a counter that rises faster has jumped
SETTING_OFF_KMH = 60.0  # turns the distance after a row at rest into time, if there is no hour meter; a placeholder

# The steps in which a counter may rise, from the coarsest.
_HOUR_RESOLUTIONS = (1.0, 0.1, 0.05, 0.01)
_KM_RESOLUTIONS = (KM_PER_MILE, 1.0, KM_PER_MILE / 10, 0.1)
_INPUTS = ("engine_hours", "odometer", "engine_speed", "vehicle_speed")


@dataclass
class _Counter:
    """One counter, which corrects what the rows suggest wherever they differ by more than its rounding."""

    resolutions: tuple[float, ...]  # those that its values have not ruled out
    value: float = math.nan
    balance: float = 0.0  # what it has counted beyond what was booked
    has_moved: bool = False  # until then it may be stuck

    def advance(self, value: float, suggested: float, most: float) -> float:
        """Return the amount since the last value, or NaN if the counter cannot tell. `suggested` may be NaN too."""
        while len(self.resolutions) > 1 and abs(math.remainder(value, self.resolutions[0])) > 1e-6:
            self.resolutions = self.resolutions[1:]
        resolution = self.resolutions[0]
        rise, self.value = value - self.value, value if value > 0 else math.nan
        if not 0 <= rise <= 1.1 * most + resolution:
            return math.nan
        self.has_moved |= rise > 0
        owed = self.balance + rise
        amount = owed
        if not math.isnan(suggested):
            amount = min(max(suggested, owed - resolution), owed + resolution) if self.has_moved else suggested
        amount = min(max(amount, 0.0), most)
        self.balance = min(max(owed - amount, -resolution), resolution)  # more is for the monitor, as unseen running
        return amount


class CountedRunning:
    """Gives `Samples.counted`: when the engine ran between rows, and the speed that covers the distance."""

    def __init__(self) -> None:
        self.pause()

    def pause(self) -> None:
        self._held = {name: SampleHold() for name in _INPUTS}
        self._hours, self._km = _Counter(_HOUR_RESOLUTIONS), _Counter(_KM_RESOLUTIONS)
        self._last = math.nan, math.nan, math.nan  # row's time, engine speed and speed

    def add_to(self, samples: Samples, hold_seconds: float) -> None:
        """Add what is known of the steps that end at this block's rows."""
        for name in self._held.keys() & samples.signals.keys():
            self._held[name].extend(samples.signals[name])
        counters = [samples.signals[name].time for name in ("engine_hours", "odometer") if name in samples.signals]
        if not counters:
            return
        times = np.unique(np.concatenate(counters))
        columns = [self._held[name].at(times)[0].tolist() for name in _INPUTS]
        changes: list[tuple[float, float, float]] = []
        for time, hours, km, rpm, speed in zip(times.tolist(), *columns, strict=True):
            changes += self._step(time, hours, km, hold_seconds)
            self._last = time, rpm, abs(speed)
        if changes:
            moments, running, speeds = np.array(changes).T
            samples.counted[COUNTED_RUNNING] = Series(moments, running, hold_seconds=PERIODS * hold_seconds)
            samples.counted[COUNTED_SPEED] = Series(moments, speeds, hold_seconds=PERIODS * hold_seconds)

    def _step(self, end: float, hours: float, km: float, hold_seconds: float) -> list[tuple[float, float, float]]:
        """Return the moments since the last row at which the running or the speed changes, with both."""
        start, rpm, speed = self._last
        step = math.ceil(end) - math.ceil(start) if start < end else 0  # in ticks
        held = min(step, hold_seconds)
        is_known = not (math.isnan(rpm) and math.isnan(speed))
        is_running = rpm > RUNNING_RPM or speed > DRIVING_KMH
        by_meter = 3600 * self._hours.advance(hours, held * is_running / 3600 if is_known else math.nan, step / 3600)
        distance = self._km.advance(km, speed * held / 3600, MAX_KMH * step / 3600)
        if not step or step > PERIODS * hold_seconds:
            return []
        seconds = by_meter
        if math.isnan(by_meter):
            seconds = held if is_running or not is_known else 0.0
        if distance > 0 and seconds < 1:
            seconds = min(max(3600 * distance / SETTING_OFF_KMH, 1), step)
        seconds = round(seconds)
        stopped = by_meter * 0, distance * 0  # each stays NaN if its counter cannot tell
        driven = by_meter * 0 + 1, 3600 * distance / max(seconds, 1)
        first = math.ceil(start)
        begins = first if is_running or not is_known else first + step - seconds
        return [(first, *stopped), (begins, *driven), (begins + seconds, *stopped), (first + step, math.nan, math.nan)]
