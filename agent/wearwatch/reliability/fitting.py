"""Life laws from a fleet's lives, by maximum likelihood. A life that did not end in failure is censored.

`constant_rates`, `weibull` and `rejects_constant_rate` go by the data alone. `learn` starts from a profile's values.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.reliability.laws import Law

SHAPE_RANGE = 0.2, 20.0  # the least and most that a profile takes
MIN_FAILURES_FOR_SHAPE = 5  # with fewer, one freak life would decide it

_MAX_WORK = 10**9  # rounds times cells: 10,000 rounds for any ordinary table
_Z_95 = 1.959963984540054  # its square is χ² at 5 %, with one degree of freedom
# The prior's standard deviations, of logarithms. Those for rates are together worth about four failures.
_PRIOR_SD_ALL_RATES = 0.4
_PRIOR_SD_ONE_RATE = 0.3
_PRIOR_SD_SHAPE = 0.35
_PRIOR_SD_RESTORATION = 0.25


class Weibull(NamedTuple):
    """A fitted Weibull law: R(t) = exp(−(t / scale)^shape)."""

    shape: float
    scale: float
    log_likelihood: float

    @property
    def mean_life(self) -> float:
        return self.scale * math.exp(min(math.lgamma(1 + 1 / self.shape), 700))


def constant_rates(exposure: Floats, failed: Bools) -> Floats:
    """Return a failure rate for each regime, by expectation-maximisation.

    `exposure` has a row for each life, and its time in each regime as columns. Nobody knows in which regime a part
    broke, so each round shares every failure among the regimes by the hazard that they gave that life, and divides
    each regime's share by its time.

    A regime with no time has the rate NaN.
    """
    time = exposure.sum(axis=0)
    seen = time > 0
    failures = exposure[failed][:, seen]
    failures = failures[failures.any(axis=1)]
    found = np.full(seen.sum(), len(failures) / max(time.sum(), 1e-300))
    for _ in range(_MAX_WORK // max(failures.size, 100_000)):
        before = found
        found = found * ((1 / (failures @ found)) @ failures) / time[seen]
        if np.abs(found - before) @ time[seen] <= 1e-10 * len(failures):
            break
    rates = np.full(len(time), np.nan)
    rates[seen] = np.where(found * time[seen] < 1e-6, 0.0, found)
    return rates


def tells_regimes_apart(exposure: Floats) -> bool:
    """Return whether these lives can give each regime a rate of its own.

    They cannot if every life has much the same mix of regimes: then many sets of rates fit equally well.
    """
    seen = exposure[:, exposure.any(axis=0)]
    scaled = seen / seen.max(axis=0)
    return bool(np.linalg.matrix_rank(scaled / np.linalg.norm(scaled, axis=0), tol=0.01) == seen.shape[1])


def weibull(time: Floats, failed: Bools) -> Weibull | None:
    """Return the maximum-likelihood Weibull law for these times, which must be above 0.

    None if there is no best law: no failure, or none shorter than the longest life.
    """
    if not failed.any() or time[failed].min() > time.max() * (1 - 1e-9):
        return None
    logs, failures = np.log(time) - math.log(time.max()), int(failed.sum())
    mean_log = float(logs[failed].mean())
    # With the best scale put in for each shape, the likelihood's slope falls steadily: bisect for where it is zero.
    low, high = 1e-4, 1e16
    for _ in range(60):
        shape = math.sqrt(low * high)
        weights = np.exp(shape * logs)
        if 1 / shape + mean_log > weights @ logs / weights.sum():
            low = shape
        else:
            high = shape
    log_hazard = math.log(failures / weights.sum())  # at the longest life
    likelihood = failures * (math.log(shape / time.max()) + log_hazard + (shape - 1) * mean_log - 1)
    return Weibull(shape, float(time.max()) * math.exp(min(-log_hazard / shape, 700)), likelihood)


def rejects_constant_rate(law: Weibull, time: Floats, failed: Bools) -> bool:
    """Return whether the likelihood-ratio test, at 5 %, prefers `law` to a constant rate."""
    failures = int(failed.sum())
    constant = failures * (math.log(failures / time.sum()) - 1)
    return 2 * (law.log_likelihood - constant) > _Z_95**2


@dataclass(frozen=True)
class Lives:
    """One part's lives across a fleet, a row each. Those still running count too, as not failed."""

    exposure: Floats  # a column for each regime: hours or km there, already multiplied by the part's `factor`s
    failed: Bools
    age_known: Bools  # whether it was watched from the day of fitting
    repaired: Bools  # whether it began with a repair and not a new part


class Estimate(NamedTuple):
    """The likeliest value, and its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Learned:
    """A part's model as fitted to a fleet's lives."""

    rates: list[Estimate]  # for each column: 1 / the mean life of one new element
    weibull_shape: Estimate | None  # None where the profile's law stands
    restoration: Estimate | None  # None where no life began with a repair
    lives: int  # how many were used
    failures: int


def learn(lives: Lives, rates: Sequence[float], law: Law, restoration: float = 1.0) -> Learned:
    """Return the rates by regime, shape and η that best fit the lives, with the profile's as a log-normal prior.

    The law becomes Weibull only if the interval for the shape rules the profile's law out.
    Lives of unknown age are used only where the rate stays constant. A rate of 0 stays 0.
    """
    prior = np.array(rates, float)
    usable = lives.exposure @ prior > 0
    dated = usable & lives.age_known
    if (lives.failed & dated).sum() >= MIN_FAILURES_FOR_SHAPE:
        learned = _posterior_mode(lives, dated, prior, law, restoration, _PRIOR_SD_SHAPE)
        shape = learned.weibull_shape
        already_weibull = law.weibull_shape is not None and law.ages
        if shape and (already_weibull or not shape.low <= _equivalent_shape(law) <= shape.high):
            return learned
    return _posterior_mode(lives, dated if law.ages else usable, prior, law, restoration, shape_sd=0.0)


def _equivalent_shape(law: Law) -> float:
    """Return the law's Weibull shape or, for a normal law, that of a Weibull with about the same variation."""
    return law.weibull_shape or min(math.pow(law.normal_variation or 1.0, -1.086), SHAPE_RANGE[1])


