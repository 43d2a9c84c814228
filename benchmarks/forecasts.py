"""How well each method foretells the lives in a `unit,time,value` table, or in made-up fleets if none is given.

Each unit that reached the limit is cut short and forecast, with all the other units as its fleet.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sim_bus.curves import SHAPES, wear_curves
from wearwatch.errors import InputError
from wearwatch.reliability.forecast import TRENDS, Fleet, Forecast, History, forecast
from wearwatch.sources.readings_csv import read_readings

CUT_RANGE = (0.2, 0.9)  # shares of the true life, between which a unit is cut
CUTS_PER_UNIT = 4
MIN_CASES, MAX_TRIED_UNITS = 400, 100
MAX_TIME_STRETCH = (
    2.0  # a unit's clock runs up to this much faster or slower, since test rigs are more alike than routes are
)
MAX_ERROR = 2.0  # lives; what no answer, or a wilder one, counts as
SYNTHETIC_UNITS = 20


def cases(units: Sequence[History], rng: np.random.Generator) -> Iterator[tuple[History, Fleet, float]]:
    """Yield a unit's first readings, a fleet that has never seen that unit, and its true life."""
    failed = [index for index, unit in enumerate(units) if unit.from_new().life()]
    if not failed:
        raise InputError("no unit reaches the limit, so there is no true life to score against; check --limit")
    for _ in range(math.ceil(MIN_CASES / CUTS_PER_UNIT / len(failed))):
        stretched = [History(unit.time * MAX_TIME_STRETCH ** rng.uniform(-1, 1), unit.consumed) for unit in units]
        for index in rng.permutation(failed)[:MAX_TRIED_UNITS]:
            unit, fleet = stretched[index], Fleet(stretched[:index] + stretched[index + 1 :])
            life = unit.from_new().life()
            edges = np.linspace(*CUT_RANGE, CUTS_PER_UNIT + 1)
            for share in rng.uniform(edges[:-1], edges[1:]):
                seen = unit[unit.time <= share * life]
                if seen.time.any():
                    yield seen, fleet, life


def score_forecast(ahead: Forecast, left: float, life: float) -> tuple[float, bool, float, bool]:
    """Return the error, whether the interval held the truth, its width, and whether there was a date at all."""
    times = ahead.remaining, *(ahead.interval or (None, None))
    median, low, high = (math.inf if time is None else time for time in times)
    width = (high - low) / life if high < math.inf else MAX_ERROR
    return min(abs(median - left) / life, MAX_ERROR), low <= left <= high, min(width, MAX_ERROR), median < math.inf


def print_scores(title: str, units: Sequence[History], seed: int) -> None:
    found = defaultdict(list)
    for seen, fleet, life in cases(units, np.random.default_rng(seed)):
        answers = {"auto, with the fleet": forecast(seen, fleet=fleet)}
        answers |= {"auto, alone" if trend == "auto" else trend: forecast(seen, trend=trend) for trend in TRENDS}
        for method, ahead in answers.items():
            found[method].append(score_forecast(ahead, life - seen.time[-1], life))
    if not found:
        raise InputError(f"no unit has a reading between its fitting and {CUT_RANGE[1]:.0%} of its life")
    failed = sum(bool(unit.from_new().life()) for unit in units)
    print(f"{title}: {len(units)} units, of which {failed} reach the limit; {len(found['linear'])} forecasts")
    print(f"  {'% of true life':22}{'Error':>7}{'Inside':>8}{'Width':>7}{'Dated':>7}")
    for method, rows in found.items():
        error, inside, width, dated = 100 * np.mean(rows, axis=0)
        print(f"  {method:22}{error:7.1f}{inside:6.0f} %{width:7.0f}{dated:5.0f} %", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.forecasts", description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, metavar="READINGS.csv")
    parser.add_argument("--new", type=float, help="what a new part reads")
    parser.add_argument("--limit", type=float, help="what a worn-out part reads")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.path is None:
        for shape in SHAPES:
            curves = wear_curves(shape, SYNTHETIC_UNITS, given.seed)
            print_scores(f"Made up, {shape}", [History(curve.time, curve.consumed) for curve in curves], given.seed)
        return
    if given.new is None or given.limit is None or not 0 < abs(given.limit - given.new) < math.inf:
        parser.error("a table needs --new and --limit, two different numbers")
    try:
        units = read_readings(given.path).histories(given.new, given.limit)
        print_scores(given.path.name, [unit for unit in units.values() if len(unit)], given.seed)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
