"""A critical-road threshold for one vehicle and mounting, from a drive on an ordinary road.

docs/indicators.md has the evidence for it.
"""

from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Floats, Series

MIN_READINGS = 75  # five minutes of driving
BIN_EDGES = np.geomspace(0.01, 100, 801)  # m/s², about 1 % apart
CRITICAL_RATIO = 1.5  # to the median. The next ISO 8608 class begins at 1.41 times the middle of one

ASSUMED_EXPONENT = 0.5  # `road_roughness` takes vibration to grow as this power of speed
STRETCH_SECONDS = 30  # short enough to stay on one road, and long enough to change speed
MIN_STRETCHES = 6  # with a change of speed
MIN_SPEED_SPREAD = 0.1  # the standard deviation of log speed that counts as a change


class RoadCalibration:
    """Finds what an ordinary road reads, in the same memory for a drive of any length."""

    def __init__(self) -> None:
        self._counts = {name: np.zeros(len(BIN_EDGES), np.int64) for name in ("road_roughness", "vibration_rms")}
        self.speed_exponent = SpeedExponent()

    def add(self, signals: Mapping[str, Series]) -> None:
        for name in self._counts.keys() & signals.keys():
            self._counts[name] += np.bincount(
                BIN_EDGES[:-1].searchsorted(signals[name].value), minlength=len(BIN_EDGES)
            )
        if self._counts.keys() <= signals.keys():
            self.speed_exponent.add(signals["vibration_rms"], signals["road_roughness"])

    def median(self, signal: str) -> float | None:
        """Return the signal's median, or None after too short a drive."""
        cumulative = self._counts[signal].cumsum()
        if cumulative[-1] < MIN_READINGS:
            return None
        return float(f"{BIN_EDGES[cumulative.searchsorted(cumulative[-1] / 2)]:.3g}")

    def threshold(self, signal: str) -> float | None:
        """Return what the signal exceeds on a critical road, or None after too short a drive."""
        median = self.median(signal)
        return None if median is None else float(f"{CRITICAL_RATIO * median:.2g}")

    def signal(self) -> str:
        """Return the name of the signal that judges this vehicle's roads best. The two agree at 36 km/h.

        Where vibration does not grow with speed, `road_roughness` would call every slow road rough.
        """
        return "vibration_rms" if self.speed_exponent.is_flat() else "road_roughness"

    def condition(self) -> str | None:
        """Return the profile's condition for a critical road, or None after too short a drive."""
        signal = self.signal()
        threshold = self.threshold(signal)
        return None if threshold is None else f"{signal} > {threshold:g}"


class SpeedExponent:
    """Estimates the power of speed by which a vehicle's vibration grows.

    Slow roads are often rougher than fast ones, so readings are compared only within each short stretch.
    """

    def __init__(self) -> None:
        self._stretch = 0.0
        self._points: list[tuple[float, float]] = []  # log speed and log vibration, in the present stretch
        self._stretches = 0
        self._sums = np.zeros(2)  # of each stretch's Sxx and Sxy
        self._products = np.zeros((2, 2))  # of the same pairs, for the standard error

    def add(self, vibration: Series, roughness: Series) -> None:
        vibration, roughness = vibration[vibration.value > 0], roughness[roughness.value > 0]
        times, first, second = np.intersect1d(vibration.time, roughness.time, return_indices=True)
        log_vibration = np.log(vibration.value[first])
        # The ratio of the two gives back the very speed that was used in scaling.
        log_speed = (log_vibration - np.log(roughness.value[second])) / ASSUMED_EXPONENT
        for stretch, x, y in zip(times // STRETCH_SECONDS, log_speed, log_vibration, strict=True):
            if stretch != self._stretch:
                self._end_stretch()
                self._stretch = stretch
            self._points.append((x, y))

    def estimate(self) -> tuple[float, float] | None:
        """Return the exponent and its standard error, or None if the speed changed too seldom.

        Neighbouring readings share samples, so the error counts stretches, not readings.
        """
        if self._stretches < MIN_STRETCHES:
            return None
        sxx, sxy = self._sums
        exponent = sxy / sxx
        residual: Floats = np.array([-exponent, 1])
        variance = residual @ self._products @ residual * self._stretches / (self._stretches - 1)
        return float(exponent), float(np.sqrt(abs(variance)) / sxx)

    def is_flat(self) -> bool:
        """Return whether the exponent is nearer 0 than the assumed one, and below that by more than chance."""
        estimate = self.estimate()
        if estimate is None:
            return False
        exponent, error = estimate
        return exponent < ASSUMED_EXPONENT / 2 and exponent + 2 * error < ASSUMED_EXPONENT

    def _end_stretch(self) -> None:
        points, self._points = np.array(self._points), []
        if len(points) < 2 or points[:, 0].std() < MIN_SPEED_SPREAD:
            return
        centred = points - points.mean(axis=0)
        moments = centred[:, 0] @ centred
        self._stretches += 1
        self._sums += moments
        self._products += np.outer(moments, moments)
