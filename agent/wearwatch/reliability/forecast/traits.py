"""A history summed up in a few figures, so that histories of any length and spacing can be compared."""

from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats, Ints
from wearwatch.reliability.forecast.history import History

MIN_WEAR = 0.03  # of δ; added before a ratio is taken, since less than this is hard to tell from none


class Traits(NamedTuple):
    """A row for each age at which the history was described."""

    figures: Floats  # scaled so that a distance of 1 is a unit that wore quite differently
    steady: Floats  # ln(time left / age), if wear were to go on as it has


def describe(history: History, ages: Floats, noise: float) -> Traits:
    """The history as it stood at each of these ages, which are times of its readings."""
    readings = np.searchsorted(history.time, ages, "right")
    memory = smoothing(noise, readings)
    level = recent_line(history, ages, memory)[0].clip(0, 1)
    least = MIN_WEAR + noise / 2
    worn, left = level + least, 1 - level + least / 2

    def against_level(wear: Floats) -> Floats:
        return np.asarray((np.maximum(wear, 0) + least) / worn)

    latest_pace = against_level(recent_line(history, ages, np.maximum(1.5 * memory, 0.7 / readings))[1])
    longer_pace = against_level(recent_line(history, ages, np.maximum(3 * memory, 0.35))[1])
    quarters = against_level(_quarter_means(history, ages))
    figures = [
        np.log(ages) / 2.5,
        level,
        np.log(worn / left) / 1.7,
        np.log(latest_pace) / 3,
        np.log(longer_pace) / 2,
        np.log(quarters.mean(axis=0)) / 2.5,
        *(quarters / [[0.6], [0.8], [0.2], [0.4]]),
    ]
    pace = worn * np.sqrt((latest_pace + longer_pace) / 2)  # midway between the lifelong pace and the recent one
    return Traits(np.column_stack(figures), np.log(left / pace))


def smoothing(noise: float, readings: Ints) -> Floats:
    """The share of its age over which a history is smoothed: the usual fifth-root balance of noise against lag."""
    return np.clip((noise**2 / readings) ** 0.2 / 2, 0.02, 0.5)


def recent_line(history: History, ages: Floats, memory: Floats) -> tuple[Floats, Floats]:
    """δ at each age, and its growth in one such age, by a line that forgets readings over the share `memory` of it."""
    ago = np.minimum(history.time / ages[:, None] - 1, 0)
    weight = (np.exp(ago / memory[:, None]) + 1e-9) * (history.time <= ages[:, None])
    weight /= weight.sum(axis=1, keepdims=True)
    middle = (weight * ago).sum(axis=1)
    centred = ago - middle[:, None]
    growth = (weight * centred) @ history.consumed / (weight * centred**2).sum(axis=1)
    return weight @ history.consumed - growth * middle, growth


def _quarter_means(history: History, ages: Floats) -> Floats:
    """Mean δ in each quarter of each age, the readings being joined by straight lines."""
    time, consumed = history.time, history.consumed
    areas = np.concatenate(([0.0], np.cumsum(np.diff(time) * (consumed[1:] + consumed[:-1]) / 2)))
    edges = np.linspace(0, 1, 5)[:, None] * ages
    before = np.maximum(np.searchsorted(time, edges) - 1, 0)
    area = areas[before] + (edges - time[before]) * (consumed[before] + np.interp(edges, time, consumed)) / 2
    return np.diff(area, axis=0) * 4 / ages
