"""The figures of one start, each from the best signal that can give it."""

from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Series
from wearwatch.measure import starter, strokes
from wearwatch.measure.meter import SensorFault, Unmeasurable
from wearwatch.measure.sensor_health import MOVING_KMH, is_clipped
from wearwatch.measure.series import between
from wearwatch.signals import CRANKING, RUNNING_RPM

ELECTRICAL = ("starter_current", "battery_voltage")
START_SIGNALS = ("engine_speed", *ELECTRICAL)  # the best first
MIN_RPM = 50
USUAL_RPM = 180
VALUES_PER_STROKE = 4
MIN_RIPPLE = 0.05  # of mean speed: below it there is no compression to compare
MIN_LOAD_RIPPLE = 0.1  # a starter's load swings about twice as far as its speed
NO_CYLINDERS = "the number of cylinders is not known: set vehicle.cylinders in the profile"
SEEN_IN_PART = "the start was not seen from rest to running"

Figures = dict[str, float | Unmeasurable]


def best_start_signal(signals: Mapping[str, Series]) -> str:
    """Return the signal that best tells when a start begins and ends, of those that look like cranking."""
    cranking = [name for name in START_SIGNALS if starter.looks_like_cranking(name, signals[name].value).any()]
    return max(cranking, key=lambda name: starter.is_fast(signals[name]))


def start_figures(signals: Mapping[str, Series], cylinders: int | None) -> Figures:
    """Return each indicator of a start, or why it has no value. It is empty if this was no start.

    `signals` reach a little to each side of what looked like cranking.
    """
    speed = signals["engine_speed"]
    turning = starter.run_from_speed(speed)
    fired = turning.samples.time[-1] if turning else np.inf
    if (between(signals["vehicle_speed"], -np.inf, fired).value > MOVING_KMH).any():
        return _with_reason(Unmeasurable("the engine was started on the move")) if turning else {}
    if len(speed.time) and speed.value.max() <= starter.RESTING_RPM:
        return {}  # something else drew on the battery, such as glow plugs or a tail lift

    figures = _from_speed(speed, turning, cylinders) if turning else {}
    rpm = figures.get("cranking_speed")
    for name in ELECTRICAL:
        if starter.looks_like_cranking(name, signals[name].value).any():
            more = _from_load(name, signals[name], speed, cylinders, rpm if isinstance(rpm, float) else None)
            for indicator, figure in more.items():
                if indicator not in figures or _rank(figure) > _rank(figures[indicator]):
                    figures[indicator] = figure
    return figures


def _rank(figure: float | Unmeasurable) -> int:
    """Return a rank for choosing between outcomes. A sound signal's reason says more than that another is unfit."""
    if isinstance(figure, SensorFault):
        return 0
    if isinstance(figure, Unmeasurable):
        return 1
    return 2


def _with_reason(reason: Unmeasurable, figures: Figures | None = None) -> Figures:
    """Return `figures`, with this reason for every indicator that they lack."""
    return {**dict.fromkeys(CRANKING, reason), **(figures or {})}


def _from_speed(speed: Series, starter_run: starter.StarterRun, cylinders: int | None) -> Figures:
    """Return the indicators that engine speed gives."""
    figures: Figures = {}
    try:
        _check_rate("engine_speed", speed)
        steady = starter.steady_part(starter_run, 60 / np.median(starter_run.samples.value), tolerance=0.15)
        even = starter.resample(steady)
        rpm = float(even.value.mean())
        figures["cranking_speed"] = rpm
        figures["cranking_seconds"] = starter_run.seconds or Unmeasurable(SEEN_IN_PART)

        per_turn = cylinders / 2 if cylinders else strokes.stroke_rate(even, rpm / 130, rpm / 9) * 60 / rpm
        count = np.cumsum(even.value) / starter.RESAMPLE_RATE / 60 * per_turn
        _check_resolution("engine_speed", steady, count[-1])
        ripple = 100 * strokes.peak_to_peak(even.value, count) / rpm
        figures["cranking_ripple"] = ripple
        if ripple < 100 * MIN_RIPPLE:
            raise Unmeasurable(strokes.NO_STROKES)
        if not cylinders:
            raise SensorFault(NO_CYLINDERS)
        figures["compression_balance"] = strokes.balance(strokes.falls(even, count, steady.time, cylinders), cylinders)
    except Unmeasurable as reason:
        return _with_reason(reason, figures)
    return figures


