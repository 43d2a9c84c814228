"""A shift on a city route, second by second: stops, roads, passengers and weather."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

DAY = 86_400
YEAR = 365.25 * DAY
EMPTY_KG, FULL_KG = 11_000, 18_000
STOPS_ON_A_LINE = 20
LAYOVER_SECONDS = 240  # at each end of the line
KMH_PER_SECOND = 3.6  # pulling away and braking

# ISO 8608's displacement spectrum at 0.1 cycles a metre, in m³. These are in its classes B and D.
AVERAGE_ROAD, CRITICAL_ROAD = 75e-6, 760e-6


@dataclass(frozen=True, slots=True)
class Route:
    """One shift's driving. The first two fields are by hop, and the rest by second.

    A hop runs from one stop to the next, and includes the wait there.
    """

    departure: Ints  # seconds into the shift
    mass_kg: Floats
    hop: Ints
    speed_kmh: Floats
    critical: Bools
    unevenness: Floats  # of the road, in the unit of AVERAGE_ROAD
    ambient: Floats  # °C

    def __len__(self) -> int:
        return len(self.hop)


def drive(began: float, seconds: int, critical_share: float, random: np.random.Generator) -> Route:
    """Return a random route of this many seconds."""
    second = np.arange(seconds)
    critical, unevenness = _roads(seconds, critical_share, random)

    max_hops = seconds // 40 + 1
    driving = random.integers(45, 120, max_hops)
    waiting = random.integers(12, 35, max_hops)
    waiting[STOPS_ON_A_LINE::STOPS_ON_A_LINE] += LAYOVER_SECONDS
    driving[0] = 0  # the shift begins with a wait at the depot
    departure = np.cumsum(driving + waiting) - (driving + waiting)
    hops = int(np.searchsorted(departure, seconds))
    departure = departure[:hops]
    driving = np.minimum(driving[:hops], seconds - 1 - departure)  # and ends at rest
    cruise_kmh = random.uniform(30, 55, hops) * np.where(critical[departure], 0.85, 1)

    hop = np.repeat(np.arange(hops), np.diff(departure, append=seconds))
    since = second - departure[hop]
    speed_kmh = np.clip(KMH_PER_SECOND * np.minimum(since, driving[hop] - since), 0, cruise_kmh[hop])
    ambient = _weather(began + second[::600].astype(float), random)[second // 600]
    return Route(departure, _masses(began + departure, random), hop, speed_kmh, critical, unevenness, ambient)


def _roads(seconds: int, critical_share: float, random: np.random.Generator) -> tuple[Bools, Floats]:
    """Return whether the road is critical at each second, and its unevenness.

    It comes in stretches of 3 to 10 minutes, no two equally rough.
    """
    share = random.binomial(8, critical_share) / 8
    lengths = random.integers(180, 600, seconds // 180 + 1)
    critical = random.random(len(lengths)) < share
    unevenness = np.where(critical, CRITICAL_ROAD, AVERAGE_ROAD) * random.lognormal(0, 0.2, len(lengths))
    return np.repeat(critical, lengths)[:seconds], np.repeat(unevenness, lengths)[:seconds]


def _masses(times: Floats, random: np.random.Generator) -> Floats:
    """Return the bus's mass on each hop.

    It is fullest in the middle of the line and in the rush hours, and some days are busier than others.
    """
    hour = times % DAY / 3600
    rush = np.exp(-(((hour - 7.5) / 1.5) ** 2)) + np.exp(-(((hour - 17) / 2) ** 2))
    along_the_line = np.sin(np.pi * np.arange(len(times)) / STOPS_ON_A_LINE) ** 2
    fullness = random.uniform(0.5, 1.5) * (0.6 + 0.6 * rush) * along_the_line + random.normal(0.05, 0.08, len(times))
    masses: Floats = EMPTY_KG + (FULL_KG - EMPTY_KG) * np.clip(fullness, 0, 1)
    return masses


def _weather(times: Floats, random: np.random.Generator) -> Floats:
    """Return the air's °C at each time, in a continental climate: coldest in mid-January and before dawn."""
    season = np.cos(2 * np.pi * (times - 15 * DAY) / YEAR)
    time_of_day = np.cos(2 * np.pi * (times - 4 * 3600) / DAY)
    ambient: Floats = 9 - 16 * season - 5 * time_of_day + random.normal(0, 4)
    return ambient
