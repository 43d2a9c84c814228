"""A few seconds of raw acceleration as a spectrum, whatever the sample rate, jitter and gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearwatch.blocks import Bools, Floats, Series
from wearwatch.measure.meter import SensorFault
from wearwatch.measure.sensor_health import is_clipped
from wearwatch.measure.series import moving_mean, runs

WINDOW_SECONDS = 8
HERTZ = np.arange(20 * WINDOW_SECONDS + 1) / WINDOW_SECONDS
BAND = HERTZ >= 0.5
TAPER_RATE = 32  # of `Spectrum.taper`, in Hz
TAPER_TIMES = (np.arange(WINDOW_SECONDS * TAPER_RATE) + 0.5) / TAPER_RATE

MIN_RATE = 40  # twice the top of the band
GAP_SECONDS = 0.15  # anything shorter is a late delivery or a lost frame or two, and is bridged
MIN_COVERAGE = 0.6
STUCK_SECONDS = 1.5
STILL_RMS = 0.01  # m/s²: no road is this smooth
MAX_ACCELERATION = 200  # m/s²: no vehicle's body takes 20 g


@dataclass(frozen=True, slots=True)
class Spectrum:
    """The power spectrum of one window of vertical acceleration."""

    power: Floats  # the mean square that falls at each of HERTZ, in (m/s²)²
    taper: Floats  # the weight that each of TAPER_TIMES had: none in a gap

    @property
    def rms(self) -> float:
        return float(np.sqrt(self.power[BAND].sum()))


def spectrum_of(window: Series) -> Spectrum:
    """Return the spectrum of a window whose times count from its own beginning, or raise SensorFault."""
    pieces = [slice(run.start, run.stop + 1) for run in runs(np.diff(window.time) < GAP_SECONDS)]
    seconds = sum(window.time[piece][-1] - window.time[piece][0] for piece in pieces)
    rate = sum(piece.stop - piece.start - 1 for piece in pieces) / max(seconds, 1e-3)
    if seconds < MIN_COVERAGE * WINDOW_SECONDS or rate < MIN_RATE:
        raise SensorFault(
            f"vertical_acceleration comes {len(window.time) / WINDOW_SECONDS:.3g} times a second, "
            "and ride needs a steady 50 or more"
        )
    _check_values(window)

    # A sensor samples evenly, but its frames arrive late and in bursts: believe the time stamps only on average.
    time = np.concatenate([moving_mean(window.time[piece], round(rate / 10)) for piece in pieces])
    value = np.concatenate([window.value[piece] for piece in pieces])
    intervals = np.array([window.time[piece][[0, -1]] for piece in pieces])

    # The grid is much finer than the samples, so that nothing above the band is folded into it here.
    count = 2 ** int(np.ceil(np.log2(3 * rate * WINDOW_SECONDS)))
    grid = (np.arange(count) + 0.5) * WINDOW_SECONDS / count
    taper = _taper(grid, intervals)
    even = np.interp(grid, time, value)
    even -= np.average(even, weights=taper)
    power = 2 * np.abs(np.fft.rfft(even * taper)[: len(HERTZ)]) ** 2 / (count * np.square(taper).sum())
    power /= np.sinc(HERTZ / rate) ** 4  # what joining samples by straight lines took away
    if rate < 90:
        power = _without_aliases(power)
    spectrum = Spectrum(power, _taper(TAPER_TIMES, intervals))
    if spectrum.rms < STILL_RMS:
        raise SensorFault(
            "vertical_acceleration shows no vibration on the move: check the sensor, and that it is in m/s²"
        )
    return spectrum


def _check_values(window: Series) -> None:
    changes = np.concatenate([[0], np.flatnonzero(np.diff(window.value)), [len(window.value) - 1]])
    if np.diff(changes).max() > len(window.value) * STUCK_SECONDS / WINDOW_SECONDS:
        raise SensorFault("vertical_acceleration is stuck at one value: check the sensor and its wiring")
    if np.abs(window.value).max() > MAX_ACCELERATION:
        raise SensorFault("vertical_acceleration passes 20 g: check the sensor's wiring, and that it is in m/s²")
    if is_clipped(window.value):
        raise SensorFault("vertical_acceleration is clipped: give the sensor a wider range, and check its mounting")


def _taper(times: Floats, intervals: Floats) -> Floats:
    """Return each time's weight: half a sine, and zero outside the `intervals` that have samples.

    Its squares add up to 1 over half-overlapping windows, so that every bump counts alike.
    """
    covered: Bools = intervals.ravel().searchsorted(times) % 2 == 1
    return np.where(covered, np.sin(np.pi * times / WINDOW_SECONDS), 0)


def _without_aliases(power: Floats) -> Floats:
    """Return the power without the engine's tone, which a slow sensor aliases into the top of the band.

    A road makes no narrow tones there.
    """
    around = np.median(sliding_window_view(np.pad(power, 12, "reflect"), 25), axis=1)
    return np.where((HERTZ > 10) & (power > 12 * around), around, power)
