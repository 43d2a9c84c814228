"""Telling which of a log's seconds the state already has from another recording of the same drive."""

import sqlite3
from collections.abc import Callable

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Floats, Samples
from wearwatch.monitor.bookkeeper import Repeat
from wearwatch.monitor.monitor import Monitor
from wearwatch.sensors import SensorHistory
from wearwatch.store import traces
from wearwatch.store.traces import BIN_SECONDS, PROBES, Trace

TOLERANCES = np.array([15.0, 1.5, 0.1])  # of each probe: what another format or sender may round away
MAX_DIFFERING_SHARE = 0.1  # of the bins that two recordings of one drive share; a placeholder


class Tracer:
    """An observer that makes a trace of each stretch."""

    def __init__(self) -> None:
        self.traces: list[Trace] = []
        self.sensor_histories: dict[str, SensorHistory] = {}
        self._times: tuple[float, float] | None = None
        self._signals: set[str] = set()
        self._pieces: list[tuple[int, Floats, Floats, Floats]] = []  # probe, bins, and their lowest and highest

    def observe(self, samples: Samples, first: float, last: float) -> None:
        self._times = self._times[0] if self._times else first, last
        self._signals |= samples.signals.keys()
        for probe, name in enumerate(PROBES):
            series = samples.signals.get(name)
            if series is not None and series.time.size:
                bins = series.time // BIN_SECONDS
                starts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
                lowest, highest = np.minimum.reduceat(series.value, starts), np.maximum.reduceat(series.value, starts)
                self._pieces.append((probe, bins[starts], lowest, highest))

    def pause(self) -> None:
        if self._times is None:
            return
        start, end = self._times
        ranges = np.full((_bin(end) - _bin(start) + 1, len(PROBES), 2), np.nan)
        for probe, bins, lowest, highest in self._pieces:
            rows = np.clip(bins.astype(int) - _bin(start), 0, len(ranges) - 1)
            np.fmin.at(ranges[:, probe, 0], rows, lowest)
            np.fmax.at(ranges[:, probe, 1], rows, highest)
        self.traces.append(Trace(start, end, frozenset(self._signals), ranges))
        self._times, self._signals, self._pieces = None, set(), []


class RepeatFinder:
    """An observer that passes one dated log on to the monitor, telling it which seconds are repeats.

    A stretch is judged whole, so at the first time that the state also has, `read_ahead` makes all the log's traces.
    """

    def __init__(self, monitor: Monitor, db: sqlite3.Connection, read_ahead: Callable[[], list[Trace]]) -> None:
        self._monitor = monitor
        self._db = db
        self._read_ahead = read_ahead
        self._tracer = Tracer()
        self._known_until = traces.latest_time(db)
        self._ahead: list[Trace] | None = None
        self._is_judged = False  # the present stretch
        self.repeated_seconds = 0.0

    @property
    def sensor_histories(self) -> dict[str, SensorHistory]:
        return self._monitor.sensor_histories

    def observe(self, samples: Samples, first: float, last: float) -> None:
        if not self._is_judged and first < self._known_until and self._is_known_time(first, last):
            self._judge_stretch()
        self._tracer.observe(samples, first, last)
        self._monitor.observe(samples, first, last)

    def pause(self) -> None:
        self._tracer.pause()
        self._monitor.pause()
        self._is_judged = False

    def save(self) -> None:
        """Store the log's traces. The caller holds the transaction."""
        for trace in self._tracer.traces:
            if EARLIEST_DATE <= trace.start < trace.end - 1:
                traces.add(self._db, trace)

    def _is_known_time(self, first: float, last: float) -> bool:
        if self._ahead is not None:
            return True
        return bool(traces.overlapping(self._db, first, last) or traces.watched(self._db, first, last))

    def _judge_stretch(self) -> None:
        if self._ahead is None:
            self._ahead = self._read_ahead()
        self._is_judged = True
        number = len(self._tracer.traces)
        if number >= len(self._ahead):  # the file is being written
            return
        own = self._ahead[number]
        others = [other for other in traces.overlapping(self._db, own.start, own.end) if is_same_drive(own, other)]
        repeats = [Repeat(other.start, other.end, other.signals) for other in others]
        seen = frozenset(self._monitor.changes.checkpoint.seen)
        repeats += [Repeat(start, end, seen) for start, end in traces.watched(self._db, own.start, own.end)]
        self._monitor.bookkeeper.repeats = repeats
        reached = own.start
        for start, end, _ in sorted(repeats):
            self.repeated_seconds += max(min(end, own.end) - max(start, reached), 0)
            reached = max(reached, end)


def is_same_drive(one: Trace, other: Trace) -> bool:
    """Return whether two traces agree on every probe, wherever both have it.

    Ranges are compared, since a table may have only some of a log's samples. Traces that share no probe agree: they
    are two buses of one vehicle.
    """
    first = max(_bin(one.start), _bin(other.start))
    a, b = one.ranges[first - _bin(one.start) :], other.ranges[first - _bin(other.start) :]
    count = min(len(a), len(b))
    a, b = a[:count], b[:count]
    distance = np.maximum(a[..., 0] - b[..., 1], b[..., 0] - a[..., 1])
    if count > 2:  # in the bins at the ends, the two may have seen different seconds
        distance = distance[1:-1]
    differing, shared = (distance > TOLERANCES).sum(axis=0), (~np.isnan(distance)).sum(axis=0)
    return bool((differing <= MAX_DIFFERING_SHARE * shared).all())


def _bin(time: float) -> int:
    return int(time // BIN_SECONDS)
