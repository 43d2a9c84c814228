"""Miles, for a depot that shows them. Whatever is stored or sent is in km."""

import re

from wearwatch.constants import KM_PER_MILE
from wearwatch.formatting import number

# A figure as `formatting.number` writes it. "12 000 km" and "1,5 km" are somebody's own words, and are left alone.
_DISTANCE = re.compile(r"(?<![\w.,])(?<!\d )(\d{1,3}(?:,\d{3}){1,4}|\d{1,12}(?:\.\d{1,2})?|0\.\d+) km(/h)?(?![\w/])")


def in_miles(text: str) -> str:
    """Return text with its distances in miles and its speeds in mph. Vehicles word their alerts in km."""
    return _DISTANCE.sub(_converted, text)


def _converted(found: re.Match[str]) -> str:
    miles = float(found[1].replace(",", "")) / KM_PER_MILE
    return f"{number(miles)} {'mph' if found[2] else 'miles'}"
