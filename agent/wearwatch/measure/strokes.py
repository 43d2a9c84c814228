"""Compression strokes in a steadily cranking engine: the workshop's relative compression test.

Each compression slows the engine, which raises the starter's current and pulls the battery down. So engine speed,
voltage and current turned upside down all have one waveform, called the pace here: it falls into each top dead centre.
"""

from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Floats, Series
from wearwatch.measure.meter import Unmeasurable
from wearwatch.measure.series import window_means

POINTS_PER_STROKE = 32
MIN_REPEATS = 2  # cylinders seen twice, which show how far a reading can be trusted
MIN_RHYTHM = 0.4  # the share of the waveform's power that must come once a stroke
MAX_ERROR = 0.04
MAX_GAP = 0.35  # of a stroke
BEFORE, AFTER = 0.65, 0.15  # the part of a stroke that is read, around its slowest point
GAPS = "too many samples were lost to compare the strokes"
TOO_SHORT = "the start was too short to compare its strokes"
NO_STROKES = "the signal shows no compression strokes"


@dataclass(frozen=True, slots=True)
class Falls:
    """How far the pace falls into each top dead centre, in firing order."""

    depths: Floats  # NaN where samples were lost
    scatter: float  # the standard deviation that noise alone gives a depth


def stroke_rate(pace: Series, lowest: float, highest: float) -> float:
    """Return strokes a second, from the strongest rhythm between these rates. The samples must be evenly spaced."""
    time = pace.time - pace.time[0]
    wave = pace.value - np.polyval(np.polyfit(time, pace.value, 1), time)
    count = 8 * len(wave)
    hertz = np.fft.rfftfreq(count, time[1])
    # A weak cylinder adds slow swings that can be larger than the strokes, but are never steeper.
    strength = np.abs(np.fft.rfft(wave * np.hanning(len(wave)), count)) * hertz**0.75
    in_range = (hertz >= lowest) & (hertz <= highest)
    return float(hertz[np.argmax(np.where(in_range, strength, 0))])


def peak_to_peak(pace: Floats, count: Floats) -> float:
    """Return the median stroke's peak-to-peak swing. `count` is roughly how many strokes precede each sample."""
    if count[-1] <= 1:
        raise Unmeasurable(TOO_SHORT)
    smoothed = _smooth(pace, max(round(len(pace) / count[-1] / 12), 1))  # or noise would count as ripple
    whole_strokes = np.split(smoothed, count.searchsorted(np.arange(1, count[-1])))[:-1]
    return float(np.median([np.ptp(stroke) for stroke in whole_strokes]))


