"""A history summed up in a few features, so that histories of any length and spacing can be compared."""

from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats, Ints
from wearwatch.reliability.forecast.wear_history import History

MIN_WEAR = 0.03  # of δ; added before a ratio is taken, since less than this is hard to tell from none


class Features(NamedTuple):
    """A history's features, with a row for each age at which they were taken."""

    vectors: Floats  # scaled so that a distance of 1 is a unit that wore quite differently
    steady_log_left: Floats  # ln(time left / age), if wear were to go on as it has


def extract_features(history: History, ages: Floats, noise: float) -> Features:
    """Return the features of the history as it stood at each of these ages, which are times of its readings."""
    readings = np.searchsorted(history.time, ages, "right")
    bandwidth = bandwidth_for(noise, readings)
    level = local_linear_fit(history, ages, bandwidth)[0].clip(0, 1)
    offset = MIN_WEAR + noise / 2
    worn, left = level + offset, 1 - level + offset / 2

    def relative_to_level(wear: Floats) -> Floats:
        return np.asarray((np.maximum(wear, 0) + offset) / worn)

    latest_pace = relative_to_level(local_linear_fit(history, ages, np.maximum(1.5 * bandwidth, 0.7 / readings))[1])
    longer_pace = relative_to_level(local_linear_fit(history, ages, np.maximum(3 * bandwidth, 0.35))[1])
    quarters = relative_to_level(_quarter_means(history, ages))
    vectors = [
        np.log(ages) / 2.5,
        level,
        np.log(worn / left) / 1.7,
        np.log(latest_pace) / 3,
        np.log(longer_pace) / 2,
        np.log(quarters.mean(axis=0)) / 2.5,
        *(quarters / [[0.6], [0.8], [0.2], [0.4]]),
    ]
    pace = worn * np.sqrt((latest_pace + longer_pace) / 2)  # midway between the lifelong pace and the recent one
    return Features(np.column_stack(vectors), np.log(left / pace))


def bandwidth_for(noise: float, readings: Ints) -> Floats:
    """Return the share of its age over which a history is smoothed.

    This is the usual fifth-root balance of noise against lag.
    """
    return np.clip((noise**2 / readings) ** 0.2 / 2, 0.02, 0.5)


def local_linear_fit(history: History, ages: Floats, bandwidth: Floats) -> tuple[Floats, Floats]:
    """Return δ at each age, and its growth in one such age, by a weighted line through the readings until then.

    The weights fall away exponentially over the share `bandwidth` of the age.
    """
    ago = np.minimum(history.time / ages[:, None] - 1, 0)
    weight = np.where(history.time <= ages[:, None], np.exp(ago / bandwidth[:, None]) + 1e-9, 0.0)
    weight /= weight.sum(axis=1, keepdims=True)
    middle = (weight * ago).sum(axis=1)
    centred = ago - middle[:, None]
    growth = (weight * centred) @ history.consumed / (weight * centred**2).sum(axis=1)
    return weight @ history.consumed - growth * middle, growth


def _quarter_means(history: History, ages: Floats) -> Floats:
    """Return the mean δ in each quarter of each age, the readings being joined by straight lines."""
    time, consumed = history.time, history.consumed
    areas = np.concatenate(([0.0], np.cumsum(np.diff(time) * (consumed[1:] + consumed[:-1]) / 2)))
    edges = np.linspace(0, 1, 5)[:, None] * ages
    before = np.maximum(np.searchsorted(time, edges) - 1, 0)
    area = areas[before] + (edges - time[before]) * (consumed[before] + np.interp(edges, time, consumed)) / 2
    return np.diff(area, axis=0) * 4 / ages
