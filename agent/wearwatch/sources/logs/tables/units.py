"""Units as headings spell them, and how each becomes the standard one."""

import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

from wearwatch.constants import GRAVITY, KM_PER_MILE


class Conversion(NamedTuple):
    """A change of unit: the standard value is `value * scale + offset`."""

    scale: float = 1.0
    offset: float = 0.0


POUND_KG = 0.45359237
US_GALLON_LITRES = 3.785411784

_KILOPASCALS = {
    "kPa kilopascal кПа": 1.0,
    "Pa Па": 0.001,
    "hPa mbar mb мбар": 0.1,
    "MPa МПа": 1000.0,
    "bar бар": 100.0,
    "psi psig": 6.894757,
    "inHg": 3.386389,
    "inH2O": 0.249089,
    "kgf/cm² kg/cm² кгс/см²": 98.0665,
    "atm атм": 101.325,
}
_SECONDS = {
    "s sec secs seconds seg sek с сек": 1.0,
    "ms msec millis milliseconds мс": 1e-3,
    "us µs usec micros microseconds мкс": 1e-6,
    "ns": 1e-9,
    "min minutes мин": 60.0,
    "h hr hrs hours ч": 3600.0,
}
_SCALES: dict[str, dict[str, float]] = {
    "rpm": {
        "rpm r/min 1/min /min min-1 U/min tr/min giri/min obr/min ot/min rev/min d/d об/мин об/хв": 1.0,
        "revolutions_per_minute": 1.0,
    },
    "km/h": {
        "km/h kph kmph km/hr km/hour km/u km/t km/sa км/ч км/год": 1.0,
        "kilometers/hour kilometer_per_hour kilometers_per_hour kilometres_per_hour": 1.0,
        "mph mi/h miles/h miles/hour mile_per_hour miles_per_hour": KM_PER_MILE,
        "m/s meters/second м/с": 3.6,
        "knots kn kt": 1.852,
    },
    "%": {"% percent pct": 1.0},
    "km": {"km kilometer км": 1.0, "mi mile miles": KM_PER_MILE, "m м": 0.001},
    "°C": {"°C degC celsius degree_Celsius degrees_C degrees_Celsius °С": 1.0},
    "kPa": _KILOPASCALS,
    "MPa": {names: scale / 1000 for names, scale in _KILOPASCALS.items()},
    "V": {"V volt volts В": 1.0, "mV мВ": 0.001},
    "A": {"A amps А": 1.0, "mA": 0.001},
    "L/h": {
        "L/h l/hr lph л/ч л/год": 1.0,
        "gal/h gal/hr gph": US_GALLON_LITRES,
        "l/min l/m": 60.0,
        "cc/min ml/min": 0.06,
    },
    "m/s²": {"m/s² m/s/s м/с²": 1.0, "g": GRAVITY},
    "g/s": {"g/s g/sec grams/sec г/с г/сек": 1.0, "kg/h kg/hr кг/ч": 1 / 3.6, "lb/min": POUND_KG * 1000 / 60},
    "kg": {"kg кг": 1.0, "lb lbs": POUND_KG},
    "s": _SECONDS,
    "h": {names: scale / 3600 for names, scale in _SECONDS.items()},
}


def fold(text: str) -> str:
    """Return the text without case or accents, and with µ, ² and ℃ in plain letters."""
    if text.isascii():
        return text.lower()
    plain = unicodedata.normalize("NFKD", _repair_mojibake(text).replace("º", "°")).casefold()
    return "".join(letter for letter in plain if not unicodedata.combining(letter)).replace("ı", "i")


def _repair_mojibake(text: str) -> str:
    """Return the text as it was before its UTF-8 was misread in a code page.

    A spreadsheet that does so saves ℉ as â„‰, and °F as Â°F or В°F.
    """
    for page in ("cp1252", "cp1251"):
        with suppress(UnicodeError):
            return text.encode(page).decode()
    return text


def key(text: str) -> str:
    """Return a name or unit as a key for look-up: folded, and without spaces or punctuation."""
    return re.sub(r"[^\w%]|_", "", fold(text))


_CONVERSIONS = {
    (key(name), standard): Conversion(scale)
    for standard, spellings in _SCALES.items()
    for names, scale in spellings.items()
    for name in names.split()
}
_FAHRENHEIT = ("f", "degf", "degreesf", "fahrenheit", "degreefahrenheit", "degreesfahrenheit")
_CONVERSIONS |= {(name, "°C"): Conversion(5 / 9, -32 * 5 / 9) for name in _FAHRENHEIT}
_CONVERSIONS["k", "°C"] = Conversion(1.0, -273.15)
_KNOWN = {name for name, _ in _CONVERSIONS}


def is_unit(text: str) -> bool:
    return key(text) in _KNOWN


def conversion_between(unit: str, target: str) -> Conversion | None:
    """Return the conversion from one unit to any other, or None if they measure different things."""
    if key(unit) == key(target):
        return Conversion()
    for standard in _SCALES:
        there, back = _CONVERSIONS.get((key(unit), standard)), _CONVERSIONS.get((key(target), standard))
        if there and back:
            return Conversion(there.scale / back.scale, (there.offset - back.offset) / back.scale)
    return None


def conversion(unit: str, standard: str) -> Conversion | None:
    """Return the conversion from `unit` to `standard`, or None if it measures something else.

    No unit at all is taken as the standard one.
    """
    return _CONVERSIONS.get((key(unit), standard)) if key(unit) else Conversion()
