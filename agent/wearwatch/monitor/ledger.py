"""The exposure ledger: seconds and km in each situation, span by span. It holds no rate and is never zeroed."""

import math
from collections import defaultdict

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Floats
from wearwatch.constants import DAY
from wearwatch.monitor.records import Changes, Situation, Snapshot, Span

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
        self._open: Totals = {}  # the entries of that span

        lifetime = totals(snapshot, np.ones(len(snapshot.spans)))
        self.engine_seconds = sum(seconds for k, (seconds, _) in lifetime.items() if self.situations[k].engine_on)
        self.seconds = defaultdict(float, {k: seconds for k, (seconds, _) in lifetime.items()})  # in each situation
        self.km = sum(km for _, km in lifetime.values())
        dates = [span.start for span in snapshot.spans if span.start >= EARLIEST_DATE]
        self.first_date = min(dates, default=None)  # the earliest time on a clock that was set

        self._spans = list(snapshot.spans)
        self._span_counts = _span_counts(snapshot)
        self._unseen = _unseen_entries(snapshot)  # by span
        self._unseen_until = max((self._spans[span].end for span in self._unseen), default=-math.inf)

        seen_seconds = _seen_seconds(snapshot)
        self._closed_mix = self._seen(totals(snapshot, _recency_weights(seen_seconds)))
        self._seconds_by_day: defaultdict[int, float] = defaultdict(float)
        for span, seconds in zip(snapshot.spans, seen_seconds.tolist(), strict=True):
            self._seconds_by_day[int(span.start // DAY)] += seconds

    @property
    def knows_distance(self) -> bool:
        """Whether the vehicle has ever told its speed or its odometer."""
        has_odometer = self.meter("odometer") is not None
        return has_odometer or any(situation.speed_known for situation in self.situations)

    def count(self, counter: str) -> float:
        """Return all that has been booked, in the unit of the engine-hour counter or of the odometer."""
        return self.engine_seconds / 3600 if counter == "engine_hours" else self.km

    def count_of(self, counter: str, amounts: Totals) -> float:
        """Return what these amounts add to a counter."""
        if counter == "engine_hours":
            return sum(seconds for k, (seconds, _) in amounts.items() if self.situations[k].engine_on) / 3600
        return sum(km for _, km in amounts.values())

    def count_between(self, counter: str, start: float, end: float) -> float:
        """Return what was booked between two times. A span is split pro rata."""
        times, counts = self.count_over_time(counter)
        return float(np.interp(end, times, counts) - np.interp(start, times, counts)) if times.size else 0.0

    def count_over_time(self, counter: str) -> tuple[Floats, Floats]:
        """Return rising times, and what had been booked by each."""
        starts = np.array([span.start for span in self._spans], float)
        ends = np.maximum([span.end for span in self._spans], starts + 1)
        rates = np.array(self._span_counts[counter]) / (ends - starts)
        times = np.concatenate([starts, ends])
        order = times.argsort()
        rate_from = np.maximum(np.concatenate([rates, -rates])[order].cumsum(), 0)
        steps = rate_from[:-1] * np.diff(times[order])
        return times[order], np.concatenate([[0.0], steps.cumsum()])[: times.size]

    def meter(self, counter: str) -> float | None:
        """Return what the vehicle's own counter should read by now, if it has ever sent it."""
        anchor = self._changes.checkpoint.newest_anchor(counter)
        return None if anchor is None else anchor.value + self.count(counter) - anchor.booked

    def widened_by_unseen(self, start: float, end: float) -> tuple[float, float]:
        """Return a period, stretched over any unseen running that it touches."""
        touched = [span for span in map(self._spans.__getitem__, self._unseen) if span.start < end and span.end > start]
        return min([start, *(span.start for span in touched)]), max([end, *(span.end for span in touched)])

    def replace_unseen(self, time: float, amounts: Totals) -> Totals:
        """Take running that a late log shows out of what was assumed for its time. Return what was taken."""
        taken: Totals = {}
        if time >= self._unseen_until:
            return taken
        left = {counter: self.count_of(counter, amounts) for counter in self._span_counts}
        for span, entries in self._unseen.items():
            if not self._spans[span].start - 60 < time < self._spans[span].end:
                continue
            counter = self._counter_behind(span)
            assumed = self._span_counts[counter][span]
            amount = min(left[counter], assumed)
            if amount <= 1e-9:
                continue
            left[counter] -= amount
            share = amount / assumed
            for k, (seconds, km) in entries.items():
                entries[k] = self._changes.entries[span, k] = seconds * (1 - share), km * (1 - share)
                self._add_to_sums(span, k, -seconds * share, -km * share)
                add_amounts(taken, k, seconds * share, km * share)
        return taken

    def _counter_behind(self, span: int) -> str:
        """Return the counter from which a span of unseen running was booked."""
        has_hours = any(seconds for seconds, _ in self._unseen[span].values())
        return "engine_hours" if has_hours and self.meter("engine_hours") is not None else "odometer"

    def number(self, situation: Situation) -> int:
        """Return a situation's number, giving it one if it is new."""
        if situation not in self._numbers:
            self._numbers[situation] = len(self.situations)
            self._changes.situations[len(self.situations)] = situation
            self.situations.append(situation)
        return self._numbers[situation]

    def extend_span(self, start: float, end: float, late: bool = False) -> int:
        """Stretch the open span over this time, or begin another. Return its number."""
        span = self._span
        if span and start // DAY == span.start // DAY and -60 <= start - span.end <= LONG_STOP_SECONDS:
            if end > span.end or late:
                span = Span(span.number, span.start, max(end, span.end), span.live, span.late or late)
                self._spans[-1] = span
        else:
            self.close_span()
            span = Span(len(self._spans), start, end, self._live, late)
            self._spans.append(span)
            for counts in self._span_counts.values():
                counts.append(0.0)
        if start >= EARLIEST_DATE and (self.first_date is None or start < self.first_date):
            self.first_date = start
        self._span = span
        self._changes.spans[span.number] = span
        return span.number

    def book(self, start: float, end: float, amounts: Totals, late: bool) -> None:
        """Enter running that took place between two times. `late` means that it is known to be old."""
        span = self.extend_span(start, end, late)
        for number, (seconds, km) in amounts.items():
            add_amounts(self._open, number, seconds, km)
            self._changes.entries[span, number] = self._open[number]
            self._add_to_sums(span, number, seconds, km)
            situation = self.situations[number]
            if situation.unseen:
                self._unseen.setdefault(span, {})[number] = self._open[number]
                self._unseen_until = max(self._unseen_until, end)
            elif not situation.repeated:
                self._seconds_by_day[int(start // DAY)] += seconds

    def _add_to_sums(self, span: int, situation: int, seconds: float, km: float) -> None:
        self.seconds[situation] += seconds
        self.km += km
        self._span_counts["odometer"][span] += km
        if self.situations[situation].engine_on:
            self.engine_seconds += seconds
            self._span_counts["engine_hours"][span] += seconds / 3600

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
        """Return the running hours of a calendar day, averaged over the whole days of the last four weeks.

        Undated logs are laid end to end, so they cannot tell.
        """
        if now < EARLIEST_DATE:
            return None
        today = int(now // DAY)
        days = [day for day, seconds in self._seconds_by_day.items() if seconds and today - RECENT_DAYS <= day < today]
        if not days:
            return None
        return sum(self._seconds_by_day[day] for day in days) / 3600 / (today - min(days))

    def _seen(self, amounts: Totals) -> Totals:
        """Return the amounts that were watched, without those booked from a counter or a second recording."""
        return {k: sums for k, sums in amounts.items() if self.situations[k].is_first_hand}


def _span_counts(snapshot: Snapshot) -> dict[str, list[float]]:
    """Return what each span adds to each counter."""
    entries = snapshot.entries
    engine_on = np.array([situation.engine_on for situation in snapshot.situations], bool)[entries["situation"]]
    amounts = {"engine_hours": entries["seconds"] * engine_on / 3600, "odometer": entries["km"]}
    return {name: np.bincount(entries["span"], sums, len(snapshot.spans)).tolist() for name, sums in amounts.items()}


def _unseen_entries(snapshot: Snapshot) -> dict[int, Totals]:
    unseen = np.array([situation.unseen for situation in snapshot.situations], bool)[snapshot.entries["situation"]]
    by_span: dict[int, Totals] = {}
    for span, situation, seconds, km in snapshot.entries[unseen].tolist():
        by_span.setdefault(span, {})[situation] = seconds, km
    return by_span


def _seen_seconds(snapshot: Snapshot) -> Floats:
    """Return the watched seconds of each span."""
    entries = snapshot.entries
    seen = np.array([situation.is_first_hand for situation in snapshot.situations], bool)[entries["situation"]]
    return np.bincount(entries["span"], entries["seconds"] * seen, len(snapshot.spans)).astype(float)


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
