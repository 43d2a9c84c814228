"""Cranking indicators: watches for starts, and has each one measured once it is over."""

from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Notice, Series
from wearwatch.measure.meter import Measurement, Meter, MeterSettings, SensorFault, Unmeasurable
from wearwatch.measure.sensor_health import SensorHealth
from wearwatch.measure.series import SlidingBuffer, between
from wearwatch.measure.start import START_SIGNALS, Figures, best_start_signal, start_figures
from wearwatch.measure.starter import looks_like_cranking

QUIET_SECONDS = 1.5  # a start is over when nothing has looked like cranking for this long
LEAD_SECONDS = 2.5  # how much is read of what came before it
MAX_START_SECONDS = 45  # a starter would burn out

Episode = tuple[float, float]  # the first and last time that a signal looked like cranking


class EpisodeDetector:
    """Gathers the times at which one signal looks like cranking into episodes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._open: list[Episode] = []

    def finished(self, new: Series | None, until: float) -> list[Episode]:
        """Take in a block's samples, and return the episodes that are over by `until`."""
        episodes = self._open
        for first, last in self._episodes_in(new):
            if episodes and first < episodes[-1][1] + QUIET_SECONDS:
                episodes[-1] = (episodes[-1][0], last)
            else:
                episodes.append((first, last))
        self._open = [episode for episode in episodes if episode[1] + QUIET_SECONDS > until]
        return episodes[: len(episodes) - len(self._open)]

    def _episodes_in(self, block: Series | None) -> list[Episode]:
        if block is None:
            return []
        times = block.time[looks_like_cranking(self._name, block.value)]
        if not len(times):
            return []
        breaks = np.flatnonzero(times[1:] >= times[:-1] + QUIET_SECONDS) + 1
        return [(float(piece[0]), float(piece[-1])) for piece in np.split(times, breaks)]


class CrankingMeter(Meter):
    """Measures each start of the engine."""

    INPUTS = (*START_SIGNALS, "vehicle_speed")

    def __init__(self, settings: MeterSettings) -> None:
        self._cylinders = settings.cylinders
        self._needed = sorted(settings.needed)
        self._buffers = {
            name: SlidingBuffer(LEAD_SECONDS + MAX_START_SECONDS + QUIET_SECONDS + 1) for name in self.INPUTS
        }
        self._episodes = {name: EpisodeDetector(name) for name in START_SIGNALS}
        self._measured_until = -np.inf
        self._judged_until = -np.inf
        self._ready_made: set[str] = set()  # those that earlier blocks brought, since the last start was judged
        self._health = SensorHealth("cranking", faults_to_warn=3, passes_to_clear=5)

    def measure(self, signals: Mapping[str, Series], until: float) -> list[Measurement]:
        for name, buffer in self._buffers.items():
            buffer.add(signals.get(name), until)
        measurements = self._measure_starts(signals, until, until)
        self._ready_made = self._ready_made_by(until, signals)
        return measurements

    def pause(self, time: float) -> list[Measurement]:
        measurements = self._measure_starts({}, np.inf, time)
        for buffer in self._buffers.values():
            buffer.clear()
        self._measured_until = self._judged_until = -np.inf
        return measurements

    def _measure_starts(self, signals: Mapping[str, Series], until: float, now: float) -> list[Measurement]:
        finished = [
            (last + QUIET_SECONDS, first, name)
            for name, episodes in self._episodes.items()
            for first, last in episodes.finished(signals.get(name), until)
            if last - first <= MAX_START_SECONDS
        ]
        measurements = []
        for end, first, start_signal in sorted(finished):
            if first < self._measured_until:
                continue
            begin = max(first - LEAD_SECONDS, self._measured_until - QUIET_SECONDS / 2)  # clear of the last try
            around = {name: between(buffer.series, begin, end) for name, buffer in self._buffers.items()}
            # Several signals may show one start. All are read once, when the best of them goes quiet.
            if start_signal != best_start_signal(around):
                continue
            figures = start_figures(around, self._cylinders)
            outcomes = {name: str(each) if isinstance(each, Unmeasurable) else each for name, each in figures.items()}
            if not all(isinstance(each, Unmeasurable) for each in figures.values()):
                self._measured_until = end
            if figures:
                measurements.append(
                    Measurement(min(end, now), outcomes, self._health_notice(min(end, now), figures, signals))
                )
        return measurements

    def _health_notice(self, time: float, figures: Figures, signals: Mapping[str, Series]) -> Notice | None:
        """Return a notice if this start changes the sensors' health.

        An indicator that a sensor node keeps sending ready-made needs no fast signal here.
        """
        ready_made = self._ready_made_by(time, signals)
        self._judged_until, self._ready_made = time, set()
        lacking = {name: figures[name] for name in self._needed if name not in ready_made}
        for name, figure in lacking.items():
            if isinstance(figure, SensorFault):
                return self._health.failed(time, f"no {name}, because {figure}")
        if not self._needed or any(isinstance(figure, Unmeasurable) for figure in lacking.values()):
            return None
        return self._health.passed(time)

    def _ready_made_by(self, time: float, signals: Mapping[str, Series]) -> set[str]:
        """Return the needed indicators that came ready-made between the last start and `time`."""
        times = {name: signals[name].time for name in self._needed if name in signals}
        return self._ready_made | {
            name for name, each in times.items() if ((each > self._judged_until) & (each <= time)).any()
        }
