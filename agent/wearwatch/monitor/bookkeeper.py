"""Entering running in the ledger and in each part's usage, so that each second is counted once."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from wearwatch.monitor.counters import Counters, CounterSamples
from wearwatch.monitor.ledger import Ledger, Totals, add_amounts
from wearwatch.monitor.part import PartState
from wearwatch.monitor.records import Checkpoint
from wearwatch.monitor.regimes import Run
from wearwatch.profile.schema import Profile


class Repeat(NamedTuple):
    """A time of the present stretch that another recording of the same drive has already brought in."""

    start: float
    end: float
    signals: frozenset[str]  # that the other recording had


class Bookkeeper:
    """Books what was seen, less what was seen before, and what the vehicle's counters show to have been missed."""

    def __init__(
        self, profile: Profile, checkpoint: Checkpoint, ledger: Ledger, parts: Mapping[str, PartState], live: bool
    ) -> None:
        self._ledger = ledger
        self._parts = parts
        self._live = live
        self.counters = Counters(checkpoint.anchors, profile, ledger, live)
        self.counter_samples = CounterSamples()
        self.repeats: Sequence[Repeat] = ()
        self.has_booked_late = False  # so its parts' figures are rough until a new monitor is built
        self._deferred: set[str] = set()
        self._deferred_amounts: Totals = {}
        self._booked_parts: dict[int, dict[str, PartState]] = {}  # by situation
        self._latest_work = _latest_work(parts.values())

    def defer(self, names: Iterable[str]) -> None:
        """Keep one sum for all these parts, whose usage nothing reads as yet. Call it before anything is booked."""
        self._deferred = set(names)

    def catch_up(self, names: Collection[str]) -> None:
        """Give those of these parts that were deferred their running so far, and book them as usual from now on."""
        for name in self._deferred.intersection(names):
            self._deferred.remove(name)
            self._booked_parts.clear()
            for situation, (seconds, km) in self._deferred_amounts.items():
                self._parts[name].usage.add(situation, seconds, km)

    def pause(self) -> None:
        """End a stretch of data."""
        self.counters.pause()
        self.repeats = ()

    def is_new_reading(self, part: PartState, time: float) -> bool:
        """Return whether a reading is neither a repeat, nor older than the part's own records."""
        if self._live:
            return True
        if self.repeats and not part.spec.shown_by.missing(self._known_signals(time) or ()):
            return False
        if self.counters.shows_old_data and part.estimator and part.estimator.value is not None:
            return False
        return time >= max(part.life.fitted_date, part.life.recorded_date)

    def _known_signals(self, time: float) -> frozenset[str] | None:
        """Return the signals of this moment that have already been taken in, or None if the moment is new."""
        found = [repeat.signals for repeat in self.repeats if repeat.start <= time < repeat.end]
        return frozenset().union(*found) if found else None

    def book_seen(self, first_tick: int, runs: Iterable[Run]) -> set[str]:
        """Book the runs of one minute, and return the parts that ran."""
        amounts: Totals = {}
        times = []
        for run in runs:
            start, end = first_tick + run.start, first_tick + run.end
            if self.repeats:
                times += self._add_unrepeated(amounts, run, start, end)
            else:
                add_amounts(amounts, run.situation, end - start, run.km)
                times += [start, end]
        if not times:
            return set()
        start, end = times[0], times[-1]
        replaced: Totals = {}
        if not (self._live or self.counters.shows_restarted_clock):
            replaced = self._ledger.replace_unseen(start, amounts)
        is_late = bool(replaced) or (self.counters.shows_old_data and self.counters.is_dated)
        return self._book(start, end, amounts, replaced, is_late)

    def book_unseen(self, time: float) -> set[str]:
        """Book the running that the counters show to have been missed, and return the parts that ran."""
        ran: set[str] = set()
        for counter, sender, value in self.counter_samples.take(time):
            gap = self.counters.read(counter, sender, value, time)
            if gap:
                self._ledger.close_span()  # the gap has a span of its own, so that a dated service can split it
                ran |= self._book(gap.start, gap.end, gap.amounts, {}, is_late=gap.end > time)
                self._ledger.close_span()
        return ran

    def _parts_in(self, situation: int) -> dict[str, PartState]:
        """Return the parts that run in a situation, less those that are deferred."""
        if situation not in self._booked_parts:
            names = [name for name in self._ledger.situations[situation].running if name not in self._deferred]
            self._booked_parts[situation] = {name: self._parts[name] for name in names if name in self._parts}
        return self._booked_parts[situation]

    def _add_unrepeated(self, amounts: Totals, run: Run, start: int, end: int) -> list[int]:
        """Add what is new in a run to `amounts`, and return the start and end of each second that added anything."""
        times = []
        km = run.km / (end - start)
        for second in range(start, end):
            known = self._known_signals(second)
            news = {run.situation: (1.0, km)} if known is None else self._news(run.situation, km, known)
            for situation, sums in news.items():
                add_amounts(amounts, situation, *sums)
                times += [second, second + 1]
        return times

    def _news(self, number: int, km: float, known: frozenset[str]) -> Totals:
        """Return what a repeated second adds: the distance, and the running of parts, that `known` could not tell."""
        situation = self._ledger.situations[number]
        running = tuple(name for name in situation.running if known.isdisjoint(self._parts[name].spec.runs.names))
        engine_on = situation.engine_on and "engine_speed" not in known
        news: Totals = {}
        if running or engine_on:
            added = replace(situation, running=running, engine_on=engine_on, repeated=True)
            news[self._ledger.number(added)] = 1.0, 0.0
        if km and "vehicle_speed" not in known:
            news[number] = 0.0, km
        return news

    def _book(self, start: float, end: float, amounts: Totals, replaced: Totals, is_late: bool) -> set[str]:
        self._ledger.book(start, end, amounts, is_late)
        net = dict(amounts)
        for situation, (seconds, km) in replaced.items():
            add_amounts(net, situation, -seconds, -km)
        self.counters.note_booked(start, net)
        self.has_booked_late |= is_late
        ran: set[str] = set()
        for situation, (seconds, km) in net.items():
            add_amounts(self._deferred_amounts, situation, seconds, km)
            parts = self._parts_in(situation)
            is_before_work = not self._live and start < self._latest_work
            if is_before_work:
                parts = {name: part for name, part in parts.items() if not part.life.began_after(start, is_late)}
            for part in parts.values():
                part.usage.add(situation, seconds, km)
                if is_before_work and part.estimator and start < part.life.recorded_date:
                    part.estimator.mark_reading()
            ran.update(parts)
        return ran


def _latest_work(parts: Iterable[PartState]) -> float:
    """Return the time of the latest service or workshop reading of any of these parts."""
    times = [-math.inf]
    for part in parts:
        times.append(part.life.recorded_date)
        if part.life.begin:
            times.append(part.life.begin.time)
    return max(times)
