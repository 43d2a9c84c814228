"""What other units of a part teach about the next one.

Each unit's history is cut at several ages, and each cut is an example: the features of the history so far, and the time
that was really left. A Gaussian process learns how that differs from steady wear. Its errors on units that it was not
shown give the interval.
"""

import math
from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import Floats, Ints
from wearwatch.reliability.forecast.features import extract_features
from wearwatch.reliability.forecast.fleet_ages import MIN_LIVES, FleetAges
from wearwatch.reliability.forecast.fleet_lives import UnitLife, impute_survivors, observed_life
from wearwatch.reliability.forecast.result import Z_SCORES, Forecast, student_cdf
from wearwatch.reliability.forecast.wear_history import History

MAX_UNITS = 100
MAX_EXAMPLES = 400  # the work grows as the cube of this, and the memory as its square
MAX_CUTS = 12

# Standard deviations of ln(time left). They were chosen once, on public and simulated fleets together.
MATERN_SD = 0.5  # what units with like features have in common
LINEAR_SD = 0.09  # what changes evenly with the features
NOISE_SD = 0.3  # what no feature foretells
IMPUTED_SD = 0.8  # of an example whose whole time left is a survivor's continuation
PRIOR_ERROR_SD = 0.3  # assumed until several units have shown the true error
UNOBSERVED_SD = 0.5  # of the stretch of δ that no unit has been through
EARLY_SCALE, LATE_SCALE = 1.12, 0.88  # of the errors towards an early end, and towards a late one


