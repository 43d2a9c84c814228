"""Rows put in order of time, where a table is in some other order or has a time column for each signal."""

from collections.abc import Iterable, Iterator

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Floats, Rows

BLOCK_ROWS = 2**14
MIN_RESTART_SECONDS = 10  # a step back of a time column that begins another recording
MAX_RESTART_SHARE = 0.01  # of the steps


def is_jumbled(time: Floats) -> bool:
    """Return whether dated rows step back too often for a clock being set: a tracker sends stored rows late."""
    steps = np.diff(time)
    back = min(np.count_nonzero(steps < -MIN_RESTART_SECONDS), np.count_nonzero(steps > 0))
    return bool(back > max(1, MAX_RESTART_SHARE * steps.size) and time.min() >= EARLIEST_DATE)


def in_time_order(blocks: Iterable[Rows]) -> Iterator[Rows]:
    """Yield the blocks' rows sorted by time."""
    if held := list(blocks):
        whole = Rows.joined(held)
        yield from _in_blocks(whole[np.argsort(whole.time, kind="stable")])


def interleaved(by_clock: list[list[Rows]]) -> Iterator[Rows]:
    """Yield the blocks of all the time columns as one table, with a row for each time. All have the same signals."""
    blocks = [block for own in by_clock for block in own]
    if not blocks:
        return
    clocks = [np.concatenate([block.time for block in own]) for own in by_clock if own]
    recording = np.concatenate([np.cumsum(np.diff(own, prepend=own[0]) < -MIN_RESTART_SECONDS) for own in clocks])
    whole = Rows.joined(blocks)
    order = np.lexsort((whole.time, recording))
    time = whole.time[order]
    is_new = np.append(True, np.diff(time) != 0)
    rows = np.cumsum(is_new) - 1
    columns = {}
    for name, column in whole.columns.items():
        cells = column[order]
        filled = ~np.isnan(cells)
        columns[name] = np.full(rows[-1] + 1, np.nan)
        columns[name][rows[filled]] = cells[filled]
    yield from _in_blocks(Rows(time[is_new], columns))


def _in_blocks(whole: Rows) -> Iterator[Rows]:
    return (whole[start : start + BLOCK_ROWS] for start in range(0, len(whole), BLOCK_ROWS))
