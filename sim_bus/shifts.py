"""The vehicle's life as a run of shifts, each from one start of the engine to its stop, and the truth about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sim_bus.route import DAY, Floats, Route, drive
from sim_bus.scenario import BREAK_SECONDS, Part, Scenario

CRITICAL_ROAD_WEAR = 0.0035 / 0.001375  # how much faster dampers wear there, by one depot's figures
WARM_CELSIUS = 85
COOLING_SECONDS = 7200


@dataclass(frozen=True, slots=True)
class Shift:
    """One run of the engine, from its start to its stop.

    The arrays hold totals since the scenario began: at the start of each second, and at the end of the last.
    """

    number: int
    began: float  # when the engine caught
    engine_celsius: float  # at that moment
    route: Route
    hours: Floats
    km: Floats
    cylinder: Floats  # δ, as are the next two
    dampers: Floats
    mount: Floats


@dataclass(frozen=True, slots=True)
class Truth:
    """A scenario's true usage and wear, to check the agent's answers against."""

    hours: float  # with the engine running
    km: float
    starts: int
    moving_hours_by_road: dict[str, float]
    km_by_road: dict[str, float]
    consumed: dict[str, float]  # δ of the cylinder, the dampers and the mount


def shifts(scenario: Scenario) -> Iterator[Shift]:
    total_seconds, shift_seconds = round(scenario.hours * 3600), round(scenario.shift_hours * 3600)
    last: Shift | None = None
    for number in range(math.ceil(total_seconds / shift_seconds)):
        day, turn = divmod(number, scenario.shifts_per_day)
        began = scenario.start + day * DAY + turn * (shift_seconds + BREAK_SECONDS)
        seconds = min(shift_seconds, total_seconds - number * shift_seconds)
        route = drive(began, seconds, scenario.critical_share, np.random.default_rng([scenario.seed, number]))

        moving = (route.speed_kmh > 0).astype(float)
        shaking = moving * np.where(route.critical, CRITICAL_ROAD_WEAR, 1)
        rested = began - last.began - len(last.route) if last else math.inf
        ambient = float(route.ambient[0])
        last = Shift(
            number=number,
            began=began,
            engine_celsius=ambient + (WARM_CELSIUS - ambient) * math.exp(-rested / COOLING_SECONDS),
            route=route,
            hours=(number * shift_seconds + np.arange(seconds + 1)) / 3600,
            km=_running_total(route.speed_kmh, last.km if last else None),
            cylinder=_cumulative_wear(
                scenario.cylinder, np.full(seconds, scenario.wear_speed), last.cylinder if last else None
            ),
            dampers=_cumulative_wear(scenario.dampers, shaking * scenario.wear_speed, last.dampers if last else None),
            mount=_cumulative_wear(scenario.mount, moving * scenario.wear_speed, last.mount if last else None),
        )
        yield last


def _running_total(per_hour: Floats, before: Floats | None, first: float = 0.0) -> Floats:
    return np.cumsum(np.concatenate([[first] if before is None else before[-1:], per_hour / 3600]))


def _cumulative_wear(part: Part, pace: Floats, before: Floats | None) -> Floats:
    return _running_total(pace / part.life_hours, before, part.consumed)


def truth(scenario: Scenario, at: float = math.inf) -> Truth:
    """Return what had really happened by the time `at`, in seconds since 1970; by default, in the whole scenario."""
    hours, km = {"average": 0.0, "critical": 0.0}, {"average": 0.0, "critical": 0.0}
    parts = {"cylinder": scenario.cylinder, "dampers": scenario.dampers, "mount": scenario.mount}
    consumed = {name: part.consumed for name, part in parts.items()}
    running_hours, starts = 0.0, 0
    for shift in shifts(scenario):
        if shift.began > at:
            break
        end = int(min(len(shift.route), at - shift.began))
        speed, critical = shift.route.speed_kmh[:end], shift.route.critical[:end]
        for road, on_it in ("average", ~critical), ("critical", critical):
            hours[road] += int(np.count_nonzero(speed[on_it])) / 3600
            km[road] += float(speed[on_it].sum()) / 3600
        consumed = {name: float(getattr(shift, name)[end]) for name in parts}
        running_hours, starts = float(shift.hours[end]), starts + 1
    return Truth(running_hours, sum(km.values()), starts, hours, km, consumed)
