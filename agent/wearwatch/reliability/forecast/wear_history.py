"""One unit's wear over time, and robust ways to read it."""

from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Bools, Floats

MAX_MAGNITUDE = 1e6  # of δ; keeps every square finite
MIN_SPIKE = 0.1  # of δ; a smaller slip does little harm


@dataclass(frozen=True, slots=True)
class History:
    """One unit's readings of δ, 0 when new and 1 at the limit. Time is in any unit, and is not negative."""

    time: Floats
    consumed: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Bools) -> "History":
        return History(self.time[rows], self.consumed[rows])

    def tidied(self) -> "History":
        """Return the finite readings in time order, with one for each moment: the mean of those that shared it."""
        known = np.isfinite(self.time) & np.isfinite(self.consumed)
        time, consumed = self.time[known], np.clip(self.consumed[known], -MAX_MAGNITUDE, MAX_MAGNITUDE)
        if (time[1:] > time[:-1]).all():
            return History(time, consumed)
        time, moment = np.unique(time, return_inverse=True)
        return History(time, np.bincount(moment, consumed) / np.bincount(moment))

    def from_new(self) -> "History":
        """Return the history with the day of fitting as its first reading, unless it has one already."""
        if len(self) and self.time[0] <= 0:
            return self
        return History(np.concatenate(([0.0], self.time)), np.concatenate(([0.0], self.consumed)))

    def as_read(self) -> "History":
        """Return the history without a first point of δ = 0 at time 0, which is assumed rather than read."""
        return self[1:] if self.time[0] == 0 and self.consumed[0] == 0 else self

    def scatter(self) -> float:
        """Return the noise of one reading, from how far each lies off the line between its neighbours."""
        if len(self) < 3:
            return 0.0
        time, consumed = self.time, self.consumed
        fraction = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
        residuals = consumed[1:-1] - (1 - fraction) * consumed[:-2] - fraction * consumed[2:]
        sizes = np.sort(np.abs(residuals) / np.sqrt(1 + fraction**2 + (1 - fraction) ** 2))
        return float(sizes[len(sizes) * 2 // 3])  # two thirds of a normal scatter lie within one deviation

    def without_spikes(self) -> "History":
        """Return the history less any reading far outside both its neighbours.

        Such a reading is a slip of the pen or gauge. The last one has only one neighbour, and has to be believed.
        """
        if len(self) < 4:
            return self
        before, between, after = self.consumed[:-2], self.consumed[1:-1], self.consumed[2:]
        outside = np.abs(between - np.clip(between, np.minimum(before, after), np.maximum(before, after)))
        if outside.max() <= MIN_SPIKE:
            return self
        # A spike also makes its neighbour look like a dip, by less, and inflates the scatter of a short history.
        padded = np.pad(outside, 1)
        spike = (outside > MIN_SPIKE) & (outside >= padded[:-2]) & (outside >= padded[2:])
        spike &= outside > 5 * self[~np.pad(outside == outside.max(), 1)].scatter()
        return self[~np.pad(spike, 1)]

    def life(self) -> float | None:
        """Return when δ reached the limit and stayed there, for three readings or to the end. None for a survivor."""
        past = np.append(self.consumed >= 1, [True, True])
        stays = past[:-2] & past[1:-1] & past[2:]
        if not stays.any():
            return None
        first = int(stays.argmax())
        around = slice(max(first - 1, 0), first + 1)
        return float(np.interp(1, self.consumed[around], self.time[around]))
