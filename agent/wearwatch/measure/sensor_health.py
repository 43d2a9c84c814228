"""Telling a sensor that has failed from one that has had a bad moment."""

from collections.abc import Collection, Mapping

import numpy as np

from wearwatch.blocks import Bools, Floats, Notice, Series
from wearwatch.formatting import title
from wearwatch.measure.series import NO_SAMPLES

MOVING_KMH = 5
ABSENT_SECONDS = 300  # of driving
RECOVERY_SECONDS = 600
CLIPPED_SHARE = 0.01  # less than this takes nothing that matters from an RMS


def is_clipped(values: Floats) -> bool:
    """Return whether samples pile up at the highest or lowest value, where those of a free signal thin out."""
    for depth in values.max() - values, values - values.min():
        inside = depth[depth > 0]
        at_limit = len(depth) - len(inside)
        if len(inside) and at_limit > max(CLIPPED_SHARE * len(depth), 4):
            # A coarse sensor has no value within a twentieth of its range, so take in its next step at least.
            near_limit = np.count_nonzero(inside <= max(inside.max() / 20, 1.5 * inside.min()))
            if at_limit > near_limit:
                return True
    return False


class SensorHealth:
    """Turns verdicts on a sensor into notices. It is slow to warn and slower to clear, so that none flaps."""

    def __init__(self, subject: str, faults_to_warn: int, passes_to_clear: int) -> None:
        self._subject = subject
        self._faults_to_warn = faults_to_warn
        self._passes_to_clear = passes_to_clear
        self._level: str | None = None
        self._faults = 0  # faults, less the passes since
        self._passes = 0  # in a row

    def failed(self, time: float, why: str) -> Notice | None:
        self._faults = min(self._faults + 1, self._faults_to_warn)
        self._passes = 0
        return self.warn(time, why) if self._faults == self._faults_to_warn else None

    def passed(self, time: float) -> Notice | None:
        self._faults = max(self._faults - 1, 0)
        self._passes += 1
        # The first "ok" clears an alert that may be open from before a restart.
        enough = self._passes_to_clear if self._level else self._faults_to_warn
        return self.clear(time) if self._passes >= enough else None

    def warn(self, time: float, why: str) -> Notice | None:
        self._passes = 0
        return self._change(time, "watch", why)

    def clear(self, time: float) -> Notice | None:
        return self._change(time, "ok", "the signal is sound")

    def _change(self, time: float, level: str, message: str) -> Notice | None:
        if level == self._level:
            return None
        self._level = level
        return Notice(time, self._subject, level, f"{title(self._subject)}: {message}")


class SilenceDetector:
    """Judges whether any of some signals keeps coming, by a clock that runs only while the vehicle moves."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        self._heard = False  # since the last speed sample
        self._last_time = np.inf
        # Whole milliseconds add up alike wherever blocks are cut.
        self._silent_ms = 0.0
        self._present_ms = 1000.0 * (RECOVERY_SECONDS - 60)  # the first verdict need not wait so long
        self._absent = np.nan

    def verdicts(self, signals: Mapping[str, Series]) -> list[tuple[float, bool]]:
        """Return the times at which the signals are found absent (True), or to be coming steadily (False)."""
        speed = signals.get("vehicle_speed", NO_SAMPLES)
        heard = np.zeros(len(speed.time) + 1, bool)
        heard[0] = self._heard
        for name in signals.keys() & self._names:
            heard[speed.time.searchsorted(signals[name].time)] = True
        self._heard = bool(heard[-1])
        heard = heard[:-1]
        if not len(speed.time):
            return []

        seconds = np.diff(speed.time, prepend=self._last_time).clip(0, 60)
        driven_seconds = np.where(speed.value > MOVING_KMH, seconds, 0)
        driven_ms = np.cumsum(np.rint(1000 * driven_seconds))
        silent_ms = _since(heard, self._silent_ms + driven_ms)
        absent = silent_ms >= 1000 * ABSENT_SECONDS
        present_ms = _since(absent, self._present_ms + driven_ms)
        self._last_time, self._silent_ms, self._present_ms = speed.time[-1], silent_ms[-1], present_ms[-1]

        judged = np.flatnonzero(absent | (heard & (present_ms >= 1000 * RECOVERY_SECONDS)))
        verdicts = np.append(self._absent, absent[judged])
        self._absent = verdicts[-1]
        return [(float(speed.time[row]), bool(absent[row])) for row in judged[np.diff(verdicts) != 0]]

    def pause(self) -> None:
        self._last_time = np.inf


def _since(resets: Bools, clock: Floats) -> Floats:
    """Return how far `clock`, which never falls, has run since the latest reset."""
    return clock - np.maximum.accumulate(np.where(resets, clock, 0))
