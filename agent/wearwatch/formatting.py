"""Figures as a mechanic would say them, for alerts, tables and pages alike."""

import math
from datetime import UTC, datetime

import numpy as np

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.messages import PartReport

UNKNOWN = "-"


def number(value: float | None, digits: int = 3) -> str:
    """About this many significant digits, and every digit before the point."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(share: float | None) -> str:
    if share is None:
        return UNKNOWN
    if 0 < share < 0.001:
        return "<0.1 %"
    return f"{share * 100:.1f} %" if 0 < share < 0.0995 else f"{share * 100:,.0f} %"


def fine_percent(share: float | None) -> str:
    """With digits however small it is."""
    if share is None or share >= 0.001:
        return percent(share)
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + " %"


def nines(share: float | None) -> str:
    """A percentage with the decimals that tell 99.98 from 99.9998, since redundancy is all in the nines."""
    if share is None:
        return UNKNOWN
    gap = min(share, 1 - share)
    if 0 < gap < 1e-8:
        return "<0.000001 %" if share < 0.5 else ">99.999999 %"
    return f"{share * 100:.{min(max(-math.floor(math.log10(gap)) - 1, 1), 6) if gap else 0}f} %"


def life_used(part: PartReport) -> str:
    """Usage since the part was first seen is only a lower bound, unless its age is known."""
    only_seen = part.consumed is not None and part.basis != "measured" and not part.age_known
    return f"at least {fine_percent(part.consumed)}" if only_seen else percent(part.consumed)


def duration(hours: float | None) -> str:
    if hours is None or not math.isfinite(hours):
        return UNKNOWN
    if 0 < hours < 1 / 60:
        return f"{hours * 3600:.0f} s"
    return f"{hours * 60:.0f} min" if 0 < hours < 1 else f"{number(hours, 2)} h"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def title(name: str) -> str:
    """`shock_absorbers` as "Shock absorbers"."""
    return name[:1].upper() + name[1:].replace("_", " ")


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def when(stamp: str | None) -> str:
    """A timestamp for people. One from a log with no dates counts from 1970, and shows as time into that log."""
    if stamp is None:
        return "no data"
    moment = datetime.fromisoformat(stamp)
    if moment.timestamp() < EARLIEST_DATE:
        return f"{duration(moment.timestamp() / 3600)} into the log"
    return f"{moment:%Y-%m-%d %H:%M} UTC"