def falls(pace: Series, count: Floats, sample_times: Floats, cylinders: int) -> Falls:
    """Return how far the pace falls in each stroke.

    `pace` is evenly spaced, and `sample_times` tell where it rests on real samples.
    """
    grid = np.arange(count[0], count[-1], 1 / POINTS_PER_STROKE)
    if len(grid) < 3 * POINTS_PER_STROKE:
        raise Unmeasurable(TOO_SHORT)
    wave = np.interp(grid, count, _smooth(pace.value, max(len(count) // len(grid), 1)))
    phase = _phase(wave, grid, cylinders)
    wave -= _smooth(wave, POINTS_PER_STROKE * cylinders)

    tops = np.arange(np.ceil(phase[0] + BEFORE), phase[-1] - AFTER)
    strokes = np.interp(tops[:, None] + np.arange(-BEFORE, AFTER, 1 / POINTS_PER_STROKE), phase, wave)
    # Every stroke is read between the same two angles, since a weak cylinder has no peak or trough of its own.
    usual = np.median(strokes - strokes.mean(axis=1, keepdims=True), axis=0)
    falling = slice(usual.argmax(), usual.argmin() + 1)
    if len(usual[falling]) < POINTS_PER_STROKE / 8:
        raise Unmeasurable(NO_STROKES)
    # Scaling the usual fall to fit each stroke uses all its samples, and so is far less noisy than its two ends.
    shape = usual[falling] - usual[falling].mean()
    weights = shape / (shape @ shape) * np.ptp(shape)
    depths = strokes[:, falling] @ weights

    # A straight line across lost samples looks just like a cylinder with no compression.
    sampled = np.interp(np.interp(sample_times, pace.time, count), grid, phase)
    for gap in np.flatnonzero(np.diff(sampled) > MAX_GAP):
        depths[(tops > sampled[gap] - AFTER) & (tops < sampled[gap + 1] + BEFORE)] = np.nan
    if np.isnan(depths).all():
        raise Unmeasurable(GAPS)
    return Falls(depths, _scatter(wave, phase, weights, cylinders))


def balance(falls: Falls, cylinders: int) -> float:
    """Return the weakest cylinder's fall over the median cylinder's."""
    if len(falls.depths) < cylinders + MIN_REPEATS:
        raise Unmeasurable(TOO_SHORT)
    seen = [depths[~np.isnan(depths)] for depths in (falls.depths[n::cylinders] for n in range(cylinders))]
    cycles = min(len(depths) for depths in seen)
    if not cycles:
        raise Unmeasurable(GAPS)
    by_cylinder = np.array([np.median(depths) for depths in seen])
    usual = np.median(by_cylinder)
    if usual <= 0:
        raise Unmeasurable(NO_STROKES)
    weakest = max(by_cylinder.min() / usual, 0)
    error = falls.scatter / usual / np.sqrt(cycles)
    # Chance alone makes some cylinder the weakest, so only a plain weakness, seen twice, excuses scatter.
    if error > MAX_ERROR and (cycles == 1 or error > (1 - weakest) / 5):
        raise Unmeasurable("the strokes differ too much from turn to turn to compare cylinders")
    return float(weakest)


def _scatter(wave: Floats, phase: Floats, weights: Floats, cylinders: int) -> float:
    """Return the standard deviation that noise gives a fall's depth.

    It comes from all that does not repeat a cycle later, read at every angle: the few falls may agree by luck.
    """
    even = np.interp(np.arange(phase[0], phase[-1], 1 / POINTS_PER_STROKE), phase, wave)
    change = even[POINTS_PER_STROKE * cylinders :] - even[: -POINTS_PER_STROKE * cylinders]
    if len(change) < len(weights):
        return np.inf
    return float(1.48 * np.median(np.abs(np.correlate(change, weights))) / np.sqrt(2))


def _phase(wave: Floats, grid: Floats, cylinders: int) -> Floats:
    """Return the count of strokes, corrected to follow the rhythm's drift and to be whole where the pace is lowest."""
    swing = _smooth(wave, POINTS_PER_STROKE // 8 + 1) - _smooth(wave, POINTS_PER_STROKE)
    width = POINTS_PER_STROKE * max(cylinders, 4)
    rhythm = -swing * np.exp(-2j * np.pi * grid)
    along, across = _smooth(rhythm.real, width), _smooth(rhythm.imag, width)
    if 2 * np.mean(along**2 + across**2) <= MIN_RHYTHM * np.mean(swing**2):
        raise Unmeasurable(f"{NO_STROKES}, or vehicle.cylinders is wrong")
    lead = np.unwrap(np.arctan2(across, along)) / (2 * np.pi)
    # Smoothing levels the lead off near both ends, where it really goes on growing.
    inner = slice(width // 2, -width // 2)
    if len(grid[inner]) > POINTS_PER_STROKE:
        lead += np.polyfit(grid[inner], lead[inner], 1)[0] * (grid - grid.clip(*grid[inner][[0, -1]]))
    return grid + lead


def _smooth(values: Floats, width: int) -> Floats:
    """Return a moving mean of full width everywhere: near the ends it repeats the nearest."""
    width = min(width, len(values))
    return np.pad(window_means(values, width), (width // 2, (width - 1) // 2), "edge")
