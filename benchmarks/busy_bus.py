"""Writes the candump log that the replay benchmarks read. Takes its path, and how many frames it is to have."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sim_bus import Chunk, Scenario, frames, write_log
from sim_bus.encoding import merged

FRAMES_PER_SECOND = 400


def busy_bus(hours: float) -> Iterator[Chunk]:
    """Yield the simulated bus's frames at 20 Hz, among makers' own messages that nobody wants."""
    rng = np.random.default_rng(0)
    for chunk in frames(Scenario(hours=hours, period_seconds=0.05, shift_hours=23, shifts_per_day=1)):
        count = max(round((chunk.time[-1] - chunk.time[0]) * FRAMES_PER_SECOND) - len(chunk), 0)
        times = rng.uniform(chunk.time[0], chunk.time[-1], count)
        ids = (0x18FF0021 + (rng.integers(0, 60, count) << 8)).astype(np.uint32)
        yield merged(
            [chunk, Chunk(times, ids, np.full(count, 8, np.uint8), rng.integers(0, 256, (count, 8), np.uint8))]
        )


if __name__ == "__main__":
    write_log(busy_bus(int(sys.argv[2]) / FRAMES_PER_SECOND / 3600), Path(sys.argv[1]))
