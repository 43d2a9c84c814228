"""The exposure ledger: seconds and km in each situation, span by span. It holds no rate and is never zeroed."""

import math
from collections import defaultdict

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Floats
from wearwatch.monitor.records import Changes, Situation, Snapshot, Span

DAY = 86400
LONG_STOP_SECONDS = 1800
RECENT_SECONDS = 200 * 3600  # the time constant of the recent mix
RECENT_DAYS = 28

Totals = dict[int, tuple[float, float]]  # situation: seconds, km


def totals(snapshot: Snapshot, share_of_span: Floats) -> Totals:
    """Return the sum of the ledger's entries, each weighted by its span's share."""
    entries = snapshot.entries
    weight = share_of_span[entries["span"]]
    seconds = np.bincount(entries["situation"], entries["seconds"] * weight)
    km = np.bincount(entries["situation"], entries["km"] * weight)
    return {int(k): (float(seconds[k]), float(km[k])) for k in np.flatnonzero((seconds > 0) | (km > 0))}


def add_amounts(amounts: Totals, situation: int, seconds: float, km: float) -> None:
    """Add seconds and km to one situation's sums."""
    seconds_before, km_before = amounts.get(situation, (0.0, 0.0))
    amounts[situation] = seconds_before + seconds, km_before + km


class Ledger:
    """The writer of the ledger, with the running sums that the rest of the monitor asks for."""

    def __init__(self, snapshot: Snapshot, changes: Changes, live: bool) -> None:
        self.situations = list(snapshot.situations)
        self._numbers = {situation: number for number, situation in enumerate(self.situations)}
        self._changes = changes
        self._live = live
        self._span: Span | None = None  # a new monitor never adds to an old span, which events may point to
        self._next_span = len(snapshot.spans)
        self._open: Totals = {}  # the entries of that span

        lifetime = totals(snapshot, np.ones(len(snapshot.spans)))
        self.engine_seconds = sum(seconds for k, (seconds, _) in lifetime.items() if self.situations[k].engine_on)
        self.seconds = defaultdict(float, {k: seconds for k, (seconds, _) in lifetime.items()})  # in each situation
        self.km = sum(km for _, km in lifetime.values())
        dates = [span.start for span in snapshot.spans if span.start >= EARLIEST_DATE]
        self.first_date = min(dates, default=None)  # the earliest time on a clock that was set

        seen_seconds = _seen_seconds(snapshot)
        self._closed_mix = self._seen(totals(snapshot, _recency_weights(seen_seconds)))
        self._seconds_by_day: defaultdict[int, float] = defaultdict(float)
        for span, seconds in zip(snapshot.spans, seen_seconds.tolist(), strict=True):
            self._seconds_by_day[int(span.start // DAY)] += seconds

    @property
    def knows_distance(self) -> bool:
        """Whether the vehicle has ever told its speed or its odometer."""
        has_odometer = any(key.startswith("odometer") for key in self._changes.checkpoint.anchors)
        return has_odometer or any(situation.speed_known for situation in self.situations)

    def number(self, situation: Situation) -> int:
        """Return a situation's number, giving it one if it is new."""
        if situation not in self._numbers:
            self._numbers[situation] = len(self.situations)
            self._changes.situations[len(self.situations)] = situation
            self.situations.append(situation)
        return self._numbers[situation]

    def extend_span(self, start: float, end: float) -> int:
        """Stretch the open span over this time, or begin another. Return its number."""
        span = self._span
        if span and start // DAY == span.start // DAY and -60 <= start - span.end <= LONG_STOP_SECONDS:
            span = Span(span.number, span.start, max(end, span.end), span.live)
        else:
            self.close_span()
            span = Span(self._next_span, start, end, self._live)
            self._next_span += 1
        if start >= EARLIEST_DATE and (self.first_date is None or start < self.first_date):
            self.first_date = start
        self._span = span
        self._changes.spans[span.number] = span
        return span.number

    def book(self, start: float, end: float, amounts: Totals) -> None:
        """Enter running that took place between two times."""
        span = self.extend_span(start, end)
        for number, (seconds, km) in amounts.items():
            add_amounts(self._open, number, seconds, km)
            self._changes.entries[span, number] = self._open[number]
            self.seconds[number] += seconds
            self.km += km
            situation = self.situations[number]
            if situation.engine_on:
                self.engine_seconds += seconds
            if not situation.unseen:
                self._seconds_by_day[int(start // DAY)] += seconds

    def close_span(self) -> None:
        """End the open span, so that what is booked next has a span of its own."""
        self._closed_mix = self.recent_mix()
        self._open = {}
        self._span = None

    def recent_mix(self) -> Totals:
        """Return what was seen, fading exponentially with running time."""
        fresh = self._seen(self._open)
        if not fresh:
            return self._closed_mix
        fresh_seconds = sum(seconds for seconds, _ in fresh.values())
        fade = math.exp(-fresh_seconds / RECENT_SECONDS)
        weight = _mean_weight(fresh_seconds)
        mix = {k: (seconds * fade, km * fade) for k, (seconds, km) in self._closed_mix.items()}
        for k, (seconds, km) in fresh.items():
            add_amounts(mix, k, seconds * weight, km * weight)
        return mix

    def hours_per_day(self, now: float) -> float | None:
        """Return the running hours of a calendar day, averaged over the whole days of the last four weeks."""
        today = int(now // DAY)
        days = [day for day, seconds in self._seconds_by_day.items() if seconds and today - RECENT_DAYS <= day < today]
        if not days:
            return None
        return sum(self._seconds_by_day[day] for day in days) / 3600 / (today - min(days))

    def _seen(self, amounts: Totals) -> Totals:
        """Return the amounts that were watched, without those booked from a counter."""
        return {k: sums for k, sums in amounts.items() if not self.situations[k].unseen}


def _seen_seconds(snapshot: Snapshot) -> Floats:
    """Return the watched seconds of each span."""
    entries = snapshot.entries
    unseen = np.array([situation.unseen for situation in snapshot.situations], bool)[entries["situation"]]
    return np.bincount(entries["span"], np.where(unseen, 0.0, entries["seconds"]), len(snapshot.spans)).astype(float)


def _recency_weights(span_seconds: Floats) -> Floats:
    """Return each span's weight in the recent mix."""
    seconds_since = span_seconds[::-1].cumsum()[::-1] - span_seconds
    own_weights = np.array([_mean_weight(seconds) for seconds in span_seconds])
    weights: Floats = np.exp(-seconds_since / RECENT_SECONDS) * own_weights
    return weights


def _mean_weight(seconds: float) -> float:
    """Return the mean weight of a span's seconds at its own end, by when its first ones have faded a little."""
    if not seconds:
        return 1.0
    return -math.expm1(-seconds / RECENT_SECONDS) / (seconds / RECENT_SECONDS)
