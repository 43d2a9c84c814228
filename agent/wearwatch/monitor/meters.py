"""The vehicle's odometer and engine hours over time, by which a service is placed and its part's age is told."""

from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.constants import DAY
from wearwatch.messages import Command, ServiceCommand
from wearwatch.monitor.counters import COUNTERS
from wearwatch.monitor.ledger import Ledger
from wearwatch.monitor.records import Event
from wearwatch.signals import ASSUMED_KMH

DATE_SLACK_SECONDS = DAY  # how far the work may be from its date, which is often a day in some zone or other
USUAL_PER_HOUR = {"odometer": ASSUMED_KMH, "engine_hours": 1.0}  # orders undated work from before the first data


def stated(command: Command, counter: str) -> float | None:
    """Return what a command says that a counter read on the day."""
    return getattr(command, counter, None)


class MeterHistory:
    """One counter as the ledger tells it. Where the vehicle does not send it, the services' own readings set it."""

    def __init__(self, counter: str, ledger: Ledger, events: Sequence[Event[Command]]) -> None:
        """`events` are those that stand."""
        self.counter = counter
        self._ledger = ledger
        self._readings = [(value, event) for event in events if (value := stated(event.command, counter)) is not None]
        self._times, self._counts = np.empty(0), np.empty(0)
        if self._readings:
            self._times, self._counts = ledger.count_over_time(counter)
        self.now = ledger.meter(counter)
        self.is_sent = self.now is not None
        self.is_exact = self.is_sent  # or else `now` is only a lower bound
        if self.now is None and self._readings:
            value, event = max(self._readings, key=lambda reading: reading[0])
            self.now = value + self._count_after(event.time)
            self.is_exact = not is_before_data(event, ledger)

    def _at(self, event: Event[Command] | None) -> float | None:
        """Return what it read at an event that has been placed, or now if there is none."""
        if event is None:
            return self.now
        value = self.stated(event)
        if value is not None:
            return value
        if self.now is None or not self.is_exact or is_before_data(event, self._ledger):
            return None
        return self.now - self._count_after(event.time)

    def between(self, begin: Event[Command] | None, end: Event[Command] | None) -> float | None:
        """Return what it counted in a life, if one of its two services gives a reading. No `end` means now."""
        if begin is None:
            return None
        first, last = stated(begin.command, self.counter), end and stated(end.command, self.counter)
        if first is None and last is None:
            return None
        if first is None or last is None:
            first, last = self._at(begin), self._at(end)
        if first is None or last is None:
            return None
        return max(last - first, 0.0) if last >= first - COUNTERS[self.counter].slack else None

    def stated(self, event: Event[Command]) -> float | None:
        """Return the event's own reading, unless that does not fit this counter, as after a new control unit."""
        value = stated(event.command, self.counter)
        if value is None or self.now is None or not self._times.size:
            return value
        kind = COUNTERS[self.counter]
        if value > self.now + kind.slack:
            return None
        if (event.immediate or event.has_date) and self._times[-1] >= EARLIEST_DATE:
            hours = (max(self._times[-1] - event.time, 0) + DATE_SLACK_SECONDS) / 3600
            if self.now - value > hours * kind.max_per_hour:
                return None
        return value

    def time_of(self, event: Event[Command]) -> float | None:
        """Return when it showed an event's reading, if that says more than the event's own time.

        Before the first data this is a guess, which only keeps services in their order.
        """
        value = self.stated(event)
        if value is None or self.now is None or not self._times.size:
            return None
        if not self.is_sent:
            is_past = any(other > value and earlier.time <= event.time for other, earlier in self._readings)
            if event.has_date or not is_past:
                return None
        count = self._counts[-1] - (self.now - value)
        if count >= 0:
            return float(np.interp(count, self._counts, self._times))
        first_value, first_time = value - count, float(self._times[0])
        dated = [(other, one.time) for other, one in self._readings if one.has_date and one.time < first_time]
        values, times = np.array(sorted([*dated, (first_value, first_time)])).T
        if value < values[0]:
            return float(times[0] - (values[0] - value) * 3600 / USUAL_PER_HOUR[self.counter])
        return float(np.interp(value, values, times))

    def _count_after(self, time: float) -> float:
        if not self._counts.size:
            return 0.0
        return float(self._counts[-1] - np.interp(time, self._times, self._counts))


def is_before_data(event: Event[Command], ledger: Ledger) -> bool:
    """Return whether the vehicle may have run unseen between an event and its first data."""
    if event.immediate or ledger.first_date is None:
        return False
    if event.by_meter and not event.has_date:
        return event.time < ledger.first_date
    return event.has_date and (event.date or event.time) < ledger.first_date - DATE_SLACK_SECONDS


def placed(event: Event[Command], meters: Sequence[MeterHistory], ledger: Ledger) -> Event[Command]:
    """Return the event, at the time that its meter reading gives.

    A meter moves a dated service only within its day, or within running that was not seen.
    """
    if event.immediate or not isinstance(event.command, ServiceCommand):
        return event
    for meter in meters:
        time = meter.time_of(event)
        if time is None or is_before_data(event, ledger):
            continue
        if event.has_date:
            earliest, latest = ledger.widened_by_unseen(
                event.time - DATE_SLACK_SECONDS, event.time + DATE_SLACK_SECONDS
            )
            time = min(max(time, earliest), latest)
        return event._replace(time=time, by_meter=True, date=event.time if event.has_date else None)
    return event
