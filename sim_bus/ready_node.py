"""A sensor node that does its own signal processing, and reports the truth with the noise of such estimates."""

import numpy as np

from sim_bus import suspension
from sim_bus.encoding import NODE, Chunk, encode
from sim_bus.engine import temperature
from sim_bus.route import Floats
from sim_bus.shifts import WARM_CELSIUS, Shift
from sim_bus.starter import Start, worn_compression

MIN_KMH = 5
DAMPING_EVERY_SECONDS = 60  # of driving
COMPRESSION_EVERY_SECONDS = 60
TYRE_SHARE = 0.85  # of the damper's own ratio: the tyre gives way without damping
COLD_MPA_PER_DEGREE = 0.003  # rings seal less well until the engine is warm
SPIN_UP_SECONDS = 0.5
DELAY_SECONDS = 0.01  # so that a reading follows the speed and temperature at which it was taken


def running(shift: Shift, seconds: Floats, period: float, random: np.random.Generator) -> list[Chunk]:
    """Return the frames of the ride, damping and compression indicators at these seconds into the shift."""
    route = shift.route
    moving = seconds[route.speed_kmh[seconds.astype(int)] >= MIN_KMH]
    now = moving.astype(int)
    hops, hop = np.unique(route.hop[now], return_inverse=True)
    left = route.departure[hops]
    gain = suspension.vibration_gain(route.mass_kg[hops], shift.dampers[left], shift.mount[left])[hop]
    noise = random.lognormal(0, 0.08, len(now))
    roughness = np.sqrt(gain * suspension.road_spectrum(route.unevenness[now], 36)) * noise
    ride = {"road_roughness": roughness, "vibration_rms": roughness * np.sqrt(route.speed_kmh[now] / 36)}

    damped = _every(DAMPING_EVERY_SECONDS, moving, period)
    now = damped.astype(int)
    ratio = suspension.damping_ratio(route.mass_kg[route.hop[now]], shift.dampers[now])
    damping = TYRE_SHARE * ratio * random.lognormal(0, 0.1, len(now))

    gauged = _every(COMPRESSION_EVERY_SECONDS, seconds, period)
    cold = COLD_MPA_PER_DEGREE * (WARM_CELSIUS - temperature(shift, gauged))
    compression = worn_compression(shift.cylinder[gauged.astype(int)]) - cold + random.normal(0, 0.04, len(gauged))
    return [
        *encode(NODE, moving + DELAY_SECONDS, ride),
        *encode(NODE, damped + DELAY_SECONDS, {"body_damping": damping}),
        *encode(NODE, gauged + DELAY_SECONDS, {"compression": compression}),
    ]


def _every(interval: float, seconds: Floats, period: float) -> Floats:
    return seconds[:: max(round(interval / period), 1)]


def starting(start: Start, peaks_mpa: Floats, random: np.random.Generator) -> list[Chunk]:
    """Return the frames of the cranking indicators, sent once as a start ends."""
    steady = (start.time > start.engaged + SPIN_UP_SECONDS) & (start.time < start.fired)
    rpm, stroke = start.engine_speed[steady], start.stroke[steady]
    swings = [np.ptp(rpm[stroke == number]) for number in np.unique(stroke)[1:-1]]
    figures = {
        "cranking_speed": rpm.mean(),
        "cranking_seconds": -start.engaged,
        "cranking_ripple": 100 * np.median(swings) / rpm.mean(),
        "compression_balance": min(peaks_mpa.min() / np.median(peaks_mpa) + random.normal(0, 0.01), 1),
    }
    return encode(NODE, start.time[-1:], {name: np.array([figure]) for name, figure in figures.items()})
