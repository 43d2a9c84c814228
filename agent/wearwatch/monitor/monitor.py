"""The monitor: samples in; ledger entries, wear, alerts and the report out."""

import math
from collections import deque
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from wearwatch.blocks import FaultList, Notice, Samples
from wearwatch.constants import MINUTE
from wearwatch.formatting import timestamp
from wearwatch.messages import Alert, Life, Report
from wearwatch.monitor.alerts import AlertEmitter
from wearwatch.monitor.applied_events import AppliedEvents
from wearwatch.monitor.bookkeeper import Bookkeeper
from wearwatch.monitor.context import STANDARD_SIGNALS, RecentTicks
from wearwatch.monitor.counters import COUNTERS
from wearwatch.monitor.fault_codes import FaultTracker
from wearwatch.monitor.grid import Grid, Ticks
from wearwatch.monitor.ledger import Ledger
from wearwatch.monitor.limits import LimitTracker, limit_signals
from wearwatch.monitor.reading_selector import ReadingSelector
from wearwatch.monitor.records import Changes, Snapshot
from wearwatch.monitor.regimes import SituationClassifier
from wearwatch.monitor.sensor_watch import SensorWatch, rejected_name, watched_sensors
from wearwatch.profile.names import monitored_signals
from wearwatch.profile.schema import Profile
from wearwatch.sensors import SensorHistory


def needed_signals(profile: Profile) -> set[str]:
    """Return the signals that a monitor with this profile reads."""
    return monitored_signals(profile) | {
        *limit_signals(profile),
        *watched_sensors(profile),
        *STANDARD_SIGNALS,
        *COUNTERS,
    }


