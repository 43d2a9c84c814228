"""Whole lives for a fleet's units. Leaving the survivors out would leave only the short lives to learn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.features import bandwidth_for, local_linear_fit
from wearwatch.reliability.forecast.wear_history import History

MIN_SURVIVOR_WEAR = 0.1  # of δ; a survivor that has worn less says too little about the rest of its life


@dataclass(frozen=True, slots=True)
class UnitLife:
    """One unit's wear from new to the limit. A survivor's ending is imputed."""

    history: History  # the readings before the limit
    curve: History  # δ made to rise, and carried on to the limit
    max_observed: float  # the δ up to which the curve was seen

    @property
    def length(self) -> float:
        return float(self.curve.time[-1])

    def time_to(self, levels: Floats) -> Floats:
        """Return the age at which the unit reached each of these levels of δ."""
        return np.interp(levels, self.curve.consumed, self.curve.time)

    def imputed_share(self, ages: Floats) -> Floats:
        """Return the share of the time left at each age that was imputed and not observed."""
        if self.max_observed >= 1:
            return np.zeros(len(ages))
        return (self.length - float(self.history.time[-1])) / (self.length - ages)


def observed_life(history: History, noise: float) -> UnitLife | None:
    """Return a unit's life as far as it was seen.

    None for a unit that has hardly worn, or was never seen below the limit.
    """
    length = history.life()
    if length is not None:
        history = history[history.time < length]
        if not len(history):
            return None
        curve = History(np.append(history.time, length), np.append(history.consumed, 1))
        return UnitLife(history, _monotonic(curve, 1), 1)
    if len(history) < 2:
        return None
    level = local_linear_fit(history, history.time[-1:], bandwidth_for(noise, np.array([len(history)])))[0]
    max_observed = min(float(level[0]), 0.995)
    worn = max_observed - max(float(history.consumed[:3].min()), 0)
    return UnitLife(history, _monotonic(history, max_observed), max_observed) if worn > MIN_SURVIVOR_WEAR else None


def impute_survivors(lives: Sequence[UnitLife]) -> list[UnitLife]:
    """Return the lives, most worn first, with each survivor's curve carried on to the limit.

    A survivor goes on in the manner of the units that went further, at its own pace.
    """
    lives = sorted(lives, key=lambda life: -life.max_observed)
    whole: list[UnitLife] = []
    for life in lives:
        if life.max_observed < 1:
            levels = np.linspace(life.max_observed, 1, 9)[1:]
            times = _times_from_others(whole, life, levels) if whole else _times_from_power_law(lives, levels)
            curve = History(np.append(life.curve.time, times), np.append(life.curve.consumed, levels))
            life = replace(life, curve=curve)
        whole.append(life)
    return whole


def _times_from_others(others: Sequence[UnitLife], life: UnitLife, levels: Floats) -> Floats:
    """Return when a survivor would reach these levels, going by the units that went further.

    Their times are stretched by how this unit's pace compared, the later half counting more.
    """
    marks = np.concatenate(([life.max_observed / 2, life.max_observed], levels))
    times = np.array([other.time_to(marks) for other in others])
    tiny = life.length * 1e-6
    stretch = (life.length - life.time_to(marks[:1]) / 2) / np.maximum(times[:, 1:2] - times[:, :1] / 2, tiny)
    further = np.maximum((times[:, 2:] - times[:, 1:2]) * stretch, tiny)
    return np.asarray(life.length + np.exp(np.log(further).mean(axis=0)))


def _times_from_power_law(lives: Sequence[UnitLife], levels: Floats) -> Floats:
    """Return when the first unit, which no other outwore, would reach these levels.

    It follows the power of time by which the more worn half of the fleet was wearing.
    """
    shares = [
        life.time_to(np.array([0.6 * life.max_observed]))[0] / life.length for life in lives[: (len(lives) + 1) // 2]
    ]
    power = np.log(max(float(np.median(shares)), 1e-6)) / np.log(0.6)
    return lives[0].length * (levels / lives[0].max_observed) ** float(np.clip(power, 0.2, 2))


def _monotonic(history: History, max_observed: float) -> History:
    """Return the history made strictly rising, so that it can be inverted.

    Each δ is midway between the highest so far and the lowest to come.
    """
    consumed = history.consumed
    middle = (np.maximum.accumulate(consumed) + np.minimum.accumulate(consumed[::-1])[::-1]) / 2
    middle[-1] = max_observed
    return History(history.time, np.minimum(middle, max_observed) - np.linspace(1e-6, 0, len(middle)))
