"""A part's model from a fleet's lives, with the profile's values as a prior."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.reliability.fitting import MIN_FAILURES_FOR_SHAPE, SHAPE_RANGE, Z_95, Estimate
from wearwatch.reliability.laws import Law

MAX_EARLY_FAILURES = 5  # of a wearing part, that are put down to a bad batch or bad fitting
MIN_FAILURES_TO_FLATTEN = 20  # a wearing part's shape is not lowered on fewer

_EARLY_EXCESS = 10  # failures are early where there are this many times more than the profile expects by their age
# The prior's standard deviations, of logarithms. Those for rates are together worth about four failures.
_PRIOR_SD_ALL_RATES = 0.4
_PRIOR_SD_ONE_RATE = 0.3
_PRIOR_SD_SHAPE = 0.35
_PRIOR_SD_RESTORATION = 0.25


@dataclass(frozen=True)
class Lives:
    """One part's lives across a fleet, a row each. Those still running count too, as not failed."""

    exposure: Floats  # a column for each regime: hours or km there, already multiplied by the part's `factor`s
    failed: Bools
    age_known: Bools  # whether it was watched from the day of fitting
    repaired: Bools  # whether it began with a repair and not a new part
    entry: Floats  # how much of `exposure` came before it was first seen, which proves nothing


@dataclass(frozen=True)
class Learned:
    """A part's model as fitted to a fleet's lives."""

    rates: list[Estimate]  # for each column: 1 / the mean life of one new element
    weibull_shape: Estimate | None  # None where the profile's law stands
    restoration: Estimate | None  # None where no life began with a repair
    lives: int  # how many were used
    failures: int
    failures_by_regime: list[float]  # each shared out by the hazard that the regimes gave that life
    early_failures: int = 0  # which count for the rates, and not for the shape


def learn(lives: Lives, rates: Sequence[float], law: Law, restoration: float = 1.0) -> Learned:
    """Return the rates by regime, shape and η that best fit the lives, with the profile's as a log-normal prior.

    The law becomes Weibull only if the interval for the shape rules the profile's law out.
    A few early failures shorten a wearing part's life, but leave its shape alone.
    Lives of unknown age are used only where the rate stays constant. A rate of 0 stays 0.
    """
    prior = np.array(rates, float)
    usable = (lives.exposure - lives.entry) @ prior > 0
    dated = usable & lives.age_known
    early = _early_failures(lives, dated, prior, law)
    learned = _with_new_shape(replace(lives, failed=lives.failed & ~early), dated, prior, law, restoration)
    if learned is None or learned.weibull_shape is None:
        learned = _posterior_mode(lives, dated if law.ages else usable, prior, law, restoration, shape_sd=0.0)
    elif early.any():
        shape = learned.weibull_shape
        new_law = Law(shape.value, count=law.count)
        learned = _posterior_mode(lives, dated, prior / law.mean_life * new_law.mean_life, new_law, restoration, 0.0)
        learned = replace(learned, weibull_shape=shape)
    return replace(learned, early_failures=int(early.sum()))


def _with_new_shape(lives: Lives, rows: Bools, rates: Floats, law: Law, restoration: float) -> Learned | None:
    """Return the fit with a shape of its own, or None if the profile's law is to stand."""
    failures, old = int((lives.failed & rows).sum()), _equivalent_shape(law)
    if failures < MIN_FAILURES_FOR_SHAPE:
        return None
    learned = _posterior_mode(lives, rows, rates, law, restoration, _PRIOR_SD_SHAPE)
    assert learned.weibull_shape
    shape, low, high = learned.weibull_shape
    if old > 1 and shape < old and failures < MIN_FAILURES_TO_FLATTEN:
        return None
    already_weibull = law.weibull_shape is not None and law.ages
    return learned if already_weibull or not low <= old <= high else None


def _early_failures(lives: Lives, rows: Bools, rates: Floats, law: Law) -> Bools:
    """Return which lives are a wearing part's few failures that came far too young to be wear."""
    early = np.zeros(len(rows), bool)
    if _equivalent_shape(law) > 1:
        ages = lives.exposure @ rates
        failures = np.flatnonzero(lives.failed & rows)
        youngest = failures[np.argsort(ages[failures])[:MAX_EARLY_FAILURES]]
        for number, row in enumerate(youngest.tolist(), 1):
            if number > _EARLY_EXCESS * rows.sum() * law.hazard(float(ages[row])):
                early[youngest[:number]] = True
    return early


