"""A forecast from one unit's own readings, and from its nominal life if it has one.

The unknown is the share of its life that the part has used. Bayes' rule weighs each share by how well the usual shapes
of wear, followed that far, explain the readings. Against them all stands the chance that the part is not wearing.
"""

import math
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.result import Z_SCORES, Forecast, student_cdf
from wearwatch.reliability.forecast.shape_likelihood import LOG_LEFT, LOG_STEP, USED, likelihood
from wearwatch.reliability.forecast.shapes import PRIOR, ShapePrior
from wearwatch.reliability.forecast.wear_history import History

# These are judgements.
NOMINAL_SD = 0.8  # of the logarithm of real lives about the nominal one
NOMINAL_DOF = 12  # Student's. The lighter the tails, the more wear it takes to overrule the nominal life
OUTLAST_SHARE = 0.2  # of parts, which may last any multiple of their nominal life
STEP_LEFT_OVER = 0.3  # the share of a step that taking it out may miss
BLUR_SD = 0.15  # of ln(time left), for the shapes that lie between those weighed

BLUR = np.exp(-((np.arange(-6, 7) * LOG_STEP / BLUR_SD) ** 2) / 2)
ANY_MOMENT = USED * (1 - USED) * LOG_STEP  # the prior on USED, if every moment of a life is as likely to be seen


class Source(NamedTuple):
    """What is assumed of readings, by where they come from."""

    drift: float  # of δ, from season, load or gauge: no number of readings averages it away
    sound_odds: float  # that a change which noise could explain is only noise
    hidden_wear: float  # the chance that a part which shows no wear is on its way to the limit all the same
    shapes: ShapePrior = PRIOR

    def after_step(self, step: float) -> "Source":
        """Return the source of a curve that had a step of this δ taken out. What is left of it looks like a knee."""
        return self._replace(drift=self.drift + STEP_LEFT_OVER * step)


# A vehicle's readings are smoothed, so their scatter understates their error, and most parts that it watches are sound.
VEHICLE = Source(drift=0.02, sound_odds=20, hidden_wear=0.0)
# A table holds readings as they were taken, of parts that are known to wear out.
TABLE = Source(drift=0.001, sound_odds=5, hidden_wear=0.45)


def forecast_single_unit(history: History, nominal_life: float | None, age_known: bool, source: Source) -> Forecast:
    """Return the forecast for a tidied history that has no fleet to be compared with."""
    if not age_known:
        history = History(history.time - history.time[0], history.consumed)
    age = float(history.time[-1])
    if nominal_life is not None and age < nominal_life * 1e-5:
        left = max(1 - float(np.median(history.consumed[-5:])), 1 - float(history.consumed[-1]))
        ahead = left * nominal_life * np.exp(NOMINAL_SD * Z_SCORES)
        reason = "unsure: there is no trend to go by yet"
        return Forecast.from_cdf(ahead, student_cdf(Z_SCORES, NOMINAL_DOF), "nominal life", reason)
    if age == 0:
        return Forecast(None, None, "own trend", "one reading shows no trend")

    found = likelihood(history.as_read() if age_known else history, source.drift)
    by_share = found.by_share(source.shapes)
    weights = by_share * ANY_MOMENT
    wearing = float(weights.sum() / (weights.sum() + source.sound_odds * found.sound))
    if not _has_risen(history):
        wearing = 0.0
    if nominal_life is not None:
        way_seen = 1.0 if age_known else float(np.clip(1 - history.consumed[0], 0.02, 1))
        weights = by_share * _nominal_prior(way_seen * nominal_life / age)
    weights = np.convolve(weights + 1e-300, BLUR, "same")
    ahead, probability = age * np.exp(LOG_LEFT), (np.cumsum(weights) - weights / 2) / weights.sum()

    if nominal_life is None:
        probability *= max(wearing, source.hidden_wear)
    elif wearing < 0.5:
        return Forecast.from_cdf(ahead, probability, "nominal life", "unsure: the readings show little wear so far")
    if probability[-1] < 0.5:
        return Forecast.from_cdf(ahead, probability, "own trend", "the readings show no wear beyond their scatter")
    return Forecast.from_cdf(ahead, probability, "own trend", "unsure: there are no other units to learn from")


def _has_risen(history: History) -> bool:
    """Return whether the last quarter of the readings is more worn than the first."""
    quarter = math.ceil(len(history) / 4)
    return bool(history.consumed[-quarter:].mean() > history.consumed[:quarter].mean())


def _nominal_prior(nominal_in_ages: float) -> Floats:
    """Return the probability of each of USED, up to a factor, for a part whose nominal life is so many of its ages."""
    excess = -np.log(USED) - math.log(nominal_in_ages)
    near_nominal = (1 + (excess / NOMINAL_SD) ** 2 / NOMINAL_DOF) ** (-(NOMINAL_DOF + 1) / 2) * 0.39 / NOMINAL_SD
    outlasting = np.where(excess > 0, np.exp(-np.abs(excess) / 3) / 3, 0)
    return np.asarray(((1 - OUTLAST_SHARE) * near_nominal + OUTLAST_SHARE * outlasting) * (1 - USED))
