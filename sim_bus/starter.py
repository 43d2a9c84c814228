"""A 10-litre six-cylinder diesel turned by its 24 V starter, until it fires and reaches idle."""

import math
from dataclasses import dataclass

import numpy as np

from sim_bus.route import Floats

SAMPLES_PER_SECOND = 500
CYLINDERS = 6
NEW_MPA, LIMIT_MPA, MIN_MPA = 3.2, 2.2, 0.5
AIR_MPA = 0.1
BORE_M, CRANK_M, ROD_M = 0.121, 0.075, 0.275
COMPRESSION_RATIO = 17
RETURNED = 0.9  # of a compression's work, on the way down; the rest leaks past the rings or is lost as heat
INERTIA_KG_M2 = 4.0
FIRING_NM = 450

RESTING_VOLTS = 25.2
MOTOR_OHMS = 0.007
NM_PER_AMPERE = 1.0  # at the crankshaft, and so also volts for each rad/s
FREE_AMPERES = 60  # once the engine outruns the pinion
RUNNING_RPM, IDLE_RPM = 400, 600
RPM = 60 / (2 * math.pi)  # in one rad/s


@dataclass(frozen=True, slots=True)
class Start:
    """One start, sampled from a second before the starter engages. Time 0 is when the engine passes 400 rpm."""

    time: Floats
    engine_speed: Floats
    starter_current: Floats
    battery_voltage: Floats
    stroke: Floats  # how many cylinders have come up
    engaged: float
    fired: float


def compressions(consumed: float, seed: int) -> Floats:
    """Return each cylinder's peak pressure in MPa, in firing order.

    One cylinder wears, and the others differ a little, as they do from the factory.
    """
    random = np.random.default_rng(seed)
    peaks = NEW_MPA * random.uniform(1, 1.03, CYLINDERS)
    peaks[random.integers(CYLINDERS)] = worn_compression(np.array(consumed))
    return peaks


def worn_compression(consumed: Floats) -> Floats:
    return np.maximum(NEW_MPA + (LIMIT_MPA - NEW_MPA) * consumed, MIN_MPA)


def gas_torque(peaks_mpa: Floats) -> Floats:
    """Return the N·m with which trapped air turns the crankshaft, at each degree of two turns."""
    angle = np.radians(np.arange(-180, 180))  # from top dead centre
    drop = CRANK_M * (1 - np.cos(angle)) + ROD_M - np.sqrt(ROD_M**2 - (CRANK_M * np.sin(angle)) ** 2)
    clearance = 2 * CRANK_M / (COMPRESSION_RATIO - 1)
    squeeze = (2 * CRANK_M + clearance) / (drop + clearance)
    lever = np.gradient(drop, angle) * np.where(angle > 0, RETURNED, 1)
    torque = np.zeros(720)
    for place, peak in enumerate(peaks_mpa):
        pascals = 1e6 * AIR_MPA * (squeeze ** math.log(peak / AIR_MPA, COMPRESSION_RATIO) - 1)
        torque[(np.arange(-180, 180) + place * 720 // CYLINDERS) % 720] += pascals * np.pi * BORE_M**2 / 4 * lever
    return torque


def crank(peaks_mpa: Floats, celsius: float, random: np.random.Generator) -> Start:
    """Return one simulated start. Cold thickens the oil, weakens the battery and delays the first firing."""
    cold = math.exp((20 - celsius) / 50)
    friction_nm, battery_ohms = 200 + 110 * cold, 0.005 + 0.0015 * cold
    engages, fires = 1.0, 1.0 + random.uniform(1.5, 2.1) + 0.5 * cold
    gas = gas_torque(peaks_mpa).tolist()

    degrees, speed = 60.0 + 120 * int(random.integers(CYLINDERS)), 0.0  # an engine stops between two compressions
    rows = [(0.0, 0.0, degrees)] * round(engages * SAMPLES_PER_SECOND)
    while speed * RPM < IDLE_RPM:
        driving = max(RESTING_VOLTS - NM_PER_AMPERE * speed, 0) / (battery_ohms + MOTOR_OHMS)
        torque = NM_PER_AMPERE * driving + gas[int(degrees) % 720] - friction_nm
        if len(rows) >= fires * SAMPLES_PER_SECOND:
            torque += FIRING_NM + friction_nm
        speed = max(speed + torque / INERTIA_KG_M2 / SAMPLES_PER_SECOND, 0)
        degrees += math.degrees(speed) / SAMPLES_PER_SECOND
        rows.append((speed * RPM, max(driving, FREE_AMPERES), degrees))

    rpm, amperes, turned = np.array(rows).T
    caught = int(np.argmax(rpm > RUNNING_RPM))
    amperes[caught:] = 0
    caught_seconds = caught / SAMPLES_PER_SECOND
    return Start(
        time=np.arange(len(rpm)) / SAMPLES_PER_SECOND - caught_seconds,
        engine_speed=rpm,
        starter_current=amperes,
        battery_voltage=RESTING_VOLTS - battery_ohms * amperes,
        stroke=turned // (720 / CYLINDERS),
        engaged=engages - caught_seconds,
        fired=fires - caught_seconds,
    )