class Fleet:
    """A model of time left, fitted once to other units' histories.

    `units` is how many could be learned from, and may be 0. `ages` is the law of their lives, if there are enough.
    """

    def __init__(self, histories: Sequence[History]) -> None:
        tidied = [history.tidied() for history in histories]
        usable = [history.from_new().without_spikes() for history in tidied if len(history)]
        scatters = [history.scatter() for history in usable if len(history) > 2]
        self._noise = min(float(np.median(scatters or [0])), 0.5)
        observed = [observed_life(history, self._noise) for history in usable]
        self._lives = impute_survivors(_sample_lives([life for life in observed if life is not None]))
        self.ages = FleetAges(self._lives) if len(self._lives) >= MIN_LIVES else None
        cuts = min(MAX_CUTS, MAX_EXAMPLES // max(len(self._lives), 1))
        ages = [(life, _cut_ages(life, cuts, index)) for index, life in enumerate(self._lives)]
        ages = [(life, at) for life, at in ages if len(at)]
        self.units = len(ages)
        if self.units:
            self._fit(ages)

    def typical_life(self, consumed: float) -> float | None:
        """Return the nominal life that the fleet suggests for a unit at this δ.

        It is the life that steady wear would need to leave as much time, from this δ on, as these units typically
        had.
        """
        if not self._lives:
            return None
        level = np.array([min(max(consumed, 0), 0.9)])
        left = np.array([life.length for life in self._lives])
        if level[0] > 0.05:
            left -= [life.time_to(level)[0] for life in self._lives]
        return float(np.median(left) / (1 - level[0])) or None  # units that jumped to the limit had none left

    def compare(self, history: History) -> tuple[Forecast, float]:
        """Return the forecast for a history that starts from new, and the weight that it deserves, from 0 to 1."""
        age = float(history.time[-1])
        features = extract_features(history, history.time[-1:], self._noise)
        vectors = features.vectors - self._centre
        distance = _distances(vectors, self._vectors)
        log_left = float(features.steady_log_left[0] + _covariance(vectors, self._vectors, distance)[0] @ self._weights)
        error_sd, effective_units = self._error_sd(distance[0])
        log_ahead = log_left + error_sd * Z_SCORES * np.where(Z_SCORES < 0, EARLY_SCALE, LATE_SCALE)
        probability = student_cdf(Z_SCORES, effective_units + 4)
        forecast = Forecast.from_cdf(age * np.exp(log_ahead.clip(-50, 50)), probability, "fleet", self._caveat())
        similarity = np.interp(distance.min(), (1.5, 3), (1, 0))
        old_enough = np.interp(age / self._youngest, (0.3, 1), (0, 1))
        return forecast, float(similarity * old_enough)

    def _fit(self, ages: Sequence[tuple[UnitLife, Floats]]) -> None:
        """Fit the Gaussian process to each life, cut at each of its ages."""
        features = [extract_features(life.history, at, self._noise) for life, at in ages]
        vectors = np.concatenate([each.vectors for each in features])
        log_left = np.concatenate([np.log(life.length / at - 1) for life, at in ages])
        self._unit = np.concatenate([np.full(len(at), unit) for unit, (_, at) in enumerate(ages)])
        self._imputed_share = np.concatenate([life.imputed_share(at) for life, at in ages])
        self._youngest = float(np.quantile(np.concatenate([at for _, at in ages]), 0.03))
        self._centre = vectors.mean(axis=0)
        self._vectors = vectors - self._centre

        covariance = _covariance(self._vectors, self._vectors, _distances(self._vectors, self._vectors))
        near_the_end = 0.002 * np.exp(-log_left)  # where noise in δ is a large share of what is left
        noise_variance = NOISE_SD**2 + (IMPUTED_SD * self._imputed_share) ** 2 + near_the_end
        covariance[np.diag_indices_from(covariance)] += noise_variance
        precision = np.linalg.inv(covariance).astype(np.float64)
        self._weights = precision @ (log_left - np.concatenate([each.steady_log_left for each in features]))
        self._errors = _leave_one_unit_out_errors(precision, self._weights, self._unit)

    def _error_sd(self, distance: Floats) -> tuple[float, float]:
        """Return the standard deviation of ln(time left), and how many units' worth of examples it rests on.

        It comes from the errors on like examples.
        """
        share = 1 / np.bincount(self._unit)[self._unit]  # one unit's examples are far from independent
        seen = 1 - self._imputed_share
        weight = (np.exp(-4 * (distance - distance.min())) + 0.01) * np.sqrt(share) * (1 - 0.9 * self._imputed_share)
        weight /= weight.sum()
        by_unit = np.bincount(self._unit, weight)
        effective_units = 0.0
        if self.units > 1:
            effective_units = min(1 / float(by_unit @ by_unit), float(np.sqrt(seen) @ share))
        # An imputed ending is smoother than a real one, so errors against it are too small.
        found = 1.25 * float(weight @ np.abs(self._errors)) / max(float(weight @ np.sqrt(seen)), 0.5)
        assumed = PRIOR_ERROR_SD * 4 / max(effective_units, 4)
        variance = (effective_units * found**2 + 2 * assumed**2) / (effective_units + 2)
        return math.sqrt(variance + (UNOBSERVED_SD * (1 - self._lives[0].max_observed)) ** 2), effective_units

    def _caveat(self) -> str | None:
        if self._lives[0].max_observed < 1:
            return "unsure: no other unit has reached the limit"
        return "unsure: few other units to learn from" if self.units < 5 else None


def _sample_lives(lives: list[UnitLife]) -> list[UnitLife]:
    """Return an even sample of the units, of the well-worn ones if there are enough, whatever order they came in."""
    well_worn = [life for life in lives if life.max_observed >= 0.5]
    well_worn.sort(key=lambda life: (life.length, life.max_observed))
    others = [life for life in lives if life.max_observed < 0.5]
    others.sort(key=lambda life: (-life.max_observed, life.length))
    ranked = well_worn + others
    candidates = max(len(well_worn), min(len(lives), MAX_UNITS))
    indices = np.linspace(0, candidates - 1, min(candidates, MAX_UNITS))
    return [ranked[round(index)] for index in indices]


def _cut_ages(life: UnitLife, cuts: int, index: int) -> Floats:
    """Return the ages at which to cut a life: times of its readings, spread over its length.

    The golden ratio staggers them evenly from one unit to the next.
    """
    times = life.history.time[(life.history.time > life.length * 1e-3) & (life.history.time < life.length * 0.995)]
    if not len(times):
        return times
    wanted = life.length * (0.04 + 0.93 * (np.arange(cuts) + index * 0.618 % 1) / cuts)
    return np.unique(times[np.abs(times[:, None] - wanted).argmin(axis=0)])


def _distances(some: Floats, others: Floats) -> Floats:
    """Return the Euclidean distance from each row of `some` to each row of `others`."""
    squares = (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def _covariance(some: Floats, others: Floats, distances: Floats) -> Floats:
    """Return the Gaussian process's kernel: Matérn 3/2, plus a linear part."""
    scaled = math.sqrt(3) * distances
    return MATERN_SD**2 * (1 + scaled) * np.exp(-scaled) + LINEAR_SD**2 * (1 + 6 * some @ others.T)


def _leave_one_unit_out_errors(precision: Floats, weights: Floats, unit: Ints) -> Floats:
    """Return each example's error had its whole unit been left out.

    A Gaussian process gives this with no refitting.
    """
    groups = [np.flatnonzero(unit == each) for each in range(unit[-1] + 1)]
    return np.concatenate([np.linalg.solve(precision[np.ix_(rows, rows)], weights[rows]) for rows in groups])
