"""Signals that each have a time column of their own, put in one order of time."""

from collections.abc import Iterator

import numpy as np

from wearwatch.blocks import Rows

BLOCK_ROWS = 2**14
MIN_RESTART_SECONDS = 10  # a step back of a time column that begins another recording


def interleaved(by_clock: list[list[Rows]]) -> Iterator[Rows]:
    """Yield the blocks of all the time columns as one table, with a row for each time. All have the same signals."""
    blocks = [block for own in by_clock for block in own]
    if not blocks:
        return
    clocks = [np.concatenate([block.time for block in own]) for own in by_clock if own]
    recording = np.concatenate([np.cumsum(np.diff(own, prepend=own[0]) < -MIN_RESTART_SECONDS) for own in clocks])
    time = np.concatenate(clocks)
    order = np.lexsort((time, recording))
    is_new = np.append(True, np.diff(time[order]) != 0)
    rows = np.cumsum(is_new) - 1
    columns = {}
    for name in blocks[0].columns:
        cells = np.concatenate([block.columns[name] for block in blocks])[order]
        filled = ~np.isnan(cells)
        columns[name] = np.full(rows[-1] + 1, np.nan)
        columns[name][rows[filled]] = cells[filled]
    whole = Rows(time[order][is_new], columns)
    for start in range(0, len(whole), BLOCK_ROWS):
        yield whole[start : start + BLOCK_ROWS]