def _from_load(name: str, signal: Series, speed: Series, cylinders: int | None, rpm: float | None) -> Figures:
    """Return the indicators that current or voltage gives. `rpm` is the cranking speed, if engine speed gave it."""
    starter_run = starter.run_from_load(starter.starter_load(name, signal))
    if starter_run is None or (between(speed, -np.inf, starter_run.samples.time[0]).value[-1:] >= RUNNING_RPM).any():
        return {}
    figures: Figures = {}
    try:
        _check_rate(name, starter_run.samples)
        steady = starter.steady_part(starter_run, 60 / (rpm or USUAL_RPM), tolerance=0.25)
        even = starter.resample(steady)
        pace = Series(even.time, -even.value)
        rate = _stroke_rate(name, steady, pace, cylinders, rpm)
        count = (even.time - even.time[0]) * rate
        _check_resolution(name, steady, count[-1])
        falls = strokes.falls(pace, count, steady.time, cylinders or 4)
        if np.nanmedian(falls.depths) < MIN_LOAD_RIPPLE * even.value.mean():
            raise Unmeasurable(strokes.NO_STROKES)
        if not rpm:  # otherwise engine speed has timed the start, and knows whether the engine fired
            never_fired = len(speed.time) > 0 and speed.value.max() < RUNNING_RPM
            figures["cranking_seconds"] = (
                starter_run.seconds if starter_run.seconds and not never_fired else Unmeasurable(SEEN_IN_PART)
            )
        figures["cranking_ripple"] = SensorFault("ripple takes a fast engine_speed")
        if not cylinders:
            raise SensorFault(NO_CYLINDERS)
        if rpm and abs(120 * rate / cylinders / rpm - 1) > 0.12:
            raise Unmeasurable(f"the strokes in {name} do not match engine_speed: check vehicle.cylinders")
        if not rpm and cylinders < 3:  # the rebound after each top dead centre passes for one more stroke
            raise SensorFault("an engine of one or two cylinders takes a fast engine_speed")
        figures["cranking_speed"] = 120 * rate / cylinders
        if is_clipped(steady.value):
            raise SensorFault(f"{name} is clipped while cranking: give the sensor a wider range")
        figures["compression_balance"] = strokes.balance(falls, cylinders)
    except Unmeasurable as reason:
        return _with_reason(reason, figures)
    return figures


def _stroke_rate(name: str, steady: Series, pace: Series, cylinders: int | None, rpm: float | None) -> float:
    lowest, highest = (0.7 * rpm, 1.3 * rpm) if rpm else (MIN_RPM, RUNNING_RPM)
    # Fast strokes would pass for slow ones in a signal that cannot follow them.
    _check_resolution(name, steady, np.ptp(steady.time) * highest * (cylinders or 6) / 120 / 2.5)
    return strokes.stroke_rate(pace, lowest * (cylinders or 2) / 120, highest * (cylinders or 12) / 120)


def _check_rate(name: str, signal: Series) -> None:
    if not starter.is_fast(signal):
        raise SensorFault(f"{name} changes too seldom to follow a start")


def _check_resolution(name: str, steady: Series, stroke_count: float) -> None:
    if np.count_nonzero(np.diff(steady.value)) < VALUES_PER_STROKE * stroke_count:
        raise SensorFault(f"{name} is too slow to show strokes: it takes {VALUES_PER_STROKE} new values in each")
