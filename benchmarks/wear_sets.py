"""The sets of wear curves that forecasts are fitted to and scored on: tables that are given, and made-up ones."""

import argparse
import math
from pathlib import Path

import numpy as np

from sim_bus.curves import SHAPES, wear_curves
from wearwatch.errors import InputError
from wearwatch.reliability.forecast import History
from wearwatch.sources.readings_table import read_readings

MADE_UP = "Made up: "
UNITS = 20
LIKE_LIVES_SPREAD = 0.05  # of the logarithm

WearSets = dict[str, list[History]]


def made_up_sets(seed: int) -> WearSets:
    """Return a fleet for each of the simulator's shapes, and three on which a fixed interval is hard to beat."""
    rng = np.random.default_rng(seed)
    sets = {
        shape: [History(curve.time, curve.consumed) for curve in wear_curves(shape, UNITS, seed)] for shape in SHAPES
    }
    sets["like lives, noisy"] = [
        History(curve.time / curve.life * 1000 * rng.lognormal(0, LIKE_LIVES_SPREAD), curve.consumed)
        for curve in wear_curves("steady", UNITS, seed, noise=0.1)
    ]
    sets["sudden end"] = [_sudden_end(rng, 0.25) for _ in range(UNITS)]
    sets["sudden end, like lives"] = [_sudden_end(rng, LIKE_LIVES_SPREAD) for _ in range(UNITS)]
    return {MADE_UP + name: units for name, units in sets.items()}


def _sudden_end(rng: np.random.Generator, life_spread: float) -> History:
    """Return a unit that wears slowly, at a pace that says little of its life, until the last few per cent of it."""
    life = 1000 * rng.lognormal(0, life_spread)
    time = np.arange(0, 1.1 * life, 20.0)
    knee, worn = rng.uniform(0.92, 0.98), rng.uniform(0.1, 0.45)
    true = np.interp(time / life, (0, knee, 1, 1.1), (0, worn, 1, 3))
    return History(time, true + rng.normal(0, 0.01, len(time)))


def parse_sets(parser: argparse.ArgumentParser) -> tuple[WearSets, int]:
    """Return the sets that the command line names, then the made-up ones, and the seed."""
    parser.add_argument(
        "--table",
        nargs=3,
        action="append",
        default=[],
        metavar=("READINGS.csv", "NEW", "LIMIT"),
        help="a table of readings, and what a new and a worn-out part read; may be repeated",
    )
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    try:
        tables = {Path(path).stem: _read_set(Path(path), float(new), float(limit)) for path, new, limit in given.table}
    except (InputError, ValueError) as error:
        parser.error(str(error))
    return tables | made_up_sets(given.seed), given.seed


def _read_set(path: Path, new: float, limit: float) -> list[History]:
    if not 0 < abs(limit - new) < math.inf:
        raise InputError(f"{path}: NEW and LIMIT must be two different numbers")
    units = [unit for unit in read_readings(path).histories(new, limit).values() if len(unit)]
    lives = [(unit, life) for unit in units if (life := unit.from_new().life())]
    if sum(bool(unit.time[unit.time < life].any()) for unit, life in lives) < 2:
        raise InputError(f"{path}: fewer than two units are read on their way to the limit and reach it")
    return units
