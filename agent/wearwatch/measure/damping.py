"""The damping ratio of the body's bounce, from the shape of its spectrum.

The road sets the spectrum's height and tilt, and the dampers how sharp its peak is.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.measure.meter import Unmeasurable
from wearwatch.measure.spectrum import HERTZ, TAPER_RATE, TAPER_TIMES, Spectrum

FITTED = (HERTZ >= 0.5) & (HERTZ <= 4)
BOUNCE_HERTZ = np.geomspace(0.7, 2.8, 48)
RATIOS = np.geomspace(0.03, 0.9, 28)
TILTS = np.linspace(-1, 1, 21)  # how far the road's waviness is from ISO 8608's usual 2
USUAL_TILT = 0.2  # left wholly free, the tilt would make every reading a third noisier
MAX_MISFIT = 0.08  # beyond chance: about 40 % between the spectrum and the best model
MAX_ERROR = 0.25


def body_damping(spectra: Sequence[Spectrum]) -> float:
    """Return the damping ratio that best explains these windows, which may come from different roads and speeds."""
    misfit = _misfit(spectra)
    bounce, ratio, _ = np.unravel_index(misfit.argmin(), misfit.shape)
    if not (0 < bounce < len(BOUNCE_HERTZ) - 1 and 0 < ratio < len(RATIOS) - 1):
        raise Unmeasurable("the vibration shows no bounce of the body between 0.7 and 2.8 Hz")
    if misfit.min() > MAX_MISFIT + 1 / len(spectra):
        raise Unmeasurable("the vibration is not that of a body bouncing on its springs")

    independent_values = FITTED.sum() * len(spectra) / 2  # windows overlap by half
    posterior = np.exp((misfit.min() - misfit) * independent_values - (TILTS / USUAL_TILT) ** 2 / 2).sum(axis=(0, 2))
    mean = np.average(np.log(RATIOS), weights=posterior)
    if np.average((np.log(RATIOS) - mean) ** 2, weights=posterior) > MAX_ERROR**2:
        raise Unmeasurable("the body's bounce is too faint to judge")
    return float(np.exp(mean))


def _misfit(spectra: Sequence[Spectrum]) -> Floats:
    """Return Whittle's measure of misfit for each bounce frequency, ratio and tilt, each at its best height."""
    powers = np.array([spectrum.power[FITTED] for spectrum in spectra])
    # A geometric mean gives each window the same say without flattening its peak.
    seen = (powers / np.exp(np.log(powers).mean(axis=1, keepdims=True))).mean(axis=0)
    shares = seen / (_autocovariances() @ _leakage_matrix(spectra)).reshape(len(BOUNCE_HERTZ), len(RATIOS), -1)
    log_hertz = np.log(HERTZ[FITTED])
    tilts = np.exp(np.outer(log_hertz - log_hertz.mean(), TILTS))
    misfit: Floats = np.log(shares @ tilts / len(seen)) - np.log(shares).mean(axis=2, keepdims=True)
    return misfit


@cache
def _autocovariances() -> Floats:
    """Return the autocovariance of a sprung mass on a random road, for each bounce frequency and damping ratio."""
    hertz = np.fft.rfftfreq(4 * len(TAPER_TIMES), 1 / TAPER_RATE)
    rows = []
    for bounce in BOUNCE_HERTZ:
        r = hertz / bounce
        damper = (2 * RATIOS[:, None] * r) ** 2
        power = hertz**2 * (1 + damper) / ((1 - r**2) ** 2 + damper)
        rows.append(np.fft.irfft(power)[:, : len(TAPER_TIMES)].copy())
    return np.concatenate(rows)


def _leakage_matrix(spectra: Sequence[Spectrum]) -> Floats:
    """Return the matrix that takes an autocovariance to the spectrum that these windows would show of it.

    Short windows and gaps widen a peak just as damping does, so the models must be widened alike.
    """
    count = len(TAPER_TIMES)
    tapers = np.array([spectrum.taper / np.linalg.norm(spectrum.taper) for spectrum in spectra])
    overlap = np.fft.irfft((np.abs(np.fft.rfft(tapers, 2 * count)) ** 2).mean(axis=0))[:count]
    overlap[1:] *= 2  # a lag counts both ways
    matrix: Floats = overlap[:, None] * np.cos(2 * np.pi * np.outer(np.arange(count) / TAPER_RATE, HERTZ[FITTED]))
    return matrix
