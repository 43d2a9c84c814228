"""The standard signals: the same name and unit whichever protocol or file they come from."""

import re

SENSED = {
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
RIDE = {"vibration_rms": "m/s²", "road_roughness": "m/s²", "body_damping": ""}
CRANKING = {"cranking_speed": "rpm", "cranking_seconds": "s", "cranking_ripple": "%", "compression_balance": ""}

# Each class that computes indicators, with their names and units. It is imported only when one of them is needed.
METERS = {
    "wearwatch.measure.ride:RideMeter": RIDE,
    "wearwatch.measure.cranking:CrankingMeter": CRANKING,
}
INDICATORS = {name: unit for units in METERS.values() for name, unit in units.items()}
UNITS = SENSED | INDICATORS

RUNNING_RPM = 400

_POSITION = re.compile(
    r"latitud|longt?itud(?!inal)|широта|долгота|довгота|(breite|länge|breedte|lengte)n?graa?d|geogra[fp]|enlem|boylam"
    r"|[纬緯经經経]度|[위경]도|\b(lat|lon|lng|long|breite|länge)\b(?!.?term)"
)
_NOT_POSITION = re.compile(r"acc|trim|force|ft\b")


def is_position(name: str) -> bool:
    """Return whether a column or DBC signal holds a GPS position, which is never read."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()
    return bool(_POSITION.search(words)) and not _NOT_POSITION.search(words)
