"""Made-up wear curves whose lives are known, to try forecasts on. The shapes are invented, and fitted to nothing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MEDIAN_LIFE = 1000.0
LIFE_SPREAD = 0.35  # of the logarithm
READING_EVERY = 40.0
STEPS = np.linspace(0, 1.5, 301)  # shares of a life

# δ at each of STEPS, up to a factor. Each unit draws a shape of its own.
SHAPES: dict[str, Callable[[np.random.Generator], Floats]] = {
    "steady": lambda rng: STEPS,
    "speeding up": lambda rng: np.expm1(rng.uniform(2, 4) * STEPS),
    "running in": lambda rng: STEPS - rng.uniform(0.3, 0.7) * np.expm1(-12 * STEPS),
    "late knee": lambda rng: STEPS + 12 * np.maximum(STEPS - rng.uniform(0.55, 0.8), 0) ** 2,
    "in jumps": lambda rng: np.cumsum(np.where(STEPS > 0, rng.gamma(0.1, size=len(STEPS)), 0.0)),
}


class Curve(NamedTuple):
    time: Floats
    consumed: Floats  # as read, with the gauge's noise
    life: float  # when the true δ reaches 1


def wear_curves(shape: str, count: int, seed: int, noise: float = 0.02) -> list[Curve]:
    """Return the curves of `count` units, each read from new until a little past its limit."""
    rng, curves = np.random.default_rng(seed), []
    for life in MEDIAN_LIFE * rng.lognormal(0, LIFE_SPREAD, count):
        wear = SHAPES[shape](rng)
        time = np.arange(0, 1.15 * life + READING_EVERY, READING_EVERY, dtype=np.float64)
        true = np.interp(time / life, STEPS, wear / np.interp(1, STEPS, wear))
        curves.append(Curve(time, true + rng.normal(0, noise, len(time)), float(life)))
    return curves
