"""The spacing of a log's rows: the period of a sparse table, and the time that is lost between rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from wearwatch.blocks import Block, Bools, Floats, Frames, Rows
from wearwatch.formatting import duration
from wearwatch.sample_hold import MAX_SECONDS
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM

MAX_PERIOD = 900
JITTER = 0.1  # the share of a period by which a row may be early or late
MIN_STEADY_SHARE = 1 / 3  # of the steps; trackers add a row at each turn and stop
MIN_STEADY_STEPS = 2
JUDGED_ROWS = 5000
REST_SECONDS = 3600  # after a longer gap, the vehicle is taken to have been parked
MIN_TOLD_SECONDS = 300

_RUNNING_ABOVE = {"engine_speed": RUNNING_RPM, "vehicle_speed": DRIVING_KMH}


def with_hold(blocks: Iterator[Rows]) -> Iterator[Rows]:
    """Yield a table's blocks, each with the time for which its rows hold, if they are a steady period apart."""
    first: list[Rows] = []
    for block in blocks:
        first.append(block)
        if sum(map(len, first)) >= JUDGED_ROWS:
            break
    hold = round(_period(first) * (1 + JITTER)) if first else 0
    for block in chain(first, blocks):
        yield replace(block, hold_seconds=hold)


def _period(blocks: list[Rows]) -> float:
    """Return the usual step between a signal's samples, or 0 unless that is over a minute and steady.

    Steps in running decide if there are any, since a tracker slows down when it is parked.
    """
    time = np.concatenate([block.time for block in blocks])[:JUDGED_ROWS]
    steps, in_running = [np.empty(0)], [np.empty(0)]
    for name in blocks[0].columns:
        cells = np.concatenate([block.columns[name] for block in blocks])[:JUDGED_ROWS]
        filled = ~np.isnan(cells)
        steps.append(np.diff(time[filled]))
        if least := _RUNNING_ABOVE.get(name):
            in_running.append(steps[-1][cells[filled][:-1] > least])
    judged = np.concatenate(in_running if sum(map(len, in_running)) >= MIN_STEADY_STEPS else steps)
    judged = np.sort(judged[judged > 0])
    if not judged.size:
        return 0.0
    starts, ends = judged.searchsorted(judged), judged.searchsorted(judged * (1 + 2 * JITTER), "right")
    commonest = int(np.argmax(ends - starts))
    alike = judged[starts[commonest] : ends[commonest]]
    period = float(alike[alike.size // 2])
    is_steady = alike.size >= max(MIN_STEADY_STEPS, MIN_STEADY_SHARE * judged.size)
    return period if is_steady and MAX_SECONDS + 1 < period < MAX_PERIOD * (1 + JITTER / 2) else 0.0


def _is_parked(rows: Rows) -> Bools:
    """Return which rows say that the engine is off and the vehicle stands, as far as the table has those signals."""
    says = [rows.columns[name] <= least for name, least in _RUNNING_ABOVE.items() if name in rows.columns]
    return np.asarray(np.all(says, axis=0)) if says else np.zeros(len(rows), bool)


@dataclass
class GapTally:
    """The time between a log's frames or rows, by whether a value holds for it. None is lost while it is parked."""

    held_seconds: float = 0.0
    lost_seconds: float = 0.0
    rest_seconds: float = 0.0
    steps: int = 0
    rests: int = 0
    last_time: float | None = None
    was_parked: bool = False

    def add(self, block: Block) -> None:
        hold = max(MAX_SECONDS, block.hold_seconds if isinstance(block, Rows) else 0)
        steps: Floats = np.diff(block.time, prepend=block.time[0] if self.last_time is None else self.last_time)
        self.last_time = float(block.time[-1])
        parked = np.zeros(len(block), bool) if isinstance(block, Frames) else _is_parked(block)
        steps = steps[(steps > 0) & ((steps <= hold) | ~np.append(self.was_parked, parked[:-1]))]
        self.was_parked = bool(parked[-1])
        gaps = steps[steps > hold]
        rests = gaps[gaps > REST_SECONDS]
        self.steps += steps.size
        self.rests += rests.size
        self.held_seconds += float(steps.sum() - gaps.sum())
        self.lost_seconds += float(gaps.sum() - rests.sum())
        self.rest_seconds += float(rests.sum())

    def warning(self) -> str | None:
        """Return words on the gaps, if they take most of the time. Nights do not count, unless little else is there."""
        lost = self.lost_seconds + self.rest_seconds * (self.rests > self.steps / 3)
        if lost <= max(self.held_seconds, MIN_TOLD_SECONDS):
            return None
        return (
            f"most of its time goes unbooked: {duration(lost / 3600)} of {duration((lost + self.held_seconds) / 3600)}"
            f" lie in gaps. If the vehicle ran in them, export a row at a steady {MAX_PERIOD // 60} minutes or less"
        )