def _posterior_mode(lives: Lives, rows: Bools, rates: Floats, law: Law, restoration: float, shape_sd: float) -> Learned:
    """Return the maximum a posteriori fit to the chosen rows. A `shape_sd` of 0 holds the shape fixed.

    The parameters are the logarithms of each rate's multiple of the profile's, of the shape, and of η.
    """
    ages = lives.exposure[rows] * rates / law.mean_life  # in mean lives of the whole group of elements
    failed, repaired = lives.failed[rows], lives.repaired[rows]
    regimes, shape = len(rates), _equivalent_shape(law)
    prior_mean = np.array([*[0.0] * regimes, math.log(shape), math.log(restoration)])
    # The parameters are prior_mean + prior_factor @ z, with each z standard normal. The last z moves all rates.
    # A steep law makes each failure say more about the rates, so their prior narrows to match.
    narrowing = max(shape, 1.0) ** -0.5
    prior_factor = np.zeros((regimes + 2, regimes + 3))
    np.fill_diagonal(prior_factor, [*[_PRIOR_SD_ONE_RATE * narrowing] * regimes, shape_sd, _PRIOR_SD_RESTORATION])
    prior_factor[:regimes, -1] = _PRIOR_SD_ALL_RATES * narrowing

    def log_posterior(z: Floats) -> tuple[float, Floats]:
        value, gradient = _log_likelihood(prior_mean + prior_factor @ z, ages, failed, repaired)
        return value - float(z @ z) / 2, gradient @ prior_factor - z

    z, covariance = _newton_maximise(log_posterior, regimes + 3)
    margins = _Z_95 * np.sqrt(np.diag(prior_factor @ covariance @ prior_factor.T))
    mode = prior_mean + prior_factor @ z
    *multipliers, shapes, restorations = np.exp(mode[:, None] + margins[:, None] * [0, -1, 1])
    if shape_sd:  # under another shape, the same life of the group is another life of each element
        shapes = shapes.clip(*SHAPE_RANGE)
        rates = rates / law.mean_life * Law(float(shapes[0]), count=law.count).mean_life
    return Learned(
        rates=[Estimate(*(rate * multiplier).tolist()) for rate, multiplier in zip(rates, multipliers, strict=True)],
        weibull_shape=Estimate(*shapes.tolist()) if shape_sd else None,
        restoration=Estimate(*restorations.clip(0.001, 1).tolist()) if repaired.any() else None,
        lives=len(failed),
        failures=int(failed.sum()),
    )


def _log_likelihood(parameters: Floats, ages: Floats, failed: Bools, repaired: Bools) -> tuple[float, Floats]:
    """Return the log-likelihood and its gradient.

    Each life gives −H, and a failure also ln(dH/dt) = ln(βH) − ln t.
    """
    by_regime = ages * np.exp(parameters[:-2])
    age, shape = by_regime.sum(axis=1), math.exp(parameters[-2])
    log_gamma, below, above = (math.lgamma(1 + 1 / shape + offset) for offset in (0, -1e-4, 1e-4))
    log_restoration = np.where(repaired, parameters[-1], 0.0)
    log_age = np.log(age) - log_restoration + log_gamma
    log_hazard = shape * log_age
    # Past e^30 the hazard is continued as a straight line, so that a wild life cannot overflow.
    hazard = np.exp(np.minimum(log_hazard, 30))
    value = failed.sum() * math.log(shape) + log_hazard[failed].sum() - hazard @ np.maximum(log_hazard - 29, 1)
    residuals = failed - hazard  # failures seen, less those expected
    by_shape = failed.sum() + residuals @ (log_hazard - (above - below) / 2e-4)
    return float(value), np.append(shape * (residuals / age) @ by_regime, [by_shape, -shape * residuals @ repaired])


def _newton_maximise(objective: Callable[[Floats], tuple[float, Floats]], size: int) -> tuple[Floats, Floats]:
    """Return where `objective` is highest, by Newton's method, and the covariance that its curvature there implies.

    `objective` returns its value and its gradient.
    """
    z = np.zeros(size)
    for _ in range(200):
        value, gradient = objective(z)
        differences = [objective(z - offset)[1] - objective(z + offset)[1] for offset in 1e-5 * np.eye(size)]
        negative_hessian = np.array(differences) / 2e-5
        curvatures, axes = np.linalg.eigh((negative_hessian + negative_hessian.T) / 2)
        # Far from the maximum, a curvature may have the wrong sign.
        covariance = axes / np.maximum(np.abs(curvatures), 0.5) @ axes.T
        step = covariance @ gradient
        step /= max(np.abs(step).max(), 1.0)
        while np.abs(step).max() > 1e-6 and objective(z + step)[0] < value:
            step /= 2
        if np.abs(step).max() <= 1e-6:
            break
        z = z + step
    return z, covariance
