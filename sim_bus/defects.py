"""What defects do to the cooling, charging and brake air systems, second by second. No figure here was measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sim_bus import engine
from sim_bus.route import Floats
from sim_bus.scenario import DefectName, Scenario
from sim_bus.shifts import COOLING_SECONDS, WARM_CELSIUS, Shift, shifts
from sim_bus.starter import IDLE_RPM, RESTING_VOLTS

WORSENING_HOURS = 0.5  # from the first sign of a failing alternator or an air leak to its worst

COOLANT_KW_PER_LITRE_HOUR = 3  # of fuel: three tenths of its heat
ENGINE_KJ_PER_KELVIN = 260
STUCK_OPEN_KW_PER_KELVIN = 0.35  # what the radiator sheds at rest when the thermostat cannot close
RAM_AIR_KW_PER_KELVIN_KMH = 0.005
NO_FLOW_KW_PER_KELVIN = 0.1  # with the water pump stopped, only the block and the heaters shed heat
BOILING_CELSIUS = 125  # under the pressure cap

ALTERNATOR_AMPERES, CONSUMER_AMPERES = 140, 60
FULL_OUTPUT_RPM = 2 * IDLE_RPM
BATTERY_AMPERE_HOURS, BATTERY_OHMS, FLAT_VOLTS = 220, 0.012, 23.0

CUT_IN_KPA, CUT_OUT_KPA = 850, 1000  # the compressor's governor
PROTECTED_KPA = 700  # the protection valve keeps this much in a circuit while the other leaks
COMPRESSOR_KPA_PER_TURN = 0.2
BRAKING_KPA_PER_KMH = 0.8  # of speed lost
LEAK_PER_SECOND = 0.01  # the share of its air that the leaking circuit loses


@dataclass(frozen=True, slots=True)
class Effects:
    """How a shift differs from a sound bus's at each second."""

    excess_celsius: Floats  # of the engine; below 0 when it runs cold
    lost_volts: Floats
    brake_air: dict[str, Floats]  # by signal, in kPa; empty unless the bus sends them


def shifts_with_effects(scenario: Scenario) -> Iterator[tuple[Shift, Effects]]:
    excess, stopped = 0.0, -math.inf
    for shift in shifts(scenario):
        excess *= math.exp((stopped - shift.began) / COOLING_SECONDS)
        effects = Effects(
            _excess_celsius(scenario, shift, excess), _lost_volts(scenario, shift), _brake_air(scenario, shift)
        )
        excess, stopped = float(effects.excess_celsius[-1]), shift.began + len(shift.route)
        yield shift, effects


def _severity(scenario: Scenario, shift: Shift, name: DefectName) -> Floats:
    """Return how far the defect has come at each second: 0 while it is absent, rising to 1."""
    hours = shift.hours[:-1]
    severity = np.zeros(len(hours))
    for defect in scenario.defects:
        if defect.name == name:
            grown = np.clip((hours - defect.from_hour) / WORSENING_HOURS, 0, 1)
            severity = np.maximum(severity, np.where(hours < defect.to_hour, grown, 0))
    return severity


def _excess_celsius(scenario: Scenario, shift: Shift, excess: float) -> Floats:
    """Return the engine's temperature above a sound one's, from `excess` at the start.

    With no thermostat in control, it follows the balance of the fuel's heat and what is shed to the air.
    """
    route = shift.route
    stuck = _severity(scenario, shift, "stuck_thermostat") > 0
    no_flow = _severity(scenario, shift, "overheat") > 0
    if not (excess or stuck.any() or no_flow.any()):
        return np.zeros(len(route))
    seconds = np.arange(len(route))
    heat_kw = COOLANT_KW_PER_LITRE_HOUR * engine.fuel_rate(*engine.duty(route, seconds))
    kw_per_kelvin = STUCK_OPEN_KW_PER_KELVIN + RAM_AIR_KW_PER_KELVIN_KMH * route.speed_kmh
    kw_per_kelvin[no_flow] = NO_FLOW_KW_PER_KELVIN
    sound = engine.temperature(shift, seconds.astype(float))
    uncontrolled = stuck | no_flow
    balance = route.ambient + heat_kw / kw_per_kelvin
    # A thermostat that cannot close can still open further, so in a heat wave its engine is no hotter than others.
    settles_at = np.select([no_flow, stuck], [balance, np.minimum(balance, WARM_CELSIUS)], sound)
    share_per_second = np.where(uncontrolled, kw_per_kelvin / ENGINE_KJ_PER_KELVIN, 1 / engine.WARMING_SECONDS)

    sound_rise = np.where(uncontrolled, np.diff(sound, append=sound[-1]), 0)
    columns = np.column_stack([settles_at - sound, share_per_second, sound_rise, BOILING_CELSIUS - sound])
    excesses = []
    for target, share, rise, boiling in columns.tolist():
        excesses.append(excess)
        excess = min(excess + share * (target - excess) - rise, boiling)
    return np.array(excesses)


def _lost_volts(scenario: Scenario, shift: Shift) -> Floats:
    """Return how far the voltage is below the regulator's.

    The battery makes up what the alternator cannot give, at first only at idle. It is charged between shifts.
    """
    severity = _severity(scenario, shift, "failing_alternator")
    if not severity.any():
        return np.zeros(len(severity))
    rpm, _ = engine.duty(shift.route, np.arange(len(severity)))
    output = ALTERNATOR_AMPERES * np.minimum(rpm / FULL_OUTPUT_RPM, 1) * (1 - severity)
    shortfall = np.maximum(CONSUMER_AMPERES - output, 0)
    drained = np.minimum(shortfall.cumsum() / 3600 / BATTERY_AMPERE_HOURS, 1)
    battery_volts = RESTING_VOLTS - drained * (RESTING_VOLTS - FLAT_VOLTS) - shortfall * BATTERY_OHMS
    return np.where(shortfall > 0, engine.CHARGING_VOLTS - battery_volts, 0)


def _brake_air(scenario: Scenario, shift: Shift) -> dict[str, Floats]:
    """Return the pressures of the two service brake circuits. A leak is in the first."""
    if not (scenario.brake_air or any(defect.name == "air_leak" for defect in scenario.defects)):
        return {}
    route = shift.route
    rpm, _ = engine.duty(route, np.arange(len(route)))
    braking = BRAKING_KPA_PER_KMH * np.maximum(-np.diff(route.speed_kmh, prepend=0), 0)
    leak = LEAK_PER_SECOND * _severity(scenario, shift, "air_leak")
    kpa = 0.0 if leak[0] else float(CUT_IN_KPA)  # a leaking circuit empties while the bus is parked
    pumping, pressures = True, []
    for supplied, used, leaked in np.column_stack([COMPRESSOR_KPA_PER_TURN * rpm / 60, braking, leak]).tolist():
        pressures.append(kpa)
        pumping = kpa < (CUT_OUT_KPA if pumping else CUT_IN_KPA)
        kpa -= (leaked + used / CUT_OUT_KPA) * kpa
        if pumping:
            kpa += supplied
    first = np.array(pressures)
    return {"brake_air_pressure_1": first, "brake_air_pressure_2": np.maximum(first, PROTECTED_KPA)}
