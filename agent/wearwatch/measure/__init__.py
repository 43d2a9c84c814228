"""Samples to indicators, such as ride from a body accelerometer and cranking from each start."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pkgutil import resolve_name

import numpy as np

from wearwatch.blocks import Samples, Series
from wearwatch.measure.meter import Measurement, Meter, MeterSettings
from wearwatch.signals import INDICATORS, METERS


class Indicators:
    """Computes the indicators that a profile needs, or with `everything` all that the signals allow.

    Those that are `optional` may have no sensor, so they raise no notice about one.
    """

    def __init__(
        self, cylinders: int | None, needed: Collection[str], everything: bool = False, optional: Collection[str] = ()
    ) -> None:
        self._meters: list[Meter] = []
        self._unwatched: set[str] = set()  # the indicators of the meters whose notices are dropped
        for class_name, units in METERS.items():
            wanted = units.keys() & needed
            settings = MeterSettings(frozenset(wanted.difference(optional)), cylinders)
            if not (settings.needed or everything):
                self._unwatched |= units.keys()
            if wanted or everything:
                meter_class: type[Meter] = resolve_name(class_name)
                self._meters.append(meter_class(settings))
        self._wanted = frozenset(INDICATORS if everything else INDICATORS.keys() & needed)
        self._ready_made_since: dict[str, float] = {}  # when a sensor node or a table first gave each one itself
        self._until = 0.0
        self.inputs = self._wanted.union(*(meter.INPUTS for meter in self._meters))
        self.refusals: dict[str, str] = {}  # why the latest try at an indicator gave nothing

    def measure(self, signals: Mapping[str, Series], until: float) -> Samples:
        """Return the indicators that are complete by `until`, stamped later than the previous call's `until`."""
        self._until = until
        for name in self._wanted & signals.keys():
            self._ready_made_since.setdefault(name, float(signals[name].time[0]))
            self.refusals.pop(name, None)
        return self._collect([each for meter in self._meters for each in meter.measure(signals, until)])

    def pause(self) -> Samples:
        """Return what can still be finished when the signals break off. Nothing is joined across the break."""
        return self._collect([each for meter in self._meters for each in meter.pause(self._until)])

    def _collect(self, measurements: list[Measurement]) -> Samples:
        samples = Samples()
        readings: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for measurement in sorted(measurements, key=lambda measurement: measurement.time):
            if measurement.notice and self._unwatched.isdisjoint(measurement.outcomes):
                samples.notices.append(measurement.notice)
            for name, outcome in measurement.outcomes.items():
                if name not in self._wanted or measurement.time >= self._ready_made_since.get(name, np.inf):
                    continue
                if not isinstance(outcome, str):
                    readings[name].append((measurement.time, outcome))
                    self.refusals.pop(name, None)
                elif name not in self._ready_made_since:
                    self.refusals[name] = outcome
        samples.signals = {name: Series(*np.array(pairs).T) for name, pairs in readings.items()}
        return samples
