"""A forecast from one unit's own readings, and from its nominal life if it has one.

The unknown is the pace of wear, and the readings and the nominal life each favour some paces over others. Time left is
the δ left over that pace, widened because the pace to come need not be the pace so far.
"""

import math
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.result import Z_SCORES, Forecast, student_cdf
from wearwatch.reliability.forecast.wear_history import History

# These are judgements, tried on simulated and public curves. With no fleet there is nothing to calibrate them on.
PRIOR_NOISE = 0.02  # of one reading of δ, assumed until the readings show their own
SYSTEMATIC_ERROR = 0.015  # of δ, from season, load or gauge: no number of readings averages it away
NOMINAL_SD = 0.8  # of the logarithm of real lives about the nominal one
# Student's degrees of freedom. The lighter the tails, the more wear it takes to overrule the nominal life.
NOMINAL_DOF = 12
READINGS_DOF = 10
NO_WEAR_ODDS = 20.0  # with no nominal life, the odds that a change which noise could explain is only noise
MAX_SPANS_AHEAD = 200.0  # how many lengths of the history can be seen ahead, with no nominal life

LOG_STEP = 0.04
LOG_LIVES = np.arange(-7, 18, LOG_STEP)  # the lives that are weighed, in lengths of the history; a pace is 1 / life
PACES = np.exp(-LOG_LIVES)
KERNEL_OFFSETS = np.arange(-150, 151) * LOG_STEP


class Line(NamedTuple):
    """A straight line fitted to δ, with standard errors. Time is in lengths of the history, and ends at 0."""

    level: float
    level_error: float
    pace: float
    pace_error: float


def forecast_single_unit(history: History, nominal_life: float | None) -> Forecast:
    """Return the forecast for a tidied history that has no fleet to be compared with."""
    span = float(history.time[-1] - history.time[0])
    if nominal_life is not None and span < nominal_life * 1e-5:
        left = max(1 - float(np.median(history.consumed[-5:])), 1 - float(history.consumed[-1]))
        ahead = left * nominal_life * np.exp(NOMINAL_SD * Z_SCORES)
        reason = "unsure: there is no trend to go by yet"
        return Forecast.from_cdf(ahead, student_cdf(Z_SCORES, NOMINAL_DOF), "nominal life", reason)
    if len(history) < 2:
        return Forecast(None, None, "own trend", "one reading shows no trend")

    line, exponent = _present_trend(History((history.time - history.time[-1]) / span, history.consumed))
    level = line.level if line.level < 1 else float(history.consumed[-1])
    left = 1 - level
    weights = _pace_posterior(line, None if nominal_life is None else nominal_life / span)
    spans_left = left / max(line.pace, line.pace_error)
    smoothed = np.convolve(weights, _future_pace_kernel(spans_left, line.level_error / left), "same")
    # A power of time with the present pace and exponent gets there sooner than the straight line, by this factor.
    shortening = math.expm1(math.log1p(spans_left * exponent) / exponent) / spans_left
    ahead, probability = left * span * shortening / PACES, np.cumsum(smoothed) - smoothed / 2
    if nominal_life is None:
        in_sight = ahead <= max(MAX_SPANS_AHEAD * span, ahead[0])  # δ may be so far below new that nothing is
        ahead, probability = ahead[in_sight], probability[in_sight]
    if probability[-1] < 0.5:
        return Forecast.from_cdf(ahead, probability, "own trend", "the readings show no wear beyond their scatter")
    if nominal_life is not None and line.pace < 4 * line.pace_error:
        return Forecast.from_cdf(ahead, probability, "nominal life", "unsure: the readings show little wear so far")
    return Forecast.from_cdf(ahead, probability, "own trend", "unsure: there are no other units to learn from")


def _pace_posterior(line: Line, nominal_life: float | None) -> Floats:
    """Return the probability of each of PACES.

    What is missing from a sum of 1 is the probability that nothing is wearing.
    """
    pace = max(line.pace, 0)
    density = _student_density((PACES - pace) / line.pace_error, READINGS_DOF)
    if nominal_life is None:
        no_wear = NO_WEAR_ODDS * len(PACES) * _student_density(np.array(pace / line.pace_error), READINGS_DOF)
        return density / (float(density.sum() + no_wear) or 1)
    density *= _student_density((LOG_LIVES - math.log(nominal_life)) / NOMINAL_SD, NOMINAL_DOF)
    return density / (float(density.sum()) or 1)


def _future_pace_kernel(spans_left: float, relative_level_error: float) -> Floats:
    """Return the distribution of ln(time left) about its value at a steady pace, over KERNEL_OFFSETS.

    It is wider the further ahead the limit lies, and on the early side most, since wear tends to speed up.

    Each side holds half of the chance, so that the median stays where steady wear puts it.
    """
    far = min(math.log1p(spans_left), 2.5)
    early, late = (math.hypot(spread, min(relative_level_error, 1)) for spread in (0.3 + 0.3 * far, 0.3 + 0.15 * far))
    spreads = np.where(KERNEL_OFFSETS < 0, early, late)
    kernel = np.exp(-((KERNEL_OFFSETS / spreads) ** 2) / 2) / spreads
    return np.asarray(kernel / kernel.sum())


def _present_trend(history: History) -> tuple[Line, float]:
    """Return the line through the longest recent window that agrees with every shorter one, and an exponent.

    The exponent is the power of time that wear seems to follow: 1 unless it has clearly sped up.
    """
    count = len(history)
    noise = math.sqrt((2 * PRIOR_NOISE**2 + (count - 2) * history.scatter() ** 2) / count)
    window_sizes = sorted({max(readings, 2) for readings in (count // 8, count // 4, count // 2, count - 1, count)})
    lines = [_fit_line(history[-readings:], noise) for readings in window_sizes]
    agreeing = [lines[0]]
    for line in lines[1:]:
        if any(abs(line.pace - shorter.pace) > 2 * shorter.pace_error for shorter in agreeing):
            break
        agreeing.append(line)
    present, lifelong = agreeing[-1], lines[-1]
    pace_lower_bound = max(line.pace - 1.5 * line.pace_error for line in agreeing)
    if pace_lower_bound > lifelong.pace > 0:
        return present, min(pace_lower_bound / lifelong.pace, 3.0)
    return present, 1.0


def _fit_line(history: History, noise: float) -> Line:
    """Return the least-squares line through readings that each have this much noise."""
    time, consumed, readings = history.time, history.consumed, len(history)
    middle, mean = float(time.sum()) / readings, float(consumed.sum()) / readings
    centred = time - middle
    leverage = max(float(centred @ centred), 1e-30)
    pace = float(centred @ (consumed - mean)) / leverage
    pace_error = math.hypot(noise / math.sqrt(leverage), SYSTEMATIC_ERROR / max(-float(time[0]), 1e-15))
    return Line(mean - pace * middle, noise * math.sqrt(1 / readings + middle**2 / leverage), pace, pace_error)


def _student_density(score: Floats, dof: float) -> Floats:
    """Return Student's density, up to a constant factor."""
    return np.exp(-(dof + 1) / 2 * np.log1p(score**2 / dof))
