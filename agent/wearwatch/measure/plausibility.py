"""Setting aside the samples of absent, stuck and senseless sensors, before anything is made of them."""

from collections.abc import MutableMapping

import numpy as np

from wearwatch.blocks import Bools, Samples, Series
from wearwatch.sample_hold import MAX_SECONDS, SampleHold
from wearwatch.sensors import SENSORS, STUCK_SECONDS, Sensor, SensorHistory
from wearwatch.signals import RUNNING_RPM

# A sensor has been seen to work after this many live samples in a row, over this long. An ECU that is waking up sends
# a few wild ones.
PROOF_SAMPLES = 3
PROOF_SECONDS = 3.0


class PlausibilityFilter:
    """Moves the samples that cannot be believed from `Samples.signals` to `Samples.rejected`."""

    def __init__(self) -> None:
        self._live_run: dict[str, tuple[int, float]] = {}  # the live samples in a row so far, and the first one's time
        self.pause()

    def pause(self) -> None:
        self._engine_speed = SampleHold()
        self._last_time: dict[str, float] = {}

    def apply(self, samples: Samples, histories: MutableMapping[str, SensorHistory]) -> None:
        """Filter one block's samples, and bring `histories` up to date."""
        for name, sensor in SENSORS.items():  # engine speed is first, since the others are judged by it
            series = samples.signals.get(name)
            if series is None:
                continue
            rejected = sensor.is_senseless(series.value)
            if sensor.unfitted > -np.inf:
                rejected |= self._unfitted(name, sensor, series, histories.setdefault(name, SensorHistory()))
            if sensor.stuck_below > -np.inf:
                rejected |= self._stuck(name, sensor, series, histories.setdefault(name, SensorHistory()))
            if rejected.any():
                samples.rejected[name] = series[rejected]
                samples.signals[name] = series[~rejected]
            if rejected.all():
                del samples.signals[name]
            elif name == "engine_speed":
                self._engine_speed.extend(samples.signals[name])

    def _unfitted(self, name: str, sensor: Sensor, series: Series, history: SensorHistory) -> Bools:
        """Return which samples read as an unfitted sensor does, and came before it was seen to work."""
        if history.has_worked:
            return np.zeros(series.time.size, bool)
        live = sensor.shows_life(series.value)
        rows = np.arange(live.size)
        earlier_count, earlier_time = self._live_run.get(name, (0, 0.0))
        first_live = np.maximum.accumulate(np.where(live, -earlier_count, rows + 1))
        count = rows + 1 - first_live
        began = np.where(first_live < 0, earlier_time, series.time[first_live.clip(0, live.size - 1)])
        self._live_run[name] = int(count[-1]), float(began[-1])
        has_worked = np.logical_or.accumulate((count >= PROOF_SAMPLES) & (abs(series.time - began) >= PROOF_SECONDS))
        history.has_worked = bool(has_worked[-1])
        return np.asarray((series.value <= sensor.unfitted) & ~has_worked)

    def _stuck(self, name: str, sensor: Sensor, series: Series, history: SensorHistory) -> Bools:
        """Return which samples repeat a cold value that has not moved in STUCK_SECONDS of the engine's running."""
        time, value = series.time, series.value
        last_time = self._last_time.get(name, time[0])
        self._last_time[name] = float(time[-1])
        cold = value < sensor.stuck_below
        if not cold.any():
            history.flat_value, history.flat_ms = None, 0
            return cold
        last_value = np.nan if history.flat_value is None else history.flat_value
        flat = cold & (np.diff(value, prepend=last_value) == 0)
        running = self._engine_speed.at(time)[0] > RUNNING_RPM
        seconds = np.where(running, np.diff(time, prepend=last_time).clip(0, series.hold_seconds or MAX_SECONDS), 0)
        clock = history.flat_ms + np.cumsum(np.rint(1000 * seconds))  # whole numbers add up alike wherever cut
        flat_ms = clock - np.maximum.accumulate(np.where(flat, 0, clock))
        history.flat_value = float(value[-1]) if cold[-1] else None
        history.flat_ms = int(flat_ms[-1])
        return np.asarray(flat_ms >= 1000 * STUCK_SECONDS)
