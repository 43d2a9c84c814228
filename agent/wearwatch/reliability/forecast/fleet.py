"""What other units of a part teach about the next one.

Each unit's history is cut at several ages, and each cut is an example: the traits of the history so far, and the time
that was really left. A Gaussian process learns how that differs from steady wear. Its errors on units that it was not
shown give the interval.
"""

import math
from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import Floats, Ints
from wearwatch.reliability.forecast.history import History
from wearwatch.reliability.forecast.lives import Life, completed, seen_life
from wearwatch.reliability.forecast.result import SCORES, Forecast, student_chance
from wearwatch.reliability.forecast.traits import describe

MAX_UNITS = 100
MAX_EXAMPLES = 400  # the work grows as the cube of this, and the memory as its square
MAX_CUTS = 12

# Deviations of ln(time left). They were chosen once, on public and simulated fleets together.
LOCAL = 0.5  # what units with like traits have in common
GLOBAL = 0.09  # what changes evenly with the traits
CHANCE = 0.3  # what no trait foretells
GUESSED = 0.8  # of an example whose whole time left is a survivor's continuation
UNCALIBRATED = 0.3  # assumed until several units have shown the true error
UNSEEN = 0.5  # of the stretch of δ that no unit has been through
LEAN = 1.2  # errors towards an early end are this much wider, and those towards a late one this much narrower


