"""How well each method foretells the lives in tables of readings and in made-up fleets, and whether risks come true.

Each unit that reached the limit is cut short and forecast: alone, and with all the other units as its fleet. Given
several tables, the prior over the shapes of wear is fitted anew for each set, to all the other sets.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.fit_shapes import sources_left_out
from benchmarks.wear_sets import MADE_UP, parse_sets
from wearwatch.reliability.forecast import TRENDS, Fleet, Forecast, History, Source, forecast

CUT_RANGE = (0.2, 0.9)  # shares of the true life, between which a unit is cut
CUTS_PER_UNIT = 4
MIN_CASES, MAX_TRIED_UNITS = 200, 50
MAX_TIME_STRETCH = 2.0  # of a unit's clock, either way, since test rigs are more alike than routes are
MAX_ERROR = 2.0  # lives; what no answer, or a wilder one, counts as
HORIZONS = (0.1, 0.2, 0.4, 0.8, 1.6)  # of a risk, in the unit's age so far
RISK_BANDS = (0, 0.01, 0.03, 0.1, 0.3, 0.7, 0.9, 1)
WITH_FLEET, ALONE = "auto, with the fleet", "auto, alone"

Risks = dict[str, list[tuple[float, bool]]]  # by method: each stated risk, and whether it came true


def cases(units: Sequence[History], rng: np.random.Generator) -> Iterator[tuple[History, Fleet, float]]:
    """Yield a unit's first readings, a fleet that has never seen that unit, and its true life."""
    failed = [index for index, unit in enumerate(units) if unit.from_new().life()]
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


def score_forecast(ahead: Forecast, left: float, life: float) -> tuple[float, bool, bool, float]:
    """Return the error, whether the interval held the truth, whether the truth came before it, and its width."""
    times = ahead.remaining, *(ahead.interval or (None, None))
    median, low, high = (math.inf if time is None else time for time in times)
    width = (high - low) / life if high < math.inf else MAX_ERROR
    return min(abs(median - left) / life, MAX_ERROR), low <= left <= high, left < low, min(width, MAX_ERROR)


def print_scores(title: str, units: Sequence[History], source: Source, seed: int, risks: Risks) -> None:
    """Print each method's scores on one set, and add the risks that `auto` stated to `risks`."""
    found = defaultdict(list)
    for seen, fleet, life in cases(units, np.random.default_rng(seed)):
        age = float(seen.time[-1])
        answers = {WITH_FLEET: forecast(seen, fleet=fleet, source=source), ALONE: forecast(seen, source=source)}
        for method, ahead in answers.items():
            risks[method] += [(ahead.risk(ages * age) or 0.0, life - age <= ages * age) for ages in HORIZONS]
        answers |= {trend: forecast(seen, trend=trend) for trend in TRENDS if trend != "auto"}
        for method, ahead in answers.items():
            found[method].append(score_forecast(ahead, life - age, life))
    failed = sum(bool(unit.from_new().life()) for unit in units)
    print(f"{title}: {len(units)} units, of which {failed} reach the limit; {len(found.get(ALONE, ()))} forecasts")
    print(f"  {'% of true life':22}{'Error':>7}{'Inside':>8}{'Before':>8}{'Width':>7}")
    for method, rows in found.items():
        error, inside, before, width = 100 * np.mean(rows, axis=0)
        print(f"  {method:22}{error:7.1f}{inside:6.0f} %{before:6.0f} %{width:7.0f}", flush=True)


def print_calibration(title: str, risks: Risks) -> None:
    """Print the mean stated risk in each band, beside the share of those cases that did reach the limit."""
    for method, pairs in risks.items():
        stated, came_true = np.array(pairs).T
        bands = np.digitize(stated, RISK_BANDS[1:-1])
        print(f"{title}, {method}\n  {'Risk':14}{'Cases':>7}{'Stated':>9}{'Observed':>10}")
        for band in np.unique(bands):
            within = bands == band
            name = f"{RISK_BANDS[band]:.0%} to {RISK_BANDS[band + 1]:.0%}"
            print(f"  {name:14}{within.sum():7}{stated[within].mean():9.1%}{came_true[within].mean():10.1%}")


def main() -> None:
    sets, seed = parse_sets(argparse.ArgumentParser(prog="python -m benchmarks.forecasts", description=__doc__))
    sources = sources_left_out(sets, seed)
    tables, made_up = defaultdict(list), defaultdict(list)
    for name, units in sets.items():
        print_scores(name, units, sources[name], seed, made_up if name.startswith(MADE_UP) else tables)
    print_calibration("The tables", tables)
    print_calibration("The made-up sets", made_up)


if __name__ == "__main__":
    main()
