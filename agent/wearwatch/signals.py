"""The standard signals: the same name and unit whichever protocol or file they come from."""

# Add nothing here: stored log fingerprints depend on which signals the first release knew.
_FIRST_SENSED = {
    "engine_speed": "rpm",
    "vehicle_speed": "km/h",
    "engine_load": "%",
    "engine_hours": "h",
    "odometer": "km",
    "coolant_temperature": "°C",
    "oil_temperature": "°C",
    "intake_temperature": "°C",
    "ambient_temperature": "°C",
    "oil_pressure": "kPa",
    "fuel_delivery_pressure": "kPa",
    "crankcase_pressure": "kPa",
    "air_filter_drop": "kPa",
    "fuel_filter_drop": "kPa",
    "oil_filter_drop": "kPa",
    "dpf_drop": "kPa",
    "battery_voltage": "V",
    "fuel_rate": "L/h",
    "vertical_acceleration": "m/s²",
    "compression": "MPa",
    "starter_current": "A",
}
_CYLINDERS, _UP_TO_FOUR, _SIDES = range(1, 13), range(1, 5), ("left", "right")
_ENGINE = {
    "engine_torque": "%",
    "throttle_position": "%",
    "starter_mode": "",
    "seconds_since_start": "s",
    "coolant_sensor_1": "°C",
    "air_flow": "g/s",
    "manifold_pressure": "kPa",
    "boost_pressure": "kPa",
    "barometric_pressure": "kPa",
    "rail_pressure": "MPa",
    "fuel_level": "%",
    "fuel_type": "",
    "fuel_system_status": "",
    "short_fuel_trim": "%",
    "long_fuel_trim": "%",
    "short_fuel_trim_bank_2": "%",
    "long_fuel_trim_bank_2": "%",
    "def_level": "%",
    "dpf_soot_load": "%",
    "dpf_ash_load": "%",
    **{f"misfires_cylinder_{cylinder}": "" for cylinder in _CYLINDERS},
    **{f"mean_misfires_cylinder_{cylinder}": "" for cylinder in _CYLINDERS},
}
_ELECTRICAL = {
    "key_switch_voltage": "V",
    "alternator_speed": "rpm",
    "alternator_status": "",
    "traction_battery_health": "%",
    "traction_battery_charge": "%",
    "traction_battery_voltage": "V",
}
_CHASSIS = {
    "tachograph_speed": "km/h",
    "lateral_acceleration": "m/s²",
    "longitudinal_acceleration": "m/s²",
    "gear": "",
    "brake_pedal": "%",
    "retarder_torque": "%",
    "brake_air_pressure_1": "kPa",
    "brake_air_pressure_2": "kPa",
    "vehicle_weight": "kg",
    "service_distance": "km",
    "door_position": "",
    **{f"door_{door}_open": "" for door in _UP_TO_FOUR},
    **{f"axle_weight_{axle}": "kg" for axle in _UP_TO_FOUR},
    **{f"tyre_pressure_{axle}_{tyre}": "kPa" for axle in _UP_TO_FOUR for tyre in _UP_TO_FOUR},
    **{f"air_spring_{axle}_{side}": "kPa" for axle in ("front", "rear") for side in _SIDES},
    **{f"brake_lining_{axle}_{side}": "%" for axle in ("front", "rear1", "rear2", "rear3") for side in _SIDES},
}
SENSED = _FIRST_SENSED | _ENGINE | _ELECTRICAL | _CHASSIS
RIDE = {"vibration_rms": "m/s²", "road_roughness": "m/s²", "body_damping": ""}
CRANKING = {"cranking_speed": "rpm", "cranking_seconds": "s", "cranking_ripple": "%", "compression_balance": ""}

# Each class that computes indicators, with their names and units. It is imported only when one of them is needed.
METERS = {
    "wearwatch.measure.ride:RideMeter": RIDE,
    "wearwatch.measure.cranking:CrankingMeter": CRANKING,
}
INDICATORS = {name: unit for units in METERS.values() for name, unit in units.items()}
UNITS = SENSED | INDICATORS
FIRST_STANDARD_NAMES = {
    *_FIRST_SENSED,
    *("vibration_rms", "road_roughness", "body_damping"),
    *("cranking_speed", "cranking_seconds", "cranking_ripple", "compression_balance"),
}
# Signals that also answer to another name, on a vehicle where nothing else does.
STAND_INS = {"tachograph_speed": "vehicle_speed", "coolant_sensor_1": "coolant_temperature"}

RUNNING_RPM = 400
DRIVING_KMH = 1
ASSUMED_KMH = 50.0  # turns hours into km, and km into hours, where nothing better is known; a placeholder
MAX_MEAN_KMH = 150.0  # at which an odometer can rise over the calendar; a placeholder
# What a sparse table's counters tell of the time between its rows. No profile can name these.
COUNTED_RUNNING, COUNTED_SPEED = "counted running", "counted speed"