class Monitor:
    """The core of the agent. It starts from a `Snapshot`, and puts all that it learns in `changes`.

    To take in a new event, save those and build another monitor. `live` means that the data is not from a log.
    """

    def __init__(
        self, profile: Profile, snapshot: Snapshot, describe_fault: Callable[[str], str], live: bool = False
    ) -> None:
        checkpoint = snapshot.checkpoint
        self._checkpoint = checkpoint
        self.changes = Changes(checkpoint)
        self.ledger = Ledger(snapshot, self.changes, live)
        self.on_minute: Callable[[Monitor, float], None] | None = None

        events = AppliedEvents(profile, snapshot, self.ledger)
        self.events = events
        self.profile = profile = events.profile
        self.parts = events.parts(self.changes)
        # All but the optional parts whose signals have not come. One with an open alert stays, so that it can clear.
        self._present = set(checkpoint.parts)
        self._emitter = AlertEmitter(self.profile, self.parts, self.changes, events.parts_to_reset(), events.models)

        self._signals = needed_signals(profile)
        conditions = [part.wear.when for part in profile.parts.values() if part.wear and part.wear.when]
        self._timers = [timer for condition in conditions for timer in condition.timers]
        self._recent = RecentTicks(limit_signals(profile))
        self._limits = LimitTracker(profile, self.changes, self._recent)
        self._sensors = SensorWatch(profile, checkpoint, self._emitter.notice)
        self._grid_names = self._signals | set(map(rejected_name, watched_sensors(profile)))
        self._grid = Grid(self._grid_names, self._timers)
        self._has_ticked = False
        self._situations = SituationClassifier(profile, self.ledger, checkpoint.regimes)
        self._selectors = {
            name: ReadingSelector(part.wear.signal, part.wear.when)
            for name, part in profile.parts.items()
            if part.wear and part.wear.signal
        }
        self._faults = FaultTracker(checkpoint.faults, profile.alerts.ignore_faults, describe_fault, self._recent)
        self.bookkeeper = Bookkeeper(profile, checkpoint, self.ledger, self.parts, live)
        self._premises = self._first_data() if events.rests_on_first_data else None
        self._pending: deque[FaultList | Notice] = deque()  # until the minute that they fall in is over
        self._changed_parts: set[str] = set()  # in this minute
        self._calendar_parts = {n for n, part in profile.parts.items() if part.interval and part.interval.has_calendar}
        self._fed: dict[str, ReadingSelector] = {}  # the selectors whose signals have come

        self.bookkeeper.defer(self._parts_that_only_measure())
        self._find_parts()
        self._act_on(events)
        self._fields = self._part_fields()

    @property
    def latest_time(self) -> float | None:
        """The time of the newest data."""
        return self._checkpoint.time

    @property
    def vin(self) -> str | None:
        return self._checkpoint.vin

    @property
    def is_outdated(self) -> bool:
        """Whether data has come that moves past running or services, which only a new monitor can take in."""
        return self.bookkeeper.has_booked_late or self._premises not in (None, self._first_data())

    @property
    def last_event(self) -> int:
        """The number of the last event that has been taken in."""
        return self._checkpoint.event

    @property
    def running_seconds(self) -> float:
        """The engine's running time in the whole ledger."""
        return self.ledger.engine_seconds

    @property
    def sensor_histories(self) -> dict[str, SensorHistory]:
        """What the pipeline has learned of the sensors, which is saved with the rest."""
        return self._checkpoint.sensor_histories

    @property
    def has_unsaved_running(self) -> bool:
        return bool(self.changes.spans)

    @property
    def has_unsaved_messages(self) -> bool:
        return bool(self.changes.messages)

    def observe(self, samples: Samples, first: float, last: float) -> None:
        """Take in what a block from `first` to `last` held. Times only rise, until `pause`."""
        new_signals = (self._signals & samples.signals.keys()) - self._checkpoint.seen
        if new_signals:
            self._checkpoint.seen |= new_signals
            self._find_parts()
        self._pending += sorted([*samples.faults, *samples.notices], key=lambda item: item.time)
        self._checkpoint.vin = samples.vin or self._checkpoint.vin
        self.bookkeeper.counter_samples.begin(samples.signals)
        rejected = {rejected_name(name): series for name, series in samples.rejected.items()}
        for ticks in self._grid.advance(samples.signals | samples.counted | rejected, first, last):
            self._observe_ticks(ticks)
        self.bookkeeper.counter_samples.advance(math.inf)
        self._checkpoint.time = last

    def pause(self) -> None:
        """End a stretch of data, because it has stopped or the clock has stepped. No held value carries over."""
        ticks = self._grid.last_tick()
        if ticks and self._checkpoint.time is not None:
            # A lone row of a table has no running time around it, yet is a new occasion.
            extra_wait = 0.0 if self._has_ticked else math.inf
            for selector in self._fed.values():
                selector.begin(ticks, np.zeros(1, bool), extra_wait)
            self._take_readings(0, 1)
            self._recent.add(ticks)
            if self._has_ticked:
                self._limits.take(ticks, takes_time=False)
            else:
                self._limits.take_lone_row(ticks)
            self._sensors.take(ticks, takes_time=False)
            self._end_minute(self._checkpoint.time)
            self._handle_pending(math.inf)
        self.bookkeeper.pause()
        self._limits.pause()
        self._recent.clear()
        self._grid = Grid(self._grid_names, self._timers)
        self._has_ticked = False

    def keep_time(self, time: float) -> None:
        """Return to this time after a log that was older, so that the calendar does not go back."""
        if time > (self.latest_time or 0):
            self._checkpoint.time = time

    def judge(self) -> None:
        """Bring levels up to date before the minute is out."""
        self._update_levels(whole_minute=False)
        self._handle_pending(math.inf)

    def notice(self, notice: Notice) -> None:
        """Raise or clear an alert about the agent itself."""
        self._emitter.notice(notice)

    def report(self) -> Report:
        """Return the vehicle's state as of the newest data."""
        parts = self._emitter.part_reports()
        for name, part in self.parts.items():
            self._sensors.explain(part, parts[name])
        bad_sensors = self._sensors.problems()
        heard = self._checkpoint.seen | bad_sensors.keys()  # so that the part of a senseless sensor can name it
        shown = [name for name, part in self.parts.items() if name in self._present or part.is_present(heard)]
        systems = self._emitter.systems
        report = Report(
            vehicle=self.profile.vehicle.id,
            regime=self._situations.current_regimes(),
            parts={name: parts[name] for name in shown},
            systems=systems.reports(parts),
            chains=systems.chains({name: part.failures_per_hour() for name, part in self.parts.items()}),
            faults=self._faults.active(),
            limits=self._limits.reports(),
            sensors=bad_sensors,
            odometer=self._checkpoint.reading_of("odometer"),
            engine_hours=self._checkpoint.reading_of("engine_hours"),
            vin=self.vin,
        )
        if self.latest_time is not None:
            report.time = timestamp(self.latest_time)
            report.hours_per_day = self.ledger.hours_per_day(self.latest_time)
        return report

    def _first_data(self) -> list[float | None]:
        """Return what past services are measured against: the first date, and which meters are known."""
        return [self.ledger.first_date, *(self.ledger.meter(counter) is None for counter in COUNTERS)]

    def _find_parts(self) -> None:
        """Note which parts the signals seen so far bring in."""
        seen = self._checkpoint.seen
        self._fed = {
            name: selector
            for name, selector in self._selectors.items()
            if not self.parts[name].spec.shown_by.missing(seen)
        }
        self._present |= {name for name, part in self.parts.items() if part.is_present(seen)}
        self.bookkeeper.catch_up(self._present)

    def _parts_that_only_measure(self) -> list[str]:
        """Return the parts whose running matters to nothing until they are present."""
        in_regimes = {field.partition(".")[0] for field in self._situations.part_fields}
        parts = self.profile.parts
        return [name for name, part in parts.items() if part.life is None and not (part.interval or name in in_regimes)]

    def _act_on(self, events: AppliedEvents) -> None:
        """Send the alerts and finished lives that new events, or a changed profile, call for."""
        self._emitter.update([name for name in self.parts if name in self._present])
        self.changes.messages += events.finished_lives()
        self._checkpoint.event = events.last_number
        self._checkpoint.renamed = []

    def _observe_ticks(self, ticks: Ticks) -> None:
        self._has_ticked = True
        self._situations.begin(ticks)
        self._recent.add(ticks)
        alerts = self._limit_and_sensor_alerts(ticks)
        for name, selector in self._selectors.items():
            if name in self._fed:
                selector.begin(ticks, self._situations.running(name))
            else:
                selector.skip(self._situations.running(name))
        whole_minutes = range(MINUTE - ticks.first % MINUTE, ticks.count, MINUTE)
        for start, end in pairwise([0, *whole_minutes, ticks.count]):
            runs = self._situations.within(start, end, self._fields)
            self._changed_parts |= self.bookkeeper.book_seen(ticks.first, runs)
            self._take_readings(start, end)
            while alerts and _time_of(alerts[0]) < timestamp(ticks.first + end):
                self.changes.messages.append(alerts.popleft())
            if (ticks.first + end) % MINUTE == 0:
                self._end_minute(ticks.first + end - 1)
        self._checkpoint.regimes = self._situations.current_regimes()

    def _limit_and_sensor_alerts(self, ticks: Ticks) -> deque[Alert | Life]:
        """Take in the ticks, and return the alerts in order of time, for each to go out in its own minute."""
        messages = self.changes.messages
        count = len(messages)
        self._limits.take(ticks)
        self._sensors.take(ticks)
        alerts = deque(sorted(messages[count:], key=_time_of))
        del messages[count:]
        return alerts

    def _take_readings(self, start: int, end: int) -> None:
        for name, selector in self._fed.items():
            part = self.parts[name]
            readings = selector.within(start, end)
            if readings is None or part.estimator is None:
                continue
            first, last = readings.times[0], readings.times[-1]
            if self.bookkeeper.is_new_reading(part, first):
                part.estimator.add(self.ledger.extend_span(first, last), readings)
                self._changed_parts.add(name)

    def _end_minute(self, time: float) -> None:
        self._checkpoint.time = time
        self._changed_parts |= self.bookkeeper.book_unseen(time)
        self._update_levels(whole_minute=True)
        self._changed_parts.clear()
        self._handle_pending(time)
        self._fields = self._part_fields()
        if self.on_minute:
            self.on_minute(self, time)

    def _update_levels(self, whole_minute: bool) -> None:
        changed = (self._changed_parts | self._calendar_parts) & self._present
        for name in self._fed:
            estimator = self.parts[name].estimator
            if estimator and name in changed:
                estimator.update(whole_minute)
        self._emitter.update([name for name in self.parts if name in changed])

    def _handle_pending(self, until: float) -> None:
        while self._pending and self._pending[0].time <= until:
            item = self._pending.popleft()
            if isinstance(item, Notice):
                self._emitter.notice(item)
            else:
                self.changes.messages += self._faults.update(item, self.ledger.engine_seconds)

    def _part_fields(self) -> dict[str, float]:
        """Return the parts' fields that regimes name, such as `tyres.consumed`."""
        fields = {}
        for name in self._situations.part_fields:
            part, _, field = name.partition(".")
            fields[name] = self.parts[part].field(field)
        return fields


def _time_of(message: Alert | Life) -> str:
    return message.time or ""
