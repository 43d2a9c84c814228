"""The shapes that wear takes over a life, and how common each is.

A shape is δ against the share of life used, from (0, 0) to (1, 1). It is the sum of a run-in, steady wear and a bend.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats

RUN_IN_RATES = np.array([12, 3])  # a quick run-in and a slow one, by their e-folds in a life
RUN_INS = np.array([[0, 0], [0.2, 0], [0.55, 0], [0, 0.45], [0, 0.85]])  # the share of the way that each of them takes
BEND_SHARES = np.array([0, 0.15, 0.35, 0.6, 0.85, 1])  # of the way that the run-in leaves
GROWTH_RATES = np.array([2.5, 4.5, 7])  # the bends that are exponential, by their e-folds in a life
KNEES = np.array([0.3, 0.55, 0.75, 0.9])  # the bends that set in at once, by the share of life at which they do
WANDERS = np.array([0.025, 0.06, 0.15, 0.35])  # how far a unit strays from its shape: twice the deviation at δ = 0.5


class ShapePrior(NamedTuple):
    """The probability of each run-in, share of bend, kind of bend and wander. They are taken to be independent."""

    run_in: tuple[float, ...]
    bend_share: tuple[float, ...]
    bend: tuple[float, ...]  # GROWTH_RATES, then KNEES
    wander: tuple[float, ...]

    def table(self) -> Floats:
        """Return the probability of every combination, with an axis for each field."""
        table = np.einsum("r,s,b,w->rsbw", *self)
        return np.asarray(table / table.sum())


# `python -m benchmarks.fit_shapes` fits these. docs/forecasts.md says on what.
PRIOR = ShapePrior(
    run_in=(0.85, 0.059, 0.052, 0.029, 0.009),
    bend_share=(0.171, 0.221, 0.128, 0.107, 0.311, 0.063),
    bend=(0.041, 0.324, 0.064, 0.181, 0.158, 0.06, 0.171),
    wander=(0.022, 0.393, 0.396, 0.189),
)


def components(used: Floats) -> Floats:
    """Return steady wear, each run-in and each bend at these shares of life, along a new last axis."""
    used = used[..., None]
    run_ins = np.expm1(-RUN_IN_RATES * used) / np.expm1(-RUN_IN_RATES)
    growths = np.expm1(GROWTH_RATES * used) / np.expm1(GROWTH_RATES)
    past_knee = np.maximum(used - KNEES, 0) / (1 - KNEES)
    return np.concatenate([used, run_ins, growths, past_knee * np.sqrt(past_knee)], axis=-1)


def _mixes() -> Floats:
    """Return how much of each of `components` every shape holds, by run-in, share of bend and kind of bend."""
    bends = len(GROWTH_RATES) + len(KNEES)
    mixes = np.zeros((len(RUN_INS), len(BEND_SHARES), bends, 3 + bends))
    bent = np.outer(1 - RUN_INS.sum(axis=1), BEND_SHARES)
    mixes[..., 1:3] = RUN_INS[:, None, None]
    mixes[..., 3:] = bent[..., None, None] * np.eye(bends)
    mixes[..., 0] = 1 - mixes.sum(axis=-1)
    return mixes


MIXES = _mixes()
