"""A critical-road threshold for one vehicle and mounting, from a drive on an ordinary road."""

import numpy as np

from wearwatch.blocks import Floats

MIN_READINGS = 75  # five minutes of driving
BIN_EDGES = np.geomspace(0.01, 100, 801)  # m/s², about 1 % apart


class RoadCalibration:
    """Keeps a histogram of `road_roughness`, so that a drive of any length takes the same memory."""

    def __init__(self) -> None:
        self._counts = np.zeros(len(BIN_EDGES), np.int64)

    def add(self, roughness: Floats) -> None:
        self._counts += np.bincount(BIN_EDGES[:-1].searchsorted(roughness), minlength=len(BIN_EDGES))

    def threshold(self) -> float | None:
        """Return the roughness of a critical road, or None after too short a drive.

        It is twice the drive's median, which is one ISO 8608 road class worse, and at least its 95th percentile.
        """
        cumulative = self._counts.cumsum()
        if cumulative[-1] < MIN_READINGS:
            return None
        median, high = BIN_EDGES[cumulative.searchsorted(cumulative[-1] * np.array([0.5, 0.95]))]
        return float(f"{max(2 * median, high):.2g}")
