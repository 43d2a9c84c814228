"""A sensor node that only samples, and leaves the signal processing to the agent."""

import numpy as np

from sim_bus import suspension
from sim_bus.encoding import NODE, Chunk, encode
from sim_bus.route import Floats
from sim_bus.scenario import CrankingSignal
from sim_bus.shifts import Shift
from sim_bus.starter import Start

GRAVITY = 9.81
ACCELERATION_NOISE = 0.03  # m/s²
CRANKING_NOISE = {"starter_current": 3.0, "battery_voltage": 0.015, "engine_speed": 0.8}
JITTER_SECONDS = 0.0005  # the wait for a free bus


def running(shift: Shift, first: int, end: int, random: np.random.Generator) -> list[Chunk]:
    """Return the accelerometer's frames between two departures, given in seconds into the shift."""
    route = shift.route
    departures = route.departure[(route.departure >= first) & (route.departure < end)]
    hops: list[Floats] = []
    for left, leaves_next in zip(departures, [*departures[1:], end], strict=True):
        spectrum = suspension.road_spectrum(route.unevenness[left:leaves_next], route.speed_kmh[left:leaves_next])
        mass_kg = route.mass_kg[route.hop[left]]
        hops.append(suspension.bounce(spectrum, mass_kg, shift.dampers[left], shift.mount[left], random))
    body = np.concatenate(hops)
    time = first + np.arange(len(body)) / suspension.SAMPLES_PER_SECOND + random.uniform(0, JITTER_SECONDS, len(body))
    return encode(NODE, time, {"vertical_acceleration": body + random.normal(GRAVITY, ACCELERATION_NOISE, len(body))})


def starting(start: Start, signal: CrankingSignal, random: np.random.Generator) -> list[Chunk]:
    """Return the frames of the one signal that the node samples during a start."""
    true: Floats = getattr(start, signal)
    noise = random.normal(0, CRANKING_NOISE[signal], len(true))
    noise[true == 0] = 0  # nothing jitters at rest
    time = start.time + random.uniform(0, JITTER_SECONDS, len(true))
    return encode(NODE, time, {signal: true + noise})
