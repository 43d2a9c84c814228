"""Fit the prior over the shapes of wear, and print it as `reliability/forecast/shapes.py` holds it.

Units that reached their limit are cut short anywhere in their life. The prior is the one under which the forecasts
from those cuts give the true lives the highest probability.
"""

import argparse
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.wear_sets import MADE_UP, WearSets, parse_sets
from wearwatch.blocks import Floats
from wearwatch.reliability.forecast import TABLE, History, Source
from wearwatch.reliability.forecast.shape_likelihood import LOG_LEFT, likelihood, widened
from wearwatch.reliability.forecast.shapes import PRIOR, ShapePrior
from wearwatch.reliability.forecast.single_unit import ANY_MOMENT, BLUR_SD

CUTS = 120  # of each set
MADE_UP_WEIGHT = 0.2  # of a made-up set, beside a real one
EVEN_SHARE = 0.02  # how hard each probability is pulled towards an even one, so that no shape is ruled out
ROUNDS = 200
MIN_TABLES = 5


class Evidence(NamedTuple):
    """For each cut and each shape, the probability of the readings: alone, and together with the true life."""

    readings: Floats
    with_life: Floats


def cuts(units: Sequence[History], shares: Floats) -> Iterator[tuple[History, float]]:
    """Yield failed units in turn, each cut at one of these shares of its life, with the time that it had left."""
    failed = [(unit, life) for unit in units if (life := unit.from_new().life())]
    for index, share in enumerate(shares):
        unit, life = failed[index % len(failed)]
        seen = unit[unit.time <= share * life]
        if np.count_nonzero(seen.time) >= 2:
            yield seen, life - float(seen.time[-1])


def evidence(units: Sequence[History], seed: int) -> Evidence:
    readings, with_life = [], []
    for seen, left in cuts(units, np.random.default_rng(seed).uniform(0.05, 0.97, CUTS)):
        found = widened(likelihood(seen.from_new().without_spikes().as_read(), TABLE.drift).wearing)
        near_truth = np.exp(-(((LOG_LEFT - np.log(left / seen.time[-1])) / BLUR_SD) ** 2) / 2)
        readings.append(found @ ANY_MOMENT)
        with_life.append(found @ (ANY_MOMENT * near_truth))
    return Evidence(np.array(readings), np.array(with_life))


def fit(evidence_by_set: dict[str, Evidence]) -> ShapePrior:
    """Return the best prior for these sets.

    Each round raises the probability of whatever is more likely once the true lives are known than it was before.
    """
    weights = [
        np.full(len(each.readings), (MADE_UP_WEIGHT if name.startswith(MADE_UP) else 1) / max(len(each.readings), 1))
        for name, each in evidence_by_set.items()
    ]
    weight = np.concatenate(weights) / np.concatenate(weights).sum()
    both = [np.concatenate(arrays) for arrays in zip(*evidence_by_set.values(), strict=True)]
    factors = [np.full(len(factor), 1 / len(factor)) for factor in PRIOR]
    for _ in range(ROUNDS):
        table = ShapePrior(*map(tuple, factors)).table()
        before, after = (table * np.tensordot(weight / np.tensordot(each, table, 4), each, 1) for each in both)
        for axis, factor in enumerate(factors):
            others = tuple(other for other in range(4) if other != axis)
            gain = after.sum(others) + EVEN_SHARE / len(factor)
            factor *= gain / (before.sum(others) + EVEN_SHARE * factor)
            factor /= factor.sum()
    return ShapePrior(*(tuple(factor.round(3).tolist()) for factor in factors))


def sources_left_out(sets: WearSets, seed: int) -> dict[str, Source]:
    """Return for each set a source whose prior is fitted to all the others.

    With fewer than MIN_TABLES tables that would be mostly a fit to made-up sets, so the shipped prior is used.
    """
    if sum(not name.startswith(MADE_UP) for name in sets) < MIN_TABLES:
        return dict.fromkeys(sets, TABLE)
    found = {name: evidence(units, seed) for name, units in sets.items()}
    others = {name: {other: each for other, each in found.items() if other != name} for name in sets}
    return {name: TABLE._replace(shapes=fit(others[name])) for name in sets}


def main() -> None:
    sets, seed = parse_sets(argparse.ArgumentParser(prog="python -m benchmarks.fit_shapes", description=__doc__))
    print(fit({name: evidence(units, seed) for name, units in sets.items()}))


if __name__ == "__main__":
    main()
