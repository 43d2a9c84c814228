"""The monitor: samples in; ledger entries, wear, alerts and the report out."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from wearwatch.blocks import FaultList, Notice, Samples, Series
from wearwatch.formatting import timestamp
from wearwatch.messages import RecordCommand, Report, ServiceCommand
from wearwatch.monitor.alerts import AlertEmitter
from wearwatch.monitor.counters import COUNTERS, Counters
from wearwatch.monitor.events import EventPlacement, PartLife, in_time_order, standing
from wearwatch.monitor.fault_codes import Faults
from wearwatch.monitor.finished_lives import changed_lives
from wearwatch.monitor.grid import Grid, Ticks
from wearwatch.monitor.learned_models import with_models
from wearwatch.monitor.ledger import Ledger, Totals
from wearwatch.monitor.part import PartState
from wearwatch.monitor.reading_selector import Readings
from wearwatch.monitor.records import Changes, Snapshot
from wearwatch.monitor.regimes import Situations
from wearwatch.profile.names import monitored_signals
from wearwatch.profile.schema import Profile

MINUTE = 60


def needed_signals(profile: Profile) -> set[str]:
    return monitored_signals(profile) | {"engine_speed", "vehicle_speed", *COUNTERS}


class Monitor:
    """Built from a `Past`, and adds to it through `changes`. To take in a new event, save those and build another."""

    def __init__(
        self, profile: Profile, snapshot: Snapshot, describe_fault: Callable[[str], str], live: bool = False
    ) -> None:
        events = standing(snapshot.events)
        self.profile, models = with_models(profile, events)
        self.changes = Changes(snapshot.checkpoint)
        checkpoint = self._checkpoint = snapshot.checkpoint
        self.ledger, placement = Ledger(snapshot, self.changes, live), EventPlacement(snapshot)

        self.parts: dict[str, PartState] = {}
        self._fitted: dict[str, float] = {}  # a replayed log may be older than a dated service,
        self._recorded: dict[str, float] = {}  # or than a dated workshop reading
        for name in profile.parts:
            service = next(reversed(in_time_order(events, name, ServiceCommand)), None)
            life = PartLife(placement, name, events, service, None)
            fleet = models[name].curves if name in models else ()
            self.parts[name] = PartState(self.profile, life, self.ledger, self.changes, fleet)
            for dates, event in (self._fitted, service), (self._recorded, next(reversed(life.records), None)):
                dates[name] = event.time if event and event.command.at and not live else -math.inf

        self._signals = needed_signals(profile)
        self._situations = Situations(profile, self.ledger, checkpoint.regimes)
        self._readings = {
            name: Readings(part.wear.signal, part.wear.when)
            for name, part in profile.parts.items()
            if part.wear and part.wear.signal
        }
        self._faults = Faults(checkpoint.faults, profile.alerts.ignore_faults, describe_fault)
        self._counters = Counters(checkpoint.anchors, profile.vehicle, self.ledger)
        self._grid, self._ticked = Grid(self._signals), False
        self._said: deque[FaultList | Notice] = deque()
        self._counts: dict[str, Series] = {}
        self._last_counts: dict[str, tuple[int, float]] = {}
        self._touched: set[str] = set()
        self.on_minute: Callable[[Monitor, float], None] | None = None

        news = [event.command for event in snapshot.events if event.number > checkpoint.event]
        afresh = {command.part for command in news if not isinstance(command, RecordCommand) or command.undo}
        self._emitter = AlertEmitter(self.profile, self.parts, self.changes, afresh)
        self._emitter.learned = models.keys()
        self._emitter.judge(self.parts)
        for name in sorted(
            {command.part for command in news if isinstance(command, ServiceCommand)} & self.parts.keys()
        ):
            self.changes.messages += changed_lives(self.profile, placement, self.ledger, name, checkpoint.event)
        checkpoint.event = snapshot.events[-1].number if snapshot.events else 0
        self._fields = self._part_fields()

    @property
    def latest_time(self) -> float | None:
        """The time of the newest data."""
        return self._checkpoint.time

    @property
    def last_event(self) -> int:
        """The number of the last event that has been taken in."""
        return self._checkpoint.event

    @property
    def running_seconds(self) -> float:
        """The engine's running time in the whole ledger."""
        return self.ledger.engine_seconds

    @property
    def has_unsaved_running(self) -> bool:
        return bool(self.changes.spans)

    @property
    def has_unsaved_messages(self) -> bool:
        return bool(self.changes.messages)

    def observe(self, samples: Samples, first: float, last: float) -> None:
        """Takes what a block from `first` to `last` held. Times only rise, until `pause`."""
        self._checkpoint.seen |= self._signals & samples.signals.keys()
        self._said += sorted([*samples.faults, *samples.notices], key=lambda said: said.time)
        self._counts = {name: samples.signals[name] for name in COUNTERS if name in samples.signals}
        for ticks in self._grid.advance(samples.signals, first, last):
            self._ticked = True
            self._begin(ticks)
            start = 0
            while start < ticks.count:
                end = min(start + MINUTE - (ticks.first + start) % MINUTE, ticks.count)
                self._book(ticks, start, end)
                self._read(start, end)
                if (ticks.first + end) % MINUTE == 0:
                    self._end_minute(ticks.first + end - 1)
                start = end
        self._take_counts(math.inf)
        self._checkpoint.time = last

    def pause(self) -> None:
        """The data has stopped, or the clock has stepped: nothing that was held carries over."""
        if (ticks := self._grid.last_tick()) and self._checkpoint.time is not None:
            for readings in self._readings.values():
                # A lone row of a table has no running time around it, yet is a new occasion.
                readings.begin(ticks, np.zeros(1, bool), 0.0 if self._ticked else math.inf)
            self._read(0, 1)
            self._end_minute(self._checkpoint.time)
            self._hear(math.inf)
        self._grid, self._ticked = Grid(self._signals), False

    def judge(self) -> None:
        """Brings levels up to date before the minute is out."""
        self._judge(whole_minute=False)
        self._hear(math.inf)

    def notice(self, notice: Notice) -> None:
        self._emitter.notice(notice)

    def report(self) -> Report:
        time, parts, systems = self._checkpoint.time, self._emitter.reports(), self._emitter.systems
        return Report(
            vehicle=self.profile.vehicle.id,
            time=None if time is None else timestamp(time),
            regime={name: state.regime for name, state in self._situations.axes.items()},
            parts=parts,
            systems=systems.reports(parts),
            chains=systems.chains({name: part.failures_per_hour() for name, part in self.parts.items()}),
            faults=self._faults.active(),
            hours_per_day=None if time is None else self.ledger.hours_per_day(time),
        )

    def _begin(self, ticks: Ticks) -> None:
        self._situations.begin(ticks)
        for name, readings in self._readings.items():
            readings.begin(ticks, self._situations.running(name))

    def _book(self, ticks: Ticks, start: int, end: int) -> None:
        runs = list(self._situations.within(start, end, self._fields))
        amounts: Totals = {}
        for first, last, situation, km in runs:
            seconds_before, km_before = amounts.get(situation, (0.0, 0.0))
            amounts[situation] = seconds_before + last - first, km_before + km
        if runs:
            self._add(ticks.first + runs[0][0], ticks.first + runs[-1][1], amounts)

    def _add(self, start: float, end: float, amounts: Totals) -> None:
        self.ledger.book(start, end, amounts)
        for situation, (seconds, km) in amounts.items():
            for name in self.ledger.situations[situation].running:
                if (part := self.parts.get(name)) and start >= self._fitted[name]:
                    part.usage.add(situation, seconds, km)
                    self._touched.add(name)
                    if part.estimator and start < self._recorded[name]:
                        part.estimator.mark()

    def _read(self, start: int, end: int) -> None:
        for name, readings in self._readings.items():
            if (columns := readings.within(start, end)) and (estimator := self.parts[name].estimator):
                times = columns[0]
                if times[0] >= max(self._fitted[name], self._recorded[name]):
                    estimator.read(self.ledger.reach(times[0], times[-1]), *columns)
                    self._touched.add(name)

    def _end_minute(self, time: float) -> None:
        self._checkpoint.time = time
        self._take_counts(time)
        for counter, (sender, value) in sorted(self._last_counts.items()):
            if gap := self._counters.read(counter, sender, value, time):
                self.ledger.close_span()  # the gap has a span of its own, so that a dated service can split it
                self._add(gap.start, time, gap.amounts)
                self.ledger.close_span()
        self._last_counts.clear()
        self._judge(whole_minute=True)
        self._touched.clear()
        self._hear(time)
        self._fields = self._part_fields()
        if self.on_minute:
            self.on_minute(self, time)

    def _judge(self, whole_minute: bool) -> None:
        names = [name for name in self.parts if name in self._touched]
        for name in names:
            if estimator := self.parts[name].estimator:
                estimator.update(whole_minute)
        self._emitter.judge(names)
        self._checkpoint.regimes = {name: state.regime for name, state in self._situations.axes.items()}

    def _take_counts(self, until: float) -> None:
        """Notes each counter's last value up to this time."""
        for name, series in list(self._counts.items()):
            if count := int(series.time.searchsorted(until, "right")):
                sender = 0 if series.sender is None else int(series.sender[count - 1])
                self._last_counts[name] = sender, float(series.value[count - 1])
                self._counts[name] = series[count:]

    def _hear(self, until: float) -> None:
        while self._said and self._said[0].time <= until:
            said = self._said.popleft()
            if isinstance(said, Notice):
                self._emitter.notice(said)
            else:
                self.changes.messages += self._faults.hear(said, self.ledger.engine_seconds)

    def _part_fields(self) -> dict[str, float]:
        names = {name: name.partition(".") for name in self._situations.part_fields}
        return {name: self.parts[part].field(field) for name, (part, _, field) in names.items()}
