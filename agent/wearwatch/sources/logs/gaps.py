"""The time that is lost between a log's rows or frames."""

from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Block, Bools, Floats, Rows
from wearwatch.formatting import duration
from wearwatch.sample_hold import MAX_SECONDS
from wearwatch.sources.logs.periods import COUNTER_ROUNDING, MAX_PERIOD, RUNNING_ABOVE

REST_SECONDS = 3600  # after a longer gap, the vehicle is taken to have been parked
MIN_TOLD_SECONDS = 300


def _is_parked(rows: Rows) -> Bools:
    """Return which steps between rows begin with the engine off and the vehicle standing, and move no counter."""
    says = [rows.columns[name][:-1] <= least for name, least in RUNNING_ABOVE.items() if name in rows.columns]
    still = [~(np.diff(rows.columns[name]) > most) for name, most in COUNTER_ROUNDING.items() if name in rows.columns]
    return np.asarray(np.all(says + still, axis=0)) if says else np.zeros(len(rows) - 1, bool)


@dataclass
class GapTally:
    """The time between a log's frames or rows, by whether a value holds for it. None is lost while it is parked."""

    held_seconds: float = 0.0
    lost_seconds: float = 0.0
    rest_seconds: float = 0.0
    steps: int = 0
    rests: int = 0
    last_time: float | None = None
    last_row: Rows | None = None

    def add(self, block: Block) -> None:
        hold = max(MAX_SECONDS, block.hold_seconds if isinstance(block, Rows) else 0)
        steps: Floats = np.diff(block.time, prepend=block.time[0] if self.last_time is None else self.last_time)
        self.last_time = float(block.time[-1])
        if isinstance(block, Rows):
            steps = steps[(steps <= hold) | ~_is_parked(Rows.joined([self.last_row or block[:1], block]))]
            self.last_row = block[-1:]
        steps = steps[steps > 0]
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
        has_counters = self.last_row is not None and not self.last_row.columns.keys().isdisjoint(COUNTER_ROUNDING)
        return (
            f"most of its time goes unbooked{', but for what its counters show' if has_counters else ''}:"
            f" {duration(lost / 3600)} of {duration((lost + self.held_seconds) / 3600)} lie in gaps."
            f" If the vehicle ran in them, export a row at a steady {MAX_PERIOD // 60} minutes or less"
        )
