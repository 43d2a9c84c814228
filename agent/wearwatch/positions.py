"""Telling a GPS position, which is never read, from what only sounds like one, such as a lateral acceleration."""

import re
from typing import NamedTuple

MIN_BITS = 6  # of the smallest piece of a position, its minutes; a shorter field is a flag
MIN_WHOLE_BITS = 20  # of a position in one piece
MAX_STEP_DEGREES = 1e-4  # about 10 m

# Each pattern is matched against a name's words, in lower case and with spaces between them.
_FULL_NAME = re.compile(
    r"latt?itud(?!inal)|longt?itud(?!in|en)|широта|долгота|довгота|(breite|länge|laenge|breedte|lengte)n?graa?d"
    r"|geogra[fp]|enlem|boylam|[纬緯经經経]度|[위경]도"
)
_SHORT_NAME = re.compile(r"\b(latt?|lon|lng|long|breite|länge|laenge)\b(?! term)")
_GRID_NAME = re.compile(r"\b(northing|easting|ecef)\b")  # a position in metres
_SATELLITES = re.compile(r"\b(gps|gnss|wgs|deg|degrees?)\b")
_OTHER_QUANTITY = re.compile(
    r"\b(acc(?!ess)|vel|dist|err|beschl)|trim|force|\b(g|ac|[ls]?t?ft|speed|spd|rate|jerk|slip|offset|std|sigma)\b"
)
_ATTITUDE = re.compile(r"ang|head|pitch|roll|yaw|steer|course|bearing|azim|elev|slope|tilt|incl|track|phase|winkel|cog")

_ANGLE_UNIT = re.compile(r"°|º|deg|grad|arc|^(mas|rad|min|minutes?|semicircles?)$")
_OTHER_UNIT = re.compile(
    r"/ ?([sh]|100)|per ?[sh]|^(°|deg\w*) ?[cf]$|cels|met(er|re)|lit(er|re)"
    r"|^([ckm]?m|ft|feet|mi|miles|[mk]?g|k?n|k?n ?m|%|kph|mph|k?pa|bar|psi|rpm|hz|m?l|gal|m?v|m?ah?|k?wh?)$"
)
_TIME_UNIT = re.compile(r"m?s|m?sec\w*|h|hr|hours?")  # a named position's seconds are of arc
_UNIT_IN_HEADING = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")


class ValueRange(NamedTuple):
    """What a DBC says of a signal's values."""

    bits: int
    step: float | None  # None for a float
    low: float
    high: float


def is_position(heading: str) -> bool:
    """Return whether a table's column holds a position, by its heading and any unit in it."""
    words, unit = _words(heading), _UNIT_IN_HEADING.search(heading)
    if _OTHER_QUANTITY.search(words):
        return False
    if _GRID_NAME.search(words):
        return True
    is_named = _FULL_NAME.search(words) or _SHORT_NAME.search(words)
    return bool(is_named) and not (unit and _OTHER_UNIT.search(unit[1].strip().lower()))


def is_position_signal(name: str, unit: str, values: ValueRange) -> bool:
    """Return whether a DBC's signal holds a position or a piece of one. The vaguer its name, the more must fit."""
    if values.bits < MIN_BITS:
        return False
    words, unit = _words(name), unit.strip().lower()
    is_whole = values.bits >= MIN_WHOLE_BITS
    if _GRID_NAME.search(words):
        return is_whole and not _OTHER_QUANTITY.search(words)
    is_named = _FULL_NAME.search(words) or _SHORT_NAME.search(words)
    is_angle = bool(_ANGLE_UNIT.search(unit))
    if not (is_named or is_angle) or _OTHER_UNIT.search(unit):
        return False
    if _OTHER_QUANTITY.search(words) and not (is_angle and is_whole):
        return False
    spans_the_globe = round(values.high) in (90, 180) and round(values.low) in (0, -round(values.high))
    if _FULL_NAME.search(words) or (is_named and _SATELLITES.search(words)):
        return True
    if _TIME_UNIT.fullmatch(unit) or (_ATTITUDE.search(words) and not (is_named and is_whole)):
        return False
    if is_named and is_angle:
        return is_whole or spans_the_globe or unit.startswith("min")
    if is_named:
        return is_whole and max(-values.low, values.high) >= 89
    if values.step is None:
        return spans_the_globe
    if unit.startswith("min"):  # of time, for all that is known
        return False
    in_arc_seconds = unit == "mas" or ("arc" in unit and "s" in unit)
    return is_whole and (in_arc_seconds or values.step <= MAX_STEP_DEGREES)


def _words(name: str) -> str:
    """Return a name's words: "GPSLat_2" gives "gps lat"."""
    name = re.sub(r"(?i)gps|gnss", r" \g<0> ", name)
    return " ".join(re.split(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[\W\d_]+", name)).lower()
