"""What the bus's own electronics broadcast as J1939."""

import numpy as np

from sim_bus.encoding import Chunk, repeated
from sim_bus.route import FULL_KG, Floats, Ints, Route
from sim_bus.scenario import Fault
from sim_bus.shifts import WARM_CELSIUS, Shift
from sim_bus.starter import IDLE_RPM, RESTING_VOLTS, Start

FIRST_ENGINE_HOURS, FIRST_ODOMETER_KM = 12_000, 310_000
GEAR_FROM_KMH = np.array([0, 14, 26, 40])
GEAR_RPM_PER_KMH = np.array([125, 68, 44, 31])
WARMING_SECONDS = 600
CHARGING_VOLTS = 28
STARTING_PERIOD_SECONDS = 0.02

DM1, TP_CM, TP_DT = 0x18FECA00, 0x1CECFF00, 0x1CEBFF00  # the last two announce and carry a long message
PACKET_SECONDS = 0.05


def temperature(shift: Shift, seconds: Floats, slowness: float = 1) -> Floats:
    """Return the warming engine's °C at these seconds into the shift. `slowness` stretches the time it takes."""
    warming: Floats = (WARM_CELSIUS - shift.engine_celsius) * np.exp(-seconds / WARMING_SECONDS / slowness)
    return WARM_CELSIUS - warming


def duty(route: Route, now: Ints) -> tuple[Floats, Floats]:
    """Return the engine's rpm, and the load in % that the route asks of it, at these seconds into the shift."""
    speed = route.speed_kmh[now]
    acceleration = route.speed_kmh[np.minimum(now + 1, len(route) - 1)] - speed
    pull = (8 + 0.6 * speed + 16 * acceleration) * route.mass_kg[route.hop[now]] / FULL_KG
    gear = np.searchsorted(GEAR_FROM_KMH, speed, "right") - 1
    return np.maximum(IDLE_RPM, speed * GEAR_RPM_PER_KMH[gear]), 10 + pull


def fuel_rate(rpm: Floats, load: Floats) -> Floats:
    """Return the litres burnt in an hour."""
    return 1 + rpm * np.clip(load, 0, 100) / 4000


def running(
    shift: Shift, seconds: Floats, excess_celsius: Floats, lost_volts: Floats, random: np.random.Generator
) -> dict[str, Floats]:
    """Return the engine's signals at these seconds into the shift, given what defects do at each of them."""
    route, now = shift.route, seconds.astype(int)
    rpm, load = duty(route, now)
    load = np.clip(load + random.normal(0, 2, len(now)), 0, 100)
    rpm = rpm + random.normal(0, 4, len(now))
    oil = temperature(shift, seconds, slowness=1.6) + 0.1 * load + excess_celsius
    return {
        "engine_speed": rpm,
        "engine_load": load,
        "vehicle_speed": route.speed_kmh[now],
        "coolant_temperature": temperature(shift, seconds) + 0.03 * load + excess_celsius,
        "oil_temperature": oil,
        "ambient_temperature": route.ambient[now],
        "oil_pressure": np.minimum(100 + 0.2 * rpm + 2 * (WARM_CELSIUS - oil), 550),
        "fuel_rate": fuel_rate(rpm, load),
        "battery_voltage": random.normal(CHARGING_VOLTS, 0.05, len(now)) - lost_volts,
        "engine_hours": FIRST_ENGINE_HOURS + shift.hours[now],
        "odometer": FIRST_ODOMETER_KM + shift.km[now],
    }


def starting(start: Start) -> tuple[Floats, dict[str, Floats]]:
    """Return the times and values of the engine speed that is broadcast during a start.

    It is sent often but, as on real engines, is measured over a whole stroke, which hides the stroke's shape.
    """
    stroke = (start.stroke - start.stroke[0]).astype(int)
    means = np.bincount(stroke, start.engine_speed) / np.maximum(np.bincount(stroke, start.engine_speed > 0), 1)
    last_stroke = np.concatenate([[0], means])[stroke]
    time = np.arange(start.time[0], 0, STARTING_PERIOD_SECONDS)
    return time, {"engine_speed": last_stroke[np.searchsorted(start.time, time)]}


def stopped() -> dict[str, Floats]:
    return {"engine_speed": np.zeros(1), "vehicle_speed": np.zeros(1), "battery_voltage": np.full(1, RESTING_VOLTS)}


def fault_lists(faults: tuple[Fault, ...], seconds: Floats, hours: Floats) -> list[Chunk]:
    """Return a DM1 for each of the seconds, even an empty one: that is how a listener learns that a fault has gone."""
    changes = sorted({hour for fault in faults for hour in (fault.from_hour, fault.to_hour)})
    period = np.searchsorted(changes, hours, "right")
    chunks = []
    for which, first in zip(*np.unique(period, return_index=True), strict=True):
        active = [fault for fault in faults if fault.from_hour <= hours[first] < fault.to_hour]
        for turn, (frame_id, data) in enumerate(_dm1(active)):
            chunks.append(repeated(seconds[period == which] + turn * PACKET_SECONDS, frame_id, data.ljust(8, b"\xff")))
    return chunks


def _dm1(faults: list[Fault]) -> list[tuple[int, bytes]]:
    """Return the frames of one DM1. Two faults or more outgrow a frame, and are broadcast in packets."""
    codes = b"".join(bytes([f.spn & 0xFF, f.spn >> 8 & 0xFF, f.spn >> 16 << 5 | f.fmi, 1]) for f in faults)
    body = bytes([_lamps(faults), 0xFF]) + (codes or bytes(4))
    if len(body) <= 8:
        return [(DM1, body)]
    packets = [(TP_DT, bytes([at // 7 + 1]) + body[at : at + 7]) for at in range(0, len(body), 7)]
    size, pgn = len(body).to_bytes(2, "little"), (DM1 >> 8 & 0xFFFF).to_bytes(3, "little")
    return [(TP_CM, b"\x20" + size + bytes([len(packets), 0xFF]) + pgn), *packets]


def _lamps(faults: list[Fault]) -> int:
    """Return DM1's lamp byte: red if any fault asks for it, and amber for any other fault."""
    if any(fault.red_lamp for fault in faults):
        return 0x10
    return 0x04 if faults else 0
