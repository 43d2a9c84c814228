"""A quarter of the bus on a random road: body, air spring, damper, wheel and tyre."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim_bus.route import EMPTY_KG, Floats

SAMPLES_PER_SECOND = 100
BOUNCE = 2 * np.pi * 1.3  # rad/s at any load: an air spring stiffens in step with what it carries
WHEEL_KG = 450
TYRE_N_PER_M = 1.8e6
NEW_DAMPER_NS_PER_M = 2 * 0.3 * BOUNCE * EMPTY_KG / 4  # a damping ratio of 0.3 when empty
DAMPING_LOST_AT_LIMIT = 0.4
MIN_DAMPING = 0.3  # of a new damper's: what bushes and friction give when it has no oil left

# A cracked mount lets the structure ring. This shape is invented; at δ = 1 it adds about 70 % to the vibration.
RINGING = 2 * np.pi * 9
RINGING_DAMPING = 0.2
RINGING_GAIN_AT_LIMIT = 2.0
MAX_MOUNT_WEAR = 3.0


def damper(consumed: ArrayLike) -> Floats:
    """Return the damper's coefficient at this δ, in N·s/m."""
    left: Floats = np.maximum(1 - DAMPING_LOST_AT_LIMIT * np.asarray(consumed, float), MIN_DAMPING)
    return NEW_DAMPER_NS_PER_M * left


def damping_ratio(mass_kg: Floats, dampers: Floats) -> Floats:
    return damper(dampers) / (2 * BOUNCE * mass_kg / 4)


def response(hertz: Floats, mass_kg: ArrayLike, dampers: ArrayLike, mount: ArrayLike) -> NDArray[np.complex128]:
    """Return the frequency response: the body's acceleration for each m/s at which the road rises under the tyre."""
    s = 2j * np.pi * hertz
    body_kg = np.asarray(mass_kg) / 4
    strut = damper(dampers) * s + body_kg * BOUNCE**2
    body, wheel = body_kg * s**2 + strut, WHEEL_KG * s**2 + strut + TYRE_N_PER_M
    ringing = 2 * RINGING_DAMPING * RINGING * s / (s**2 + 2 * RINGING_DAMPING * RINGING * s + RINGING**2)
    crack = 1 + RINGING_GAIN_AT_LIMIT * np.minimum(mount, MAX_MOUNT_WEAR) * ringing
    return np.asarray(s * TYRE_N_PER_M * strut / (body * wheel - strut**2) * crack, np.complex128)


def road_spectrum(unevenness: Floats, speed_kmh: Floats | float) -> Floats:
    """Return the spectral density of the road's rate of rise, in (m/s)² per hertz.

    ISO 8608's heights fall with the square of frequency, so their rate of rise is white noise.
    """
    return (2 * np.pi * 0.1) ** 2 * unevenness * speed_kmh / 3.6


def vibration_gain(mass_kg: Floats, dampers: Floats, mount: Floats) -> Floats:
    """Return what multiplies `road_spectrum` to give the mean square of the body's acceleration in 0.5-20 Hz."""
    hertz = np.geomspace(0.5, 20, 60)
    gain = np.abs(response(hertz, mass_kg[:, None], dampers[:, None], mount[:, None])) ** 2
    return np.asarray(np.trapezoid(gain, hertz))


def bounce(spectrum: Floats, mass_kg: float, dampers: float, mount: float, random: np.random.Generator) -> Floats:
    """Return the body's acceleration over one hop, from a `road_spectrum` for each of its seconds.

    A hop ends with a wait, in which the body comes to rest, so each can be solved alone and by Fourier transform.
    """
    spread = np.repeat(np.sqrt(spectrum * SAMPLES_PER_SECOND / 2), SAMPLES_PER_SECOND)
    size = 1 << (len(spread) + 5 * SAMPLES_PER_SECOND).bit_length()
    road = np.fft.rfft(random.normal(0, 1, len(spread)) * spread, size)
    hertz = np.linspace(0, SAMPLES_PER_SECOND / 2, len(road))
    return np.fft.irfft(np.multiply(road, response(hertz, mass_kg, dampers, mount)))[: len(spread)]
