"""A critical-road threshold for one vehicle and mounting, from a drive on an ordinary road."""

import numpy as np

from wearwatch.blocks import Floats

MIN_READINGS = 75  # five minutes of driving
EDGES = np.geomspace(0.01, 100, 801)  # m/s², about 1 % apart


class RoadCalibration:
    """Keeps a histogram of `road_roughness`, so that a drive of any length takes the same memory."""

    def __init__(self) -> None:
        self._counts = np.zeros(len(EDGES), np.int64)

    def add(self, roughness: Floats) -> None:
        self._counts += np.bincount(EDGES[:-1].searchsorted(roughness), minlength=len(EDGES))

    def threshold(self) -> float | None:
        """Twice the drive's median, which is one ISO 8608 road class worse, and above nineteen twentieths of it."""
        below = self._counts.cumsum()
        if below[-1] < MIN_READINGS:
            return None
        median, high = EDGES[below.searchsorted(below[-1] * np.array([0.5, 0.95]))]
        return float(f"{max(2 * median, high):.2g}")