def _equivalent_shape(law: Law) -> float:
    """Return the law's Weibull shape or, for a normal law, that of a Weibull with about the same variation."""
    return law.weibull_shape or min(math.pow(law.normal_variation or 1.0, -1.086), SHAPE_RANGE[1])


def _posterior_mode(lives: Lives, rows: Bools, rates: Floats, law: Law, restoration: float, shape_sd: float) -> Learned:
    """Return the maximum a posteriori fit to the chosen rows. A `shape_sd` of 0 holds the shape fixed.

    The parameters are the logarithms of each rate's multiple of the profile's, of the shape, and of η.
    """
    # A life that was old when first seen has a second row, which takes back the hazard up to its entry.
    was_old = rows & (lives.entry @ rates > 0)
    ages = np.vstack([lives.exposure[rows], lives.entry[was_old]]) * rates / law.mean_life  # in the group's mean lives
    signs = np.repeat([1.0, -1.0], [rows.sum(), was_old.sum()])
    failed = np.append(lives.failed[rows], np.zeros(was_old.sum(), bool))
    repaired = np.append(lives.repaired[rows], lives.repaired[was_old])
    regimes, shape = len(rates), _equivalent_shape(law)
    prior_mean = np.array([*[0.0] * regimes, math.log(shape), math.log(restoration)])
    # The parameters are prior_mean + prior_factor @ z, with each z standard normal. The last z moves all rates.
    # A steep law makes each failure say more about the rates, so their prior narrows to match.
    narrowing = max(shape, 1.0) ** -0.5
    prior_factor = np.zeros((regimes + 2, regimes + 3))
    np.fill_diagonal(prior_factor, [*[_PRIOR_SD_ONE_RATE * narrowing] * regimes, shape_sd, _PRIOR_SD_RESTORATION])
    prior_factor[:regimes, -1] = _PRIOR_SD_ALL_RATES * narrowing

    def log_posterior(z: Floats) -> tuple[float, Floats]:
        value, gradient = _log_likelihood(prior_mean + prior_factor @ z, ages, signs, failed, repaired)
        return value - float(z @ z) / 2, gradient @ prior_factor - z

    z, covariance = _newton_maximise(log_posterior, regimes + 3)
    margins = Z_95 * np.sqrt(np.diag(prior_factor @ covariance @ prior_factor.T))
    mode = prior_mean + prior_factor @ z
    *multipliers, shapes, restorations = np.exp(mode[:, None] + margins[:, None] * [0, -1, 1])
    hazards = ages[failed] * np.exp(mode[:-2])
    if shape_sd:  # under another shape, the same life of the group is another life of each element
        shapes = shapes.clip(*SHAPE_RANGE)
        rates = rates / law.mean_life * Law(float(shapes[0]), count=law.count).mean_life
    return Learned(
        rates=[Estimate(*(rate * multiplier).tolist()) for rate, multiplier in zip(rates, multipliers, strict=True)],
        weibull_shape=Estimate(*shapes.tolist()) if shape_sd else None,
        restoration=Estimate(*restorations.clip(0.001, 1).tolist()) if repaired.any() else None,
        lives=int(rows.sum()),
        failures=int(failed.sum()),
        failures_by_regime=(hazards / hazards.sum(axis=1, keepdims=True)).sum(axis=0).tolist(),
    )


def _log_likelihood(
    parameters: Floats, ages: Floats, signs: Floats, failed: Bools, repaired: Bools
) -> tuple[float, Floats]:
    """Return the log-likelihood and its gradient.

    Each row gives −H times its sign, and a failure also ln(dH/dt) = ln(βH) − ln t.
    """
    by_regime = ages * np.exp(parameters[:-2])
    age, shape = by_regime.sum(axis=1), math.exp(parameters[-2])
    log_gamma, below, above = (math.lgamma(1 + 1 / shape + offset) for offset in (0, -1e-4, 1e-4))
    log_restoration = np.where(repaired, parameters[-1], 0.0)
    log_age = np.log(age) - log_restoration + log_gamma
    log_hazard = shape * log_age
    # Past e^30 the hazard is continued as a straight line, so that a wild life cannot overflow.
    hazard = signs * np.exp(np.minimum(log_hazard, 30))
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
