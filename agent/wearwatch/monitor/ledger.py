"""The exposure ledger: seconds and km in each situation, span by span. It holds no rate and is never zeroed."""

import math
from collections import defaultdict

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.monitor.records import Changes, Situation, Snapshot, Span

DAY = 86400
LONG_STOP_SECONDS = 1800
RECENT_SECONDS = 200 * 3600  # the time constant of the recent mix
RECENT_DAYS = 28

Totals = dict[int, tuple[float, float]]  # situation: seconds, km


def totals(snapshot: Snapshot, share_of_span: Floats) -> Totals:
    """The sum of the ledger's entries, each weighed by its span's share."""
    entries = snapshot.entries
    weight = share_of_span[entries["span"]]
    seconds, km = (np.bincount(entries["situation"], entries[column] * weight) for column in ("seconds", "km"))
    return {int(k): (float(seconds[k]), float(km[k])) for k in np.flatnonzero((seconds > 0) | (km > 0))}


class Ledger:
    def __init__(self, snapshot: Snapshot, changes: Changes, live: bool) -> None:
        self.situations = list(snapshot.situations)
        self._numbers = {situation: number for number, situation in enumerate(self.situations)}
        self._changes, self._live = changes, live
        self._span: Span | None = None  # a new monitor never adds to an old span, which events may point to
        self._next_span = len(snapshot.spans)
        self._open: Totals = {}

        lifetime = totals(snapshot, np.ones(len(snapshot.spans)))
        self.engine_seconds = sum(seconds for k, (seconds, _) in lifetime.items() if self.situations[k].engine_on)
        self.seconds = defaultdict(float, {k: seconds for k, (seconds, _) in lifetime.items()})  # in each situation
        self.km = sum(km for _, km in lifetime.values())

        seen = np.array([not situation.unseen for situation in self.situations], bool)[snapshot.entries["situation"]]
        seconds = np.bincount(snapshot.entries["span"], snapshot.entries["seconds"] * seen, len(snapshot.spans))
        since = seconds[::-1].cumsum()[::-1] - seconds
        weights = np.exp(-since / RECENT_SECONDS) * [_mean_weight(span_seconds) for span_seconds in seconds]
        self._closed_mix = {
            k: amounts for k, amounts in totals(snapshot, weights).items() if not self.situations[k].unseen
        }
        self._days: defaultdict[int, float] = defaultdict(float)
        for span, span_seconds in zip(snapshot.spans, seconds.tolist(), strict=True):
            self._days[int(span.start // DAY)] += span_seconds

    def number(self, situation: Situation) -> int:
        if situation not in self._numbers:
            self._numbers[situation] = len(self.situations)
            self._changes.situations[len(self.situations)] = situation
            self.situations.append(situation)
        return self._numbers[situation]

    def reach(self, start: float, end: float) -> int:
        """Stretches the open span over this time, or begins another. Returns its number."""
        span = self._span
        if span and start // DAY == span.start // DAY and -60 <= start - span.end <= LONG_STOP_SECONDS:
            span = Span(span.number, span.start, max(end, span.end), span.live)
        else:
            self.close_span()
            span = Span(self._next_span, start, end, self._live)
            self._next_span += 1
        self._span = self._changes.spans[span.number] = span
        return span.number

    def book(self, start: float, end: float, amounts: Totals) -> None:
        span = self.reach(start, end)
        for number, (seconds, km) in amounts.items():
            before = self._open.get(number, (0.0, 0.0))
            self._open[number] = self._changes.entries[span, number] = before[0] + seconds, before[1] + km
            situation = self.situations[number]
            self.engine_seconds += seconds * situation.engine_on
            self.seconds[number] += seconds
            self.km += km
            self._days[int(start // DAY)] += seconds * (not situation.unseen)

    def close_span(self) -> None:
        self._closed_mix, self._open, self._span = self.recent_mix(), {}, None

    def recent_mix(self) -> Totals:
        """What was seen, fading exponentially with running time."""
        fresh = {k: amounts for k, amounts in self._open.items() if not self.situations[k].unseen}
        if not fresh:
            return self._closed_mix
        seconds = sum(amounts[0] for amounts in fresh.values())
        fade, weight = math.exp(-seconds / RECENT_SECONDS), _mean_weight(seconds)
        mix = {k: (old_seconds * fade, km * fade) for k, (old_seconds, km) in self._closed_mix.items()}
        for k, (new_seconds, km) in fresh.items():
            old = mix.get(k, (0.0, 0.0))
            mix[k] = old[0] + new_seconds * weight, old[1] + km * weight
        return mix

    def hours_per_day(self, now: float) -> float | None:
        """Running hours on a calendar day, over the whole days of the last four weeks."""
        today = int(now // DAY)
        days = [day for day, seconds in self._days.items() if seconds and today - RECENT_DAYS <= day < today]
        return sum(self._days[day] for day in days) / 3600 / (today - min(days)) if days else None


def _mean_weight(seconds: float) -> float:
    """How much of a span has faded by its own end."""
    return -math.expm1(-seconds / RECENT_SECONDS) / (seconds / RECENT_SECONDS) if seconds else 1.0