class Fleet:
    """All the learning happens here, once. `units` is how many could be learned from, and may be 0."""

    def __init__(self, histories: Sequence[History]) -> None:
        usable = [tidy.from_new().without_spikes() for history in histories if len(tidy := history.tidied())]
        scatters = [history.scatter() for history in usable if len(history) > 2]
        self._noise = min(float(np.median(scatters or [0])), 0.5)
        self._lives = completed(_most_telling([life for each in usable if (life := seen_life(each, self._noise))]))
        cuts = min(MAX_CUTS, MAX_EXAMPLES // max(len(self._lives), 1))
        ages = [(life, _cut_ages(life, cuts, place)) for place, life in enumerate(self._lives)]
        ages = [(life, at) for life, at in ages if len(at)]
        self.units = len(ages)
        if self.units:
            self._learn(ages)

    def typical_life(self, consumed: float) -> float | None:
        """The life that steady wear would need to leave as much time, from this δ on, as these units typically had."""
        if not self._lives:
            return None
        level = np.array([min(max(consumed, 0), 0.9)])
        left = [life.length - (life.time_to(level)[0] if level[0] > 0.05 else 0) for life in self._lives]
        return float(np.median(left) / (1 - level[0])) or None  # units that jumped to the limit had none left

    def compare(self, history: History) -> tuple[Forecast, float]:
        """The forecast for a history that starts from new, and how far it can be trusted, from 0 to 1."""
        age = float(history.time[-1])
        traits = describe(history, history.time[-1:], self._noise)
        figures = traits.figures - self._centre
        distance = _distances(figures, self._figures)
        log_left = float(traits.steady[0] + _covariance(figures, self._figures, distance)[0] @ self._weights)
        spread, evidence = self._spread(distance[0])
        log_ahead = log_left + spread * SCORES * np.where(SCORES < 0, LEAN, 1 / LEAN)
        chance = student_chance(SCORES, evidence + 4)
        forecast = Forecast.from_odds(age * np.exp(log_ahead.clip(-50, 50)), chance, "fleet", self._doubt())
        alike = np.interp(distance.min(), (1.5, 3), (1, 0))
        old_enough = np.interp(age / self._youngest, (0.3, 1), (0, 1))
        return forecast, float(alike * old_enough)

    def _learn(self, ages: Sequence[tuple[Life, Floats]]) -> None:
        traits = [describe(life.history, at, self._noise) for life, at in ages]
        figures = np.concatenate([each.figures for each in traits])
        log_left = np.concatenate([np.log(life.length / at - 1) for life, at in ages])
        self._unit = np.concatenate([np.full(len(at), unit) for unit, (_, at) in enumerate(ages)])
        self._guessed = np.concatenate(
            [(life.reach < 1) * (life.length - life.history.time[-1]) / (life.length - at) for life, at in ages]
        )
        self._youngest = float(np.quantile(np.concatenate([at for _, at in ages]), 0.03))
        self._centre = figures.mean(axis=0)
        self._figures = figures - self._centre

        covariance = _covariance(self._figures, self._figures, _distances(self._figures, self._figures))
        near_the_end = 0.002 * np.exp(-log_left)  # where noise in δ is a large share of what is left
        covariance[np.diag_indices_from(covariance)] += CHANCE**2 + (GUESSED * self._guessed) ** 2 + near_the_end
        precision = np.linalg.inv(covariance).astype(np.float64)
        self._weights = precision @ (log_left - np.concatenate([each.steady for each in traits]))
        self._errors = _errors_unit_by_unit(precision, self._weights, self._unit)

    def _spread(self, distance: Floats) -> tuple[float, float]:
        """The deviation of ln(time left), from the errors on like examples, and how many units' worth they are."""
        share = 1 / np.bincount(self._unit)[self._unit]  # one unit's examples are far from independent
        seen = 1 - self._guessed
        weight = (np.exp(-4 * (distance - distance.min())) + 0.01) * np.sqrt(share) * (1 - 0.9 * self._guessed)
        weight /= weight.sum()
        by_unit = np.bincount(self._unit, weight)
        evidence = min(1 / float(by_unit @ by_unit), float(np.sqrt(seen) @ share)) if self.units > 1 else 0.0
        # A guessed ending is smoother than a real one, so errors against it are too small.
        found = 1.25 * float(weight @ np.abs(self._errors)) / max(float(weight @ np.sqrt(seen)), 0.5)
        assumed = UNCALIBRATED * 4 / max(evidence, 4)
        variance = (evidence * found**2 + 2 * assumed**2) / (evidence + 2)
        return math.sqrt(variance + (UNSEEN * (1 - self._lives[0].reach)) ** 2), evidence

    def _doubt(self) -> str | None:
        if self._lives[0].reach < 1:
            return "unsure: no other unit has reached the limit"
        return "unsure: few other units to learn from" if self.units < 5 else None


def _most_telling(lives: list[Life]) -> list[Life]:
    """An even sample of the units, of the well-worn ones if there are enough, whatever order they came in."""
    lives.sort(key=lambda life: (life.reach < 0.5, -life.reach * (life.reach < 0.5), life.length, life.reach))
    candidates = max(sum(life.reach >= 0.5 for life in lives), min(len(lives), MAX_UNITS))
    places = np.linspace(0, candidates - 1, min(candidates, MAX_UNITS))
    return [lives[round(place)] for place in places]


def _cut_ages(life: Life, cuts: int, place: int) -> Floats:
    """Times of readings, spread over the life. The golden ratio staggers them evenly from one unit to the next."""
    times = life.history.time[(life.history.time > life.length * 1e-3) & (life.history.time < life.length * 0.995)]
    if not len(times):
        return times
    wanted = life.length * (0.04 + 0.93 * (np.arange(cuts) + place * 0.618 % 1) / cuts)
    return np.unique(times[np.abs(times[:, None] - wanted).argmin(axis=0)])


def _distances(some: Floats, others: Floats) -> Floats:
    squares = (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def _covariance(some: Floats, others: Floats, distances: Floats) -> Floats:
    """Matérn 3/2, plus a linear part."""
    scaled = math.sqrt(3) * distances
    return LOCAL**2 * (1 + scaled) * np.exp(-scaled) + GLOBAL**2 * (1 + 6 * some @ others.T)


def _errors_unit_by_unit(precision: Floats, weights: Floats, unit: Ints) -> Floats:
    """Each example's error had its whole unit been left out. A Gaussian process gives this with no refitting."""
    groups = [np.flatnonzero(unit == each) for each in range(unit[-1] + 1)]
    return np.concatenate([np.linalg.solve(precision[np.ix_(rows, rows)], weights[rows]) for rows in groups])
