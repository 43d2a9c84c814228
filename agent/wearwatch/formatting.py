"""Figures as a mechanic would say them, for alerts, tables and pages alike."""

import math
from datetime import UTC, datetime

import numpy as np

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.messages import PartReport

UNKNOWN = "-"
MIN_LOWER_BOUND = 0.01  # "at least" a smaller share of a life than this says nothing
AXIS_NOUNS = {"warmth": "engine"}  # for a built-in axis whose own name does not read well after a regime's


def number(value: float | None, digits: int = 3) -> str:
    """Return `value` to `digits` significant digits, but with every digit before the point: 0.123, 12.3, 12,345."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def reading(value: float | None, unit: str | None, digits: int = 3) -> str:
    """Return a measured value with its unit, if it has one."""
    return f"{number(value, digits)} {unit}" if unit else number(value, digits)


def percent(share: float | None) -> str:
    """Return `share` as a percentage, with one decimal below 10 %: <0.1 %, 4.2 %, 42 %."""
    if share is None:
        return UNKNOWN
    if 0 < share < 0.001:
        return "<0.1 %"
    if 0 < share < 0.0995:
        return f"{share * 100:.1f} %"
    return f"{share * 100:,.0f} %"


def fine_percent(share: float | None) -> str:
    """Return `share` as a percentage that keeps two digits however small it is: 0.0042 %."""
    if share is None or share >= 0.001:
        return percent(share)
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + " %"


def nines(share: float | None) -> str:
    """Return a reliability or availability as a percentage, with enough decimals to tell 99.98 from 99.9998."""
    if share is None:
        return UNKNOWN
    gap = min(share, 1 - share)
    if gap == 0:
        return f"{share * 100:.0f} %"
    if 0 < gap < 1e-8:
        return "<0.000001 %" if share < 0.5 else ">99.999999 %"
    decimals = -math.floor(math.log10(gap)) - 1
    decimals = min(max(decimals, 1), 6)
    return f"{share * 100:.{decimals}f} %"


def life_used(part: PartReport) -> str:
    """Return the share of a part's life that is used. It says "at least" if counted by usage from an unknown age."""
    if part.basis != "measured" and not part.age_known and (part.consumed or 0) >= MIN_LOWER_BOUND:
        return f"at least {percent(part.consumed)}"
    return percent(part.consumed)


def duration(hours: float | None) -> str:
    """Return `hours` in the unit that suits it: 45 s, 20 min, 3.5 h."""
    if hours is None or not math.isfinite(hours):
        return UNKNOWN
    if 0 < hours < 1 / 60:
        return f"{hours * 3600:.0f} s"
    if 0 < hours < 1:
        return f"{hours * 60:.0f} min"
    return f"{number(hours, 2)} h"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun: 1 part, 2 parts."""
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{count:,} {noun}"


def title(name: str) -> str:
    """Return a key as a heading: `shock_absorbers` becomes "Shock absorbers"."""
    return name[:1].upper() + name[1:].replace("_", " ")


def regime_words(axis: str, regime: str) -> str:
    """Return a regime as it is said: "critical road", "cold engine", "idling"."""
    words = regime if regime.endswith("ing") else f"{regime} {AXIS_NOUNS.get(axis, axis)}"
    return words.replace("_", " ")


def timestamp(seconds: float) -> str:
    """Return a Unix time in ISO 8601, in UTC and to the second."""
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def when(stamp: str | None) -> str:
    """Return a timestamp as people read it. A log with no dates counts from 1970, so shows the time into the log."""
    if stamp is None:
        return "before any data"
    moment = datetime.fromisoformat(stamp)
    if moment.timestamp() < EARLIEST_DATE:
        return f"{duration(moment.timestamp() / 3600)} into the log"
    return f"{moment:%Y-%m-%d %H:%M} UTC"
