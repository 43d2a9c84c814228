"""Repairs and spares: how often a part is replaced when each failure begins another life.

With Fₖ the distribution of the k-th failure, the count N has P(N ≥ k) = Fₖ, its mean is Ω = ΣFₖ, and the flow is Ω′.

    renewal(first, later, hours).count.times(vehicles).covered_by(0.95)    # spares for like vehicles
    counts.total(renewal(...).count for ... in fleet).covered_by(0.95)     # each vehicle from its own age
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import Floats
from wearwatch.errors import InputError
from wearwatch.reliability.counts import ZERO, Count, from_tail_probabilities, poisson
from wearwatch.reliability.lifetimes import Lifetime

MAX_LIVES = 10_000  # of one part on one vehicle, unless the count is Poisson
_MAX_CELLS = 2**17
_GAUSS_POINTS = np.array([-1, 1]) / math.sqrt(12)  # where to sample a cell of width 1 for its mean


@dataclass(frozen=True)
class Renewal:
    """The outcome of a renewal process over a span of time."""

    count: Count  # of replacements on one vehicle
    flow: float  # failures per hour at the end


def renewal(first: Lifetime, later: Lifetime, hours: float) -> Renewal:
    """Return the count of replacements within `hours`, and the failure flow at the end.

    `first` is the part now fitted, which may be of any age. Every life after it is a `later`.
    """
    if hours == 0 or first.pace < 1e-100:  # nothing wears, or too slowly for the sums below to fit in a float
        return Renewal(ZERO, 0.0)
    if is_poisson(first, later):
        return Renewal(poisson(hours / later.mean_hours), 1 / later.mean_hours)
    if max(hours / later.mean_hours, (_sd_hours(later) / later.mean_hours) ** 2) > MAX_LIVES:
        raise InputError(f"over {MAX_LIVES:,} replacements on one vehicle are too many to count")
    if all(life.law.normal_variation and life.law.count == 1 and life.age == 0 for life in (first, later)):
        return _normal_renewal(first, later, hours)
    return _by_convolution(first, later, hours)


def is_poisson(first: Lifetime, later: Lifetime) -> bool:
    """Return whether failures come at one constant rate throughout."""
    return not first.law.ages and not later.law.ages and first.mean_hours == later.mean_hours


def _normal_renewal(first: Lifetime, later: Lifetime, hours: float) -> Renewal:
    """Return the renewal of new parts with normal lives, in closed form.

    A sum of normal lives is normal: their means add, and so do their variances.
    """
    at_least: list[float] = []
    flow, z = 0.0, math.inf
    mean, variance = first.mean_hours, _sd_hours(first) ** 2
    while z > -8:
        previous, z = z, (hours - mean) / math.sqrt(variance)
        if z < previous:
            density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi * variance)
        z = min(z, previous)  # the law allows lives below zero, but no failure may come before the one it follows
        at_least.append(math.erfc(-z / math.sqrt(2)) / 2)
        flow += density
        mean, variance = mean + later.mean_hours, variance + _sd_hours(later) ** 2
    return Renewal(from_tail_probabilities(np.array(at_least)), flow)


def _by_convolution(first: Lifetime, later: Lifetime, hours: float) -> Renewal:
    """Return the renewal of any lives, by numerical convolution.

    Lives are put on an even grid of times, where adding one more is a product of Fourier transforms.
    """
    span_in_sds = hours / min(_sd_hours(later), later.mean_hours)
    cells = min(2 ** math.ceil(math.log2(max(128, 150 * math.sqrt(span_in_sds), 10 * span_in_sds))), _MAX_CELLS)
    step, size = hours / cells, 4 * cells
    # A transform wraps late times round to the start. Damping them first makes what wraps negligible.
    damping = np.exp(-7 * np.arange(cells + 1) / cells)
    failure, life = (np.fft.rfft(_discretise(lifetime, step, cells) * damping, size) for lifetime in (first, later))

    def transformed_weights(weights: Floats) -> NDArray[np.complex128]:
        """Return what to multiply a transform by, and sum, for the weighted sum of its probabilities."""
        terms = np.fft.rfft(weights / damping, size).conj() / size
        terms[1:-1] *= 2
        return terms

    grid = np.arange(cells + 1)
    first_hazard, just_before, just_after = first.hazards(hours * np.array([1, 1 - 1e-4, 1 + 1e-4])).tolist()
    flow = math.exp(-first_hazard) * (just_after - just_before) / (2e-4 * hours)
    flow += float((transformed_weights(np.where(grid == cells, 1.0, 0.0)) @ (failure * life / (1 - life))).real) / step

    at_least = [-math.expm1(-first_hazard)]
    # The last point stands for times on both sides of it.
    terms = failure * transformed_weights(np.where(grid == cells, 0.5, 1.0))
    while at_least[-1] > 1e-11:
        terms = terms * life
        at_least.append(float(terms.sum().real))
        if len(at_least) % 8 == 0:  # a sum of many lives is smooth, so its high frequencies can go
            significant = np.abs(terms) > 1e-17
            terms, life = terms[significant], life[significant]
    return Renewal(from_tail_probabilities(np.array(at_least)), max(flow, 0.0))


def _discretise(lifetime: Lifetime, step: float, cells: int) -> Floats:
    """Return the probability of failing at each point of the grid.

    A failure between two points is shared between them so as to keep the mean.
    """
    middles = np.arange(cells + 1) + 0.5
    reliability: Floats = np.exp(-lifetime.hazards(step * (middles[:, None] + _GAUSS_POINTS))).mean(axis=1)
    # Much can happen within the first cell, to a part that is worn out or prone to fail young: cut it ever finer.
    widths = 0.2 * 0.8 ** np.arange(80)
    reliability[0] = np.exp(-lifetime.hazards(step * widths[:, None] * (4.5 + _GAUSS_POINTS))).mean(axis=1) @ widths
    return np.diff(1 - reliability, prepend=0.0)


def _sd_hours(lifetime: Lifetime) -> float:
    """Return the standard deviation of a whole life.

    For a group of normal lives it is one element's, which is a little too large.
    """
    if lifetime.law.normal_variation is not None:
        return lifetime.law.normal_variation / lifetime.pace
    shape = lifetime.law.weibull_shape or 1.0
    return lifetime.mean_hours * math.sqrt(math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 - 1)
