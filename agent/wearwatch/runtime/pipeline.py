"""Blocks in, samples out: the timeline, the decoders, plausibility, derived signals and indicators, joined."""

from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np

from wearwatch.blocks import Block, Frames, Rows, Samples, Series
from wearwatch.decode import Dbc, Decoder
from wearwatch.decode.derived import Derived, with_inputs
from wearwatch.measure import Indicators
from wearwatch.measure.counted import CountedRunning
from wearwatch.measure.plausibility import PlausibilityFilter
from wearwatch.profile.names import check_signals, derivation_order, foreign_signals, optional_signals
from wearwatch.profile.schema import Profile, Signal
from wearwatch.runtime.timeline import Timeline
from wearwatch.sensors import SENSORS, SensorHistory
from wearwatch.signals import INDICATORS, STAND_INS
from wearwatch.sources.dbcs import load_dbcs


class Observer(Protocol):
    """What a pipeline gives its samples to: a monitor, or a scanner."""

    @property
    def sensor_histories(self) -> dict[str, SensorHistory]:
        """What the pipeline has learned of the sensors. The observer keeps it, so that it can outlast a restart."""

    def observe(self, samples: Samples, first: float, last: float) -> None: ...

    def pause(self) -> None: ...


def table_columns(profile: Profile) -> dict[str, str]:
    """Return the headings that a profile may mean in a signal table, with the signal for each."""
    return {name: name for name in foreign_signals(profile)} | profile.columns


class Pipeline:
    """Turns blocks into samples of the `needed` signals, or of all that it can if that is None.

    `columns` are the signals that tables will bring. `dbcs` come from `load_dbcs`, and are by default the profile's.
    """

    def __init__(
        self,
        profile: Profile,
        needed: Collection[str] | None,
        columns: Collection[str] = (),
        dbcs: Mapping[str, Dbc] | None = None,
    ) -> None:
        self.decoder = Decoder(profile, dbcs or load_dbcs(profile))
        check_signals(profile, {*self.decoder.units, *columns})
        definitions = {name: profile.signals[name] for name in derivation_order(profile)}
        wanted = with_inputs(definitions if needed is None else needed, definitions)
        # A profile's own definition of an indicator replaces ours, unless it is made from ours.
        indicators = wanted & INDICATORS.keys()
        computed = {name for name in indicators if name not in definitions or name in definitions[name].inputs}
        self.indicators = Indicators(
            profile.vehicle.cylinders, computed, everything=needed is None, optional=optional_signals(profile)
        )
        wanted = with_inputs(wanted | self.indicators.inputs, definitions)
        units = self.decoder.units
        shortest_names = {name for name in units if name.partition(".")[2] not in units}
        self.decoder.want(wanted | shortest_names if needed is None else wanted)

        # A standard signal that the profile defines is checked as defined, and before anything else is made from it.
        unchecked_names = with_inputs(definitions.keys() & SENSORS.keys(), definitions)
        unchecked: dict[str, Signal] = {}
        before: dict[str, Signal] = {}
        after: dict[str, Signal] = {}  # those that are made from indicators
        for name, signal in definitions.items():
            if name not in wanted:
                continue
            if any(source in computed or source in after for source in signal.inputs):
                after[name] = signal
            elif name in unchecked_names:
                unchecked[name] = signal
            else:
                before[name] = signal
        self._derived_unchecked = Derived(unchecked)
        self._plausibility = PlausibilityFilter()
        self._derived_before = Derived(before)
        self._derived_after = Derived(after)
        self._counted = CountedRunning()
        self._timeline = Timeline(None)
        self._last_time: float | None = None
        self.heard: set[str] = set()  # the signals that have had a believable sample

    def resume_from(self, latest: float | None) -> None:
        """Make undated data carry on from this time, which is the newest that the state holds."""
        self._timeline.latest = latest

    def feed(self, block: Block, observer: Observer) -> None:
        """Give the observer a block's samples, with a pause at each break in time."""
        for after_break, stretch in self._timeline.cut(block):
            if after_break:
                self._end_stretch(observer)
            samples = self.decoder.decode(stretch) if isinstance(stretch, Frames) else _samples_of(stretch)
            self._derived_unchecked.add_to(samples.signals)
            self._plausibility.apply(samples, observer.sensor_histories)
            self._derived_before.add_to(samples.signals)
            if isinstance(stretch, Rows) and stretch.hold_seconds:
                self._counted.add_to(samples, stretch.hold_seconds)
            self._last_time = float(stretch.time[-1])
            _merge(samples, self.indicators.measure(samples.signals, self._last_time))
            self._derived_after.add_to(samples.signals)
            self.heard.update(samples.signals)
            observer.observe(samples, float(stretch.time[0]), self._last_time)

    def pause(self, observer: Observer) -> None:
        """End the current stretch, because the log has ended or the bus has gone quiet."""
        self._timeline.pause()
        self._end_stretch(observer)

    def _end_stretch(self, observer: Observer) -> None:
        if self._last_time is None:
            return
        samples = self.indicators.pause()
        self._derived_after.add_to(samples.signals)
        observer.observe(samples, self._last_time, self._last_time)
        derived = self._derived_unchecked, self._derived_before, self._derived_after
        for stage in self.decoder, self._plausibility, self._counted, *derived, observer:
            stage.pause()
        self._last_time = None


def _samples_of(rows: Rows) -> Samples:
    """Return a table's rows as samples, without the empty cells."""
    columns = {
        name: Series(rows.time, cells, None, rows.hold_seconds)[np.isfinite(cells)]
        for name, cells in rows.columns.items()
    }
    for stand_in in STAND_INS.keys() & columns.keys():
        columns.setdefault(STAND_INS[stand_in], columns[stand_in])
    return Samples({name: series for name, series in columns.items() if series.time.size})


def _merge(samples: Samples, measured: Samples) -> None:
    """Add the measured indicators and their notices to `samples`."""
    samples.notices += measured.notices
    for name, computed in measured.signals.items():
        decoded = samples.signals.get(name)
        if decoded:  # it is computed only until the first ready-made sample
            computed = Series(np.append(computed.time, decoded.time), np.append(computed.value, decoded.value))
        samples.signals[name] = computed
