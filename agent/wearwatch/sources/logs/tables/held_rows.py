"""The rows in which a parked tracker repeats the last engine speed that it heard."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearwatch.blocks import Bools, Rows
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM
from wearwatch.sources.logs.stream import LogStream

MIN_STANDING_SECONDS = 600  # of the hour meter; a placeholder

_WARNING = "its engine speed repeats while its hour meter stands still, so those rows were read as parked"


def without_held_engine_speed(blocks: Iterator[Rows], stream: LogStream) -> Iterator[Rows]:
    """Yield the blocks, with an engine speed of 0 wherever the hour meter shows it to be an old value."""
    meter = _HourMeter()
    for block in blocks:
        if len(block) and block.columns.keys() >= {"engine_speed", "engine_hours"}:
            held = meter.contradicts(block)
            if held.any():
                stream.warnings.add(_WARNING)
                engine_speed = np.where(held, 0.0, block.columns["engine_speed"])
                block = replace(block, columns={**block.columns, "engine_speed": engine_speed})
        yield block


class _HourMeter:
    """What the rows so far have shown of the hour meter. Until it has risen, it may be stuck and says nothing."""

    def __init__(self) -> None:
        self._hours = self._engine_speed = np.nan  # in the last row that had both
        self._changed_at = -np.inf
        self._least_rise = np.inf  # in hours; its steps are no coarser than this

    def contradicts(self, block: Rows) -> Bools:
        """Return the rows at rest that repeat an engine speed, though the meter should have moved on by then."""
        held = np.zeros(len(block), bool)
        rows = np.flatnonzero((block.columns["engine_hours"] > 0) & ~np.isnan(block.columns["engine_speed"]))
        if not rows.size:
            return held
        time, hours, rpm = block.time[rows], block.columns["engine_hours"][rows], block.columns["engine_speed"][rows]
        rises = np.diff(hours, prepend=self._hours)
        least_rise = np.minimum.accumulate(np.where(rises > 0, rises, np.inf).clip(max=self._least_rise))
        changed_at = np.maximum.accumulate(np.where(rises != 0, time, -np.inf).clip(min=self._changed_at))
        stands = time - changed_at > np.maximum(2 * 3600 * least_rise, MIN_STANDING_SECONDS)
        held[rows] = stands & (rpm > RUNNING_RPM) & (np.diff(rpm, prepend=self._engine_speed) == 0)
        self._hours, self._engine_speed = hours[-1], rpm[-1]
        self._changed_at, self._least_rise = changed_at[-1], least_rise[-1]
        if "vehicle_speed" in block.columns:
            held &= ~(block.columns["vehicle_speed"] > DRIVING_KMH)
        return held
