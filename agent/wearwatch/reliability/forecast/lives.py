"""Whole lives for a fleet's units. Leaving the survivors out would leave only the short lives to learn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.history import History
from wearwatch.reliability.forecast.traits import recent_line, smoothing

MIN_REACH = 0.1  # of δ; a survivor that has worn less says too little about the rest of its life


@dataclass(frozen=True, slots=True)
class Life:
    history: History  # the readings before the limit
    curve: History  # δ made to rise, and carried on to the limit
    reach: float  # the δ up to which the curve was seen

    @property
    def length(self) -> float:
        return float(self.curve.time[-1])

    def time_to(self, levels: Floats) -> Floats:
        return np.interp(levels, self.curve.consumed, self.curve.time)


def seen_life(history: History, noise: float) -> Life | None:
    """As far as it was seen. None for a unit that has hardly worn, or was never seen below the limit."""
    length = history.life()
    if length is not None:
        history = history[history.time < length]
        if not len(history):
            return None
        curve = History(np.append(history.time, length), np.append(history.consumed, 1))
        return Life(history, _rising(curve, 1), 1)
    if len(history) < 2:
        return None
    level = recent_line(history, history.time[-1:], smoothing(noise, np.array([len(history)])))[0]
    reach = min(float(level[0]), 0.995)
    worn = reach - max(float(history.consumed[:3].min()), 0)
    return Life(history, _rising(history, reach), reach) if worn > MIN_REACH else None


def completed(lives: Sequence[Life]) -> list[Life]:
    """Each survivor carried on in the manner of the units that went further, at its own pace."""
    lives = sorted(lives, key=lambda life: -life.reach)
    whole: list[Life] = []
    for life in lives:
        if life.reach < 1:
            levels = np.linspace(life.reach, 1, 9)[1:]
            times = _like(whole, life, levels) if whole else _beyond_all(lives, levels)
            curve = History(np.append(life.curve.time, times), np.append(life.curve.consumed, levels))
            life = replace(life, curve=curve)
        whole.append(life)
    return whole


def _like(others: Sequence[Life], life: Life, levels: Floats) -> Floats:
    """The others' times to these levels, stretched by how this unit's pace compared, the later half counting more."""
    marks = np.concatenate(([life.reach / 2, life.reach], levels))
    times = np.array([other.time_to(marks) for other in others])
    tiny = life.length * 1e-6
    stretch = (life.length - life.time_to(marks[:1]) / 2) / np.maximum(times[:, 1:2] - times[:, :1] / 2, tiny)
    further = np.maximum((times[:, 2:] - times[:, 1:2]) * stretch, tiny)
    return np.asarray(life.length + np.exp(np.log(further).mean(axis=0)))


def _beyond_all(lives: Sequence[Life], levels: Floats) -> Floats:
    """No unit went further than the first. It follows the power of time by which the more worn half was wearing."""
    shares = [life.time_to(np.array([0.6 * life.reach]))[0] / life.length for life in lives[: (len(lives) + 1) // 2]]
    power = np.log(max(float(np.median(shares)), 1e-6)) / np.log(0.6)
    return lives[0].length * (levels / lives[0].reach) ** float(np.clip(power, 0.2, 2))


def _rising(history: History, reach: float) -> History:
    """Midway between the highest δ so far and the lowest to come, and strictly rising so that it can be inverted."""
    consumed = history.consumed
    middle = (np.maximum.accumulate(consumed) + np.minimum.accumulate(consumed[::-1])[::-1]) / 2
    middle[-1] = reach
    return History(history.time, np.minimum(middle, reach) - np.linspace(1e-6, 0, len(middle)))
