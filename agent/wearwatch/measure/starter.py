"""Where in a signal the starter turns the engine, and which part of that is steady."""

from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Bools, Floats, Series
from wearwatch.measure.meter import Unmeasurable
from wearwatch.measure.series import between, runs, window_means
from wearwatch.signals import RUNNING_RPM

RESTING_RPM = 20
STARTER_AMPS = 30
MAX_AMPS = 10_000
MAX_SAMPLE_GAP_SECONDS = 0.26  # between samples: a start takes about a second
RESAMPLE_RATE = 1000
NEVER_STEADY = "the engine never turned steadily on the starter"


@dataclass(frozen=True, slots=True)
class StarterRun:
    """One signal's samples while the starter turned."""

    samples: Series
    seconds: float | None  # None unless both ends were seen


def looks_like_cranking(name: str, values: Floats) -> Bools:
    """Return which values could be those of a start. It is a cheap first test, made on every sample."""
    if name == "engine_speed":
        return (values > RESTING_RPM) & (values < RUNNING_RPM)
    if name == "starter_current":
        amps = np.abs(values)  # a clamp may be on either way round
        return (amps > STARTER_AMPS) & (amps < MAX_AMPS)
    return ((values > 6) & (values < 11.9)) | ((values > 16) & (values < 23.8))  # below a 12 or 24 V battery at rest


def run_from_speed(speed: Series) -> StarterRun | None:
    """Return the longest stretch between rest and running that the engine did not come down into."""
    speed = _without_glitches(speed)
    rising = [
        run
        for run in runs(looks_like_cranking("engine_speed", speed.value))
        if run.start == 0 or speed.value[run.start - 1] <= RESTING_RPM
    ]
    if not rising:
        return None
    run = max(rising, key=lambda run: speed.time[run.stop - 1] - speed.time[run.start])
    fired = run.stop < len(speed.time) and speed.value[run.stop] >= RUNNING_RPM
    return _starter_run(speed, run, whole=fired)


def _without_glitches(speed: Series) -> Series:
    """Return the speed without its glitches: a sensor that loses the teeth for a moment reads 0 or far too much."""
    keep = np.ones(len(speed.time), bool)
    for run in runs(~looks_like_cranking("engine_speed", speed.value)):
        if run.start > 0 and run.stop < len(keep):
            keep[run] = speed.time[run.stop] - speed.time[run.start - 1] >= MAX_SAMPLE_GAP_SECONDS
    return Series(speed.time[keep], speed.value[keep])


def starter_load(name: str, signal: Series) -> Series:
    """Return what the starter draws: its current, or how far it pulls the battery down."""
    if name == "starter_current":
        return Series(signal.time, np.abs(signal.value).clip(0, MAX_AMPS))
    signal = Series(signal.time, signal.value.clip(0, 40))
    # Glow plugs or a tired battery set the level before the starter comes in, so take it from the deepest step down.
    volts, width = resample(signal).value, round(0.3 * RESAMPLE_RATE)
    resting = 12.6 if np.median(volts) < 16 else 25.2
    if len(volts) > 2 * width:
        means = window_means(volts, width)
        step = np.argmax(means[:-width] - means[width:])
        if means[step + width] < 0.95 * means[step]:
            resting = means[step]
    return Series(signal.time, resting - signal.value)


def run_from_load(load: Series) -> StarterRun | None:
    """Return the stretch from the inrush until the engine fires and runs away from the starter."""
    peak = np.quantile(load.value, 0.98)
    if peak <= 0:
        return None
    on = np.flatnonzero(load.value > np.median(load.value[load.value > peak / 4]) / 2)
    return _starter_run(load, slice(on[0], on[-1] + 1), whole=True)


def _starter_run(signal: Series, run: slice, whole: bool) -> StarterRun:
    samples = Series(signal.time[run], signal.value[run])
    if not whole or run.start == 0 or run.stop == len(signal.time):
        return StarterRun(samples, None)
    begin, end = signal.time[run.start - 1 : run.start + 1], signal.time[run.stop - 1 : run.stop + 1]
    sharp = max(np.ptp(begin), np.ptp(end)) < MAX_SAMPLE_GAP_SECONDS
    return StarterRun(samples, float(np.mean(end - begin)) if sharp else None)


def is_fast(signal: Series) -> bool:
    """Return whether the signal changes often enough to follow a start. A logger's repeats do not count."""
    changes = signal.time[1:][np.diff(signal.value) != 0]
    return len(changes) >= 3 and bool(np.median(np.diff(changes)) < MAX_SAMPLE_GAP_SECONDS)


def steady_part(starter_run: StarterRun, turn_seconds: float, tolerance: float) -> Series:
    """Return the samples after spin-up and before the first firing: where a turn's mean stays near the usual one."""
    samples = _longest_unbroken(starter_run.samples)
    even, width = resample(samples), round(turn_seconds * RESAMPLE_RATE)
    if len(even.time) < 1.5 * width:
        raise Unmeasurable(NEVER_STEADY)
    means = window_means(even.value, width)
    usual = np.quantile(means, 0.5, method="lower")
    run = max(runs(np.abs(means - usual) <= tolerance * abs(usual)), key=lambda run: run.stop - run.start)
    if len(means[run]) < width / 2:
        raise Unmeasurable(NEVER_STEADY)
    # An engine that is spun straight up to idle, or is running down, passes through this band without levelling off.
    early, late = np.array_split(means[run], 2)
    drift_per_turn = (np.median(late) - np.median(early)) * width / len(early)
    # The outer half turn holds the spin-up or the firing that ended the run, unless the samples end there.
    first = run.start + width // 2 if run.start else 0
    last = run.stop + width // 2 if run.stop < len(means) else len(even.time)
    steady = between(samples, even.time[first], even.time[last - 1])
    if abs(drift_per_turn) > 0.7 * tolerance * usual or len(steady.time) < 3:
        raise Unmeasurable(NEVER_STEADY)
    return steady


def resample(samples: Series) -> Series:
    """Return the samples interpolated at RESAMPLE_RATE."""
    time = samples.time[0] + np.arange(int(np.ptp(samples.time) * RESAMPLE_RATE) + 1) / RESAMPLE_RATE
    return Series(time, np.interp(time, samples.time, samples.value))


def _longest_unbroken(samples: Series) -> Series:
    """Return the longest stretch with no gap. A controller may reset as the voltage dips, and leave one."""
    pieces = runs(np.diff(samples.time) < MAX_SAMPLE_GAP_SECONDS)
    piece = max(pieces, key=lambda run: run.stop - run.start, default=slice(0, 0))
    rows = slice(piece.start, piece.stop + 1)
    return Series(samples.time[rows], samples.value[rows])
