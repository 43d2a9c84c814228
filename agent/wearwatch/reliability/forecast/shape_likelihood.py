"""How well each shape of wear, at each share of life used, explains one unit's readings.

The readings are the shape plus four Gaussian errors: their own noise, a drift of the gauge, an offset that the part
had from the start, and a wander that grows with wear and is gone again at the limit (a Brownian bridge).
"""

import math
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.shapes import MIXES, WANDERS, ShapePrior, components
from wearwatch.reliability.forecast.wear_history import History

LOG_STEP = 0.15
LOG_LEFT = np.arange(-5.5, 13, LOG_STEP)  # ln(time left / age), for each share of life that is weighed
USED = 1 / (1 + np.exp(LOG_LEFT))
_TELLING = USED[LOG_LEFT < 6]  # readings cannot tell the smaller shares from the last of these

# These are judgements.
MAX_GROUPS = 12  # readings are averaged into this many, the latest in the smallest groups
PRIOR_NOISE = 0.02  # of one reading of δ, assumed until the readings show their own
OFFSET_SD = 0.015  # of δ in a new part
DRIFT_SPAN = 0.3  # the share of a history over which a gauge's drift holds
LEVEL_SD = 0.4  # of the logarithm of the wear so far, about the shape's
MISFIT_DOF = 12  # Student's, so that readings which no shape explains do not settle on the least bad one

_TERMS = np.concatenate([MIXES, np.full((*MIXES.shape[:-1], 1), -1.0)], axis=-1).reshape(-1, MIXES.shape[-1] + 1)
_LEVELS = (MIXES @ components(_TELLING).T)[..., None, :].astype(np.float32)
_ROWS, _COLUMNS = np.triu_indices(_TERMS.shape[1])
_TERM_PRODUCTS = _TERMS[:, _ROWS] * _TERMS[:, _COLUMNS] * np.where(_ROWS == _COLUMNS, 1, 2)
_OCCURS = _TERM_PRODUCTS.any(axis=0)  # no shape has two bends or two run-ins
_ROWS, _COLUMNS, _TERM_PRODUCTS = _ROWS[_OCCURS], _COLUMNS[_OCCURS], _TERM_PRODUCTS[:, _OCCURS]


class Likelihood(NamedTuple):
    """The likelihood of a history, up to a common factor."""

    wearing: Floats  # with the axes of `ShapePrior.table`, and a last one for the larger of USED
    sound: float  # if the part is not wearing at all

    def by_share(self, prior: ShapePrior) -> Floats:
        """Return the likelihood of each of USED, over all shapes."""
        return widened(np.tensordot(prior.table().astype(np.float32), self.wearing, 4).astype(float))


def widened(values: Floats) -> Floats:
    """Return values whose last axis is the larger of USED, carried on over all of them."""
    return values[..., np.arange(len(USED)).clip(max=len(_TELLING) - 1)]


def likelihood(history: History, drift: float) -> Likelihood:
    """Return the likelihood of a tidied history whose time runs from 0. `drift` is the gauge's, in δ."""
    share_of_age, consumed, counts = _grouped(history)
    own_weight = max(len(history) - 2, 0) ** 2
    noise_variance = (8 * PRIOR_NOISE**2 + own_weight * history.scatter() ** 2) / (8 + own_weight)
    errors = np.diag(noise_variance / counts + 1e-8)
    errors += drift**2 * np.exp(-np.abs(share_of_age[:, None] - share_of_age) / DRIFT_SPAN)

    # Only an early reading can tell an offset from wear.
    start = float(consumed[0]) * float(np.interp(history.time[0] / history.time[-1], (0.05, 0.25), (1, 0)))
    way_left = np.maximum(1 - consumed, 0) / max(1 - start, 0.02)
    reading_variance = float(errors[-1, -1])
    errors += (OFFSET_SD**2 + start**2) * np.outer(way_left, way_left)

    worn = np.maximum(np.maximum.accumulate(consumed) - start, 0) + 0.02 * share_of_age
    bridge = np.minimum.outer(worn, worn) - np.outer(worn, worn) / (worn[-1] + max(1 - float(consumed[-1]), 0.02))
    whiten = np.linalg.inv(np.linalg.cholesky(errors + np.append(WANDERS, 0)[:, None, None] ** 2 * bridge))
    log_scale = np.log(np.diagonal(whiten, axis1=1, axis2=2)).sum(axis=1)

    # A shape's misfit is a quadratic form in its mix of components, so no curve has to be drawn.
    readings = np.broadcast_to(consumed[:, None], (len(_TELLING), len(consumed), 1))
    terms = whiten[:-1, None] @ np.concatenate([components(np.outer(_TELLING, share_of_age)), readings], axis=-1)
    products = (terms.swapaxes(-1, -2) @ terms)[..., _ROWS, _COLUMNS].reshape(-1, len(_ROWS))
    misfit = (_TERM_PRODUCTS @ products.T).astype(np.float32).reshape(*MIXES.shape[:-1], len(WANDERS), -1)

    wearing = _log_student(np.abs(misfit, out=misfit), len(consumed))
    wearing += log_scale[:-1, None].astype(np.float32)
    wearing += _log_level_fit(float(consumed[-1]), start, reading_variance)
    sound = float(log_scale[-1] + _log_student(np.sum((whiten[-1:] @ consumed) ** 2, axis=1), len(consumed))[0])
    best = float(wearing.max())
    wearing -= best
    np.exp(np.maximum(wearing, -50, out=wearing), out=wearing)
    return Likelihood(wearing, math.exp(min(sound - best, 50)))


def _log_level_fit(latest: float, start: float, variance: float) -> Floats:
    """Return how well each shape, at each share of life, gives the wear so far: 0 at best.

    Without this, wander alone could stand for all the wear of a part that had used none of its life.
    """
    floor = 3 * math.sqrt(variance) + 0.01
    worn = max(latest - start, 0) / max(1 - start, 0.02)
    return -((np.log((_LEVELS + floor) / (worn + floor)) / LEVEL_SD) ** 2) / 2


def _grouped(history: History) -> tuple[Floats, Floats, Floats]:
    """Return each group of readings' mean share of the age, its mean δ, and how many it holds."""
    from_end = np.ceil(len(history) * np.linspace(1, 0, MAX_GROUPS, endpoint=False) ** 1.7).astype(int)
    starts = np.arange(len(history)) if len(history) <= MAX_GROUPS else np.unique(len(history) - from_end)
    counts = np.diff(starts, append=len(history)).astype(float)
    time, consumed = (np.add.reduceat(column, starts) / counts for column in (history.time, history.consumed))
    return time / history.time[-1], consumed.clip(-3, 3), counts


def _log_student(misfit: Floats, dimensions: int) -> Floats:
    """Return the logarithm of the multivariate Student density, up to a constant. It is written over `misfit`."""
    misfit += MISFIT_DOF
    np.log(misfit, out=misfit)
    misfit *= -(MISFIT_DOF + dimensions) / 2
    return misfit
