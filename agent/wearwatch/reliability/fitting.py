"""Life laws from a fleet's lives alone, by maximum likelihood, with 95 % bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Bools, Floats

SHAPE_RANGE = 0.2, 20.0  # the least and most that a profile takes
MIN_FAILURES_FOR_SHAPE = 5  # with fewer, one freak life would decide it
Z_95 = 1.959963984540054  # its square is χ² at 5 %, with one degree of freedom

_MAX_WORK = 10**9  # rounds times cells: 10,000 rounds for any ordinary table
_MIN_SHAPE, _MAX_SHAPE = 1e-4, 1e16  # that are searched
_MAX_DROP = Z_95**2 / 2  # of the log-likelihood from its peak, within the 95 % bounds


@dataclass(frozen=True)
class Sample:
    """Lives of one kind of part. One that did not end in failure is censored."""

    time: Floats  # the age at its end, above `entry`
    failed: Bools
    count: Floats  # how many parts had this life
    entry: Floats  # the age when the records began: it has proved nothing about younger ages

    @property
    def lives(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def time_at_risk(self) -> float:
        return float(self.count @ (self.time - self.entry))


class Estimate(NamedTuple):
    """The likeliest value, and its 95 % interval."""

    value: float
    low: float
    high: float


class Weibull(NamedTuple):
    """A fitted Weibull law: R(t) = exp(−(t / scale)^shape)."""

    shape: float
    scale: float
    log_likelihood: float

    @property
    def mean_life(self) -> float:
        return self.scale * math.exp(min(math.lgamma(1 + 1 / self.shape), 700))


def exponential_mean_life(sample: Sample) -> Estimate:
    """Return the mean life at a constant rate, with likelihood-ratio bounds.

    With no failure it is infinite, and `low` is the life under which so long a run has a chance of 5 %.
    """
    if not sample.failures:
        return Estimate(math.inf, sample.time_at_risk / -math.log(0.05), math.inf)
    mean_life = sample.time_at_risk / sample.failures
    lower, higher = _log_hazard_offsets(_MAX_DROP / sample.failures)
    return Estimate(mean_life, mean_life * math.exp(-higher), mean_life * math.exp(-lower))


def constant_rates(exposure: Floats, failed: Bools, count: Floats) -> list[Estimate]:
    """Return a failure rate for each regime, by expectation-maximisation.

    `exposure` has a row for each life, and its time in each regime as columns. Nobody knows in which regime a part
    broke, so each round shares every failure among the regimes by the hazard that they gave that life, and divides
    each regime's share by its time.

    A regime with no time has the rate NaN.
    """
    seen = exposure.any(axis=0)
    exposure = exposure[:, seen]
    time = count @ exposure
    failed = failed & exposure.any(axis=1)
    failures, weights = exposure[failed], count[failed]
    found = np.full(len(time), weights.sum() / time.sum())
    for _ in range(_MAX_WORK // max(failures.size, 100_000)):
        before = found
        found = found * ((weights / (failures @ found)) @ failures) / time
        if np.abs(found - before) @ time <= 1e-10 * weights.sum():
            break
    found = np.where(found * time < 1e-6, 0.0, found)
    figures = np.full((np.size(seen), 3), np.nan)
    figures[seen] = np.column_stack([found, *_rate_bounds(exposure, count, found)])
    return [Estimate(*row) for row in figures.tolist()]


def _rate_bounds(exposure: Floats, count: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Return each rate's bounds: Poisson's score interval, widened for what the regimes leave in doubt between them."""
    time = count @ exposure
    shares = exposure / time
    hazards = np.maximum(shares @ np.maximum(rates * time, 1e-6), 1e-300)
    information = shares.T @ (shares * (count / hazards)[:, None])  # Fisher's, on each regime's number of failures
    variances = np.diag(np.linalg.pinv(information, hermitian=True))
    centres, margins = rates * time + _MAX_DROP, np.sqrt(_MAX_DROP**2 + Z_95**2 * variances)
    return np.maximum(centres - margins, 0) / time, (centres + margins) / time


def tells_regimes_apart(exposure: Floats) -> bool:
    """Return whether these lives can give each regime a rate of its own.

    They cannot if every life has much the same mix of regimes: then many sets of rates fit equally well.
    """
    seen = exposure[:, exposure.any(axis=0)]
    scaled = seen / seen.max(axis=0)
    return bool(np.linalg.matrix_rank(scaled / np.linalg.norm(scaled, axis=0), tol=0.01) == seen.shape[1])


