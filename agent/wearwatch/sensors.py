"""What each standard signal reads when its sensor is absent, stuck or senseless."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from wearwatch.blocks import Bools, Floats
from wearwatch.formatting import reading
from wearwatch.signals import UNITS

STUCK_SECONDS = 1800  # of the engine's running; a placeholder


class Sensor(NamedTuple):
    """The readings of one signal that are not to be believed. The bounds are placeholders."""

    low: float = -math.inf  # this and below is senseless
    high: float = math.inf  # and so is this and above
    error_value: float = math.nan  # the top of its scale, where an open or shorted circuit drives it
    unfitted: float = -math.inf  # this and below is believed only of a sensor that has been seen to work
    stuck_below: float = -math.inf  # a running engine cannot hold one value below this for STUCK_SECONDS

    def is_senseless(self, values: Floats) -> Bools:
        return np.asarray((values <= self.low) | (values >= self.high) | (values == self.error_value))

    def is_unfitted(self, values: Floats) -> Bools:
        """Return which values an unfitted sensor gives, as does a sound one while the engine stands."""
        return ~self.is_senseless(values) & (values <= self.unfitted)

    def shows_life(self, values: Floats) -> Bools:
        """Return which values only a working sensor gives."""
        return ~self.is_senseless(values) & (values > self.unfitted) & (values >= self.stuck_below)


_PRESSURE = Sensor(unfitted=8)  # two steps of J1939's scale
_DROP = Sensor(unfitted=0)
_TRIM = Sensor(low=-100, high=99)
_WHEELS = [f"{axle}_{side}" for axle in ("front", "rear1", "rear2", "rear3") for side in ("left", "right")]

SENSORS = {
    "engine_speed": Sensor(high=16_000, error_value=8031.875),
    "vehicle_speed": Sensor(error_value=255),
    "coolant_temperature": Sensor(low=-40, high=200, stuck_below=40),
    "oil_temperature": Sensor(low=-40, high=210, stuck_below=30),
    "intake_temperature": Sensor(low=-40, high=210),
    "ambient_temperature": Sensor(low=-70, high=100, error_value=-40),
    "barometric_pressure": Sensor(low=30, high=125),
    "boost_pressure": Sensor(error_value=500),
    "oil_pressure": _PRESSURE._replace(error_value=1000),
    "fuel_delivery_pressure": _PRESSURE._replace(error_value=1000),
    "battery_voltage": Sensor(low=3, high=1000, error_value=65.535),
    "key_switch_voltage": Sensor(high=1000, unfitted=3),
    **dict.fromkeys(["air_filter_drop", "fuel_filter_drop", "oil_filter_drop", "dpf_drop"], _DROP),
    "crankcase_pressure": Sensor(low=-100, high=200),
    "traction_battery_health": Sensor(low=0),
    "dpf_ash_load": Sensor(error_value=250),
    **dict.fromkeys(["brake_air_pressure_1", "brake_air_pressure_2"], _PRESSURE._replace(error_value=2000)),
    **{f"{term}_fuel_trim{bank}": _TRIM for term in ("short", "long") for bank in ("", "_bank_2")},
    **{f"brake_lining_{wheel}": Sensor(unfitted=0.5) for wheel in _WHEELS},
}


class SensorHistory(Struct, omit_defaults=True):
    """What must be remembered of a sensor to tell whether its next sample can be believed. It is stored."""

    has_worked: bool = False
    flat_value: float | None = None  # its last value, if that was one at which it could be stuck
    flat_ms: int = 0  # the engine's running since that value last changed


def why_rejected(name: str, value: float) -> str:
    """Return words on a sensor whose sample of this value was not believed."""
    sensor = SENSORS[name]
    shown = reading(value, UNITS.get(name))
    if not sensor.low < value < sensor.high or value == sensor.error_value:
        return f"{name} reads {shown}, as an absent or broken sensor does"
    if value <= sensor.unfitted:
        return f"{name} has read {shown} from the first, as an absent sensor does"
    return f"{name} is stuck at {shown} while the engine runs"
