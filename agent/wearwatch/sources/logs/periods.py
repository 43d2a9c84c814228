"""The time for which each row holds, in a table whose rows are far apart, such as a telematics portal's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearwatch.blocks import Floats, Rows
from wearwatch.sample_hold import MAX_SECONDS
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM

MAX_PERIOD = 900
MIN_COUNTED_PERIOD = 29  # from which a table's counters are a better guide than its speeds
JITTER = 0.1  # the share of a period by which a row may be early or late
MIN_STEADY_SHARE = 1 / 3  # of the steps; trackers add a row at each turn and stop
MIN_STEADY_STEPS = 2
MIN_COUNTED_SHARE = 0.25  # of what a counter rose by
JUDGED_ROWS = 5000  # at a time, since a tracker's period may be changed
RUNNING_ABOVE = {"engine_speed": RUNNING_RPM, "vehicle_speed": DRIVING_KMH}
COUNTER_ROUNDING = {"engine_hours": 0.1, "odometer": 2.0}  # the largest step that rounding can explain

_MAX_STEP = MAX_PERIOD * (1 + JITTER / 2)


def with_hold(blocks: Iterator[Rows]) -> Iterator[Rows]:
    """Yield a table's blocks, each with the time for which its rows hold if they are far apart."""
    for rows in _runs(blocks):
        period = max(_steady_period(rows), _longest_counted_step(rows))
        has_counters = any(np.any(rows.columns[name] > 0) for name in COUNTER_ROUNDING if name in rows.columns)
        is_sparse = period > (MIN_COUNTED_PERIOD if has_counters else MAX_SECONDS + 1)
        hold = max(round(period * (1 + JITTER)), MAX_SECONDS) if is_sparse else 0
        yield replace(rows, hold_seconds=hold)


def _runs(blocks: Iterator[Rows]) -> Iterator[Rows]:
    """Yield the rows in runs of `JUDGED_ROWS`, wherever the blocks were cut. The last takes what is left over."""
    waiting: list[Rows] = []
    for block in blocks:
        waiting.append(block)
        if sum(map(len, waiting)) >= 2 * JUDGED_ROWS:
            rest = Rows.joined(waiting)
            while len(rest) >= 2 * JUDGED_ROWS:
                yield rest[:JUDGED_ROWS]
                rest = rest[JUDGED_ROWS:]
            waiting = [rest]
    if waiting:
        yield Rows.joined(waiting)


def _steps(rows: Rows, name: str) -> tuple[Floats, Floats]:
    """Return the seconds between a signal's samples, and the samples."""
    filled = ~np.isnan(rows.columns[name])
    return np.diff(rows.time[filled]), rows.columns[name][filled]


def _steady_period(rows: Rows) -> float:
    """Return the usual step between a signal's samples, or 0 unless that is steady.

    Steps in running decide if there are any, since a tracker slows down when it is parked.
    """
    every, in_running = [np.empty(0)], [np.empty(0)]
    for name in rows.columns:
        steps, values = _steps(rows, name)
        every.append(steps)
        if least := RUNNING_ABOVE.get(name):
            in_running.append(steps[values[:-1] > least])
    judged = np.concatenate(in_running if sum(map(len, in_running)) >= MIN_STEADY_STEPS else every)
    judged = np.sort(judged[judged > 0])
    if not judged.size:
        return 0.0
    starts, ends = judged.searchsorted(judged), judged.searchsorted(judged * (1 + 2 * JITTER), "right")
    commonest = int(np.argmax(ends - starts))
    alike = judged[starts[commonest] : ends[commonest]]
    period = float(alike[alike.size // 2])
    is_steady = alike.size >= max(MIN_STEADY_STEPS, MIN_STEADY_SHARE * judged.size)
    return period if is_steady and period < _MAX_STEP else 0.0


def _longest_counted_step(rows: Rows) -> float:
    """Return the longest step between rows, if the counters rose much in steps of over a minute, and otherwise 0.

    A tracker that writes at each turn and stop has no steady period, but its counters show that it ran in between.
    """
    longest = 0.0
    for name in rows.columns.keys() & COUNTER_ROUNDING.keys():
        steps, values = _steps(rows, name)
        rises = np.diff(values)
        counted = (rises > 0) & (values[:-1] > 0) & (steps > 0) & (steps < _MAX_STEP)
        filled = np.flatnonzero(~np.isnan(rows.columns[name]))
        # A counter that is sent less often than the speeds says nothing of how long they hold.
        is_alone = np.ones(steps.size, bool)
        for speed in rows.columns.keys() & RUNNING_ABOVE:
            is_alone &= np.diff(np.cumsum(~np.isnan(rows.columns[speed]))[filled]) <= 1
        long = counted & is_alone & (steps > MAX_SECONDS)
        if np.count_nonzero(long) >= MIN_STEADY_STEPS and rises[long].sum() > MIN_COUNTED_SHARE * rises[counted].sum():
            longest = max(longest, float(steps[long].max()))
    return longest