def weibull(sample: Sample) -> Weibull | None:
    """Return the maximum-likelihood Weibull law.

    None if there is no best law: no failure, none shorter than the longest life, or, among parts that were all old
    when the records began, a rate that falls faster than any Weibull law's.
    """
    if not sample.failures or sample.time[sample.failed].min() > sample.time.max() * (1 - 1e-9):
        return None
    likelihood = _WeibullLikelihood(sample)
    if not likelihood.rises_at(_MIN_SHAPE):
        return None
    return likelihood.law(_bisect_shape(likelihood.rises_at, _MIN_SHAPE, _MAX_SHAPE))


def bounding_laws(best: Weibull, sample: Sample) -> list[Weibull]:
    """Return laws around the edge of those that the lives allow.

    The least and the most of any figure among them are its 95 % profile-likelihood bounds.
    """
    likelihood, least = _WeibullLikelihood(sample), best.log_likelihood - _MAX_DROP

    def is_allowed(shape: float) -> bool:
        return likelihood.law(shape).log_likelihood > least

    lowest = _bisect_shape(is_allowed, best.shape, _MIN_SHAPE)
    highest = _bisect_shape(is_allowed, best.shape, _MAX_SHAPE)
    laws = []
    for angle in np.linspace(0, math.pi, 61).tolist():  # closer together at the ends, where the edge turns
        shape = lowest * (highest / lowest) ** ((1 - math.cos(angle)) / 2)
        slack = max(likelihood.law(shape).log_likelihood - least, 0.0)
        laws += [likelihood.law(shape, offset) for offset in _log_hazard_offsets(slack / sample.failures)]
    return laws


def rejects_constant_rate(law: Weibull, sample: Sample) -> bool:
    """Return whether the likelihood-ratio test, at 5 %, prefers `law` to a constant rate."""
    constant = sample.failures * (math.log(sample.failures / sample.time_at_risk) - 1)
    return law.log_likelihood - constant > _MAX_DROP


class _WeibullLikelihood:
    """A sample's log-likelihood, with the best scale put in for each shape. It has one peak.

    Ages are kept as logarithms of their share of the longest life, so that no power of them overflows.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample, self._failures, self._longest = sample, sample.failures, float(sample.time.max())
        self._logs = np.log(sample.time) - math.log(self._longest)
        self._was_old = sample.entry > 0
        self._entry_logs = np.log(sample.entry[self._was_old] / sample.time[self._was_old])  # of each one's own life

    def law(self, shape: float, offset: float = 0.0) -> Weibull:
        """Return the likeliest law of this shape or, with an `offset`, the one with e^offset times its hazard."""
        log_hazard = math.log(self._failures / self._hazards(shape).sum()) + offset  # at the longest life
        per_failure = math.log(shape / self._longest) + log_hazard + (shape - 1) * self._mean_log - math.exp(offset)
        return Weibull(shape, self._longest * math.exp(min(-log_hazard / shape, 700)), self._failures * per_failure)

    def rises_at(self, shape: float) -> bool:
        hazards = self._hazards(shape)
        at_entry = self._sample.count[self._was_old] * np.exp(shape * (self._logs[self._was_old] + self._entry_logs))
        return bool(1 / shape + self._mean_log > (hazards @ self._logs - at_entry @ self._entry_logs) / hazards.sum())

    def _hazards(self, shape: float) -> Floats:
        """Return each row's hazard while it was watched, as a multiple of the longest life's."""
        hazards: Floats = self._sample.count * np.exp(shape * self._logs)
        hazards[self._was_old] *= -np.expm1(shape * self._entry_logs)
        return hazards

    @cached_property
    def _mean_log(self) -> float:
        failed = self._sample.failed
        return float(self._sample.count[failed] @ self._logs[failed]) / self._failures


def _bisect_shape(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """Return the shape between these two at which `holds` stops being true."""
    return math.exp(_bisect(lambda log: holds(math.exp(log)), math.log(inside), math.log(outside)))


def _log_hazard_offsets(drop: float) -> tuple[float, float]:
    """Return the logarithms of the two multiples of the best hazard that cost each failure this log-likelihood."""

    def is_within(offset: float) -> bool:
        return math.expm1(offset) - offset < drop

    return _bisect(is_within, 0.0, -1 - drop), _bisect(is_within, 0.0, 1 + drop)


def _bisect(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    for _ in range(60):
        middle = (inside + outside) / 2
        if holds(middle):
            inside = middle
        else:
            outside = middle
    return inside
