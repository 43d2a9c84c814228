"""Signs in the figures that a table holds several vehicles, though no column is known to name them."""

from collections.abc import Iterator

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Rows
from wearwatch.sources.logs.periods import COUNTER_ROUNDING
from wearwatch.sources.logs.stream import LogStream

MIN_ROWS = 10
MIN_SHARE = 0.2  # of the rows, that must show a sign
MIN_TICK_SECONDS = 5  # a finer clock may well give many rows one time
MAX_LATE_SECONDS = 10

_ADVICE = "If its rows are several vehicles', give it a column headed `vehicle`"


def watched_for_mixing(blocks: Iterator[Rows], stream: LogStream) -> Iterator[Rows]:
    """Yield the blocks, and warn at the end if many of their rows cannot be one vehicle's."""
    rows = falls = again = clashes = ticks = 0
    latest = -np.inf
    last: Rows | None = None
    for block in filter(len, blocks):
        yield block
        both = Rows.joined([last, block]) if last else block
        last, steps = block[-1:], np.diff(both.time)
        changes = {name: np.diff(cells) for name, cells in both.columns.items()}
        peaks = np.maximum.accumulate(np.append(latest, block.time))
        latest = peaks[-1]
        rows += len(block)
        again += int(np.sum((block.time < peaks[1:] - MAX_LATE_SECONDS) & (block.time >= EARLIEST_DATE)))
        clashes += int(np.sum((steps == 0) & (np.abs(list(changes.values())) > 0).any(axis=0)))
        ticks += int(np.sum((steps > 0) & (steps < MIN_TICK_SECONDS)))
        counters = changes.keys() & COUNTER_ROUNDING.keys()
        fell = [(changes[name] < -COUNTER_ROUNDING[name]) & (both.columns[name][1:] > 0) for name in counters]
        falls += int(np.sum(np.any(fell, axis=0)))
    least = max(MIN_ROWS, MIN_SHARE * rows)
    if falls >= max(MIN_ROWS, rows / 100):
        stream.warnings.add(f"its odometer or hour meter falls back {falls:,} times. {_ADVICE}")
    elif again >= least:
        stream.warnings.add(f"{again:,} of its rows go over a time that it has already covered. {_ADVICE}")
    elif clashes >= least and not ticks:
        stream.warnings.add(f"{clashes:,} of its rows share their time with the row before, as if rounded. {_ADVICE}")
