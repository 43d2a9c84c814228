"""Guessing which of a user's DBC signals are standard ones: by their names and units, or by gravity."""

import re
from collections.abc import Mapping

from wearwatch.constants import GRAVITY
from wearwatch.signals import UNITS
from wearwatch.sources.logs.tables.names import standard_column
from wearwatch.sources.logs.tables.units import conversion

GRAVITY_TOLERANCE = 0.1  # as a share of gravity, which allows a tilt of 25°


def likely_signals(units: Mapping[str, str]) -> dict[str, str]:
    """Return an expression for each standard signal that was not heard, but that one of those heard seems to be.

    `units` has the unit of each signal that was heard. One with no stated unit is never used.
    """
    found = []
    for name, unit in units.items():
        if not unit or name in UNITS:
            continue
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition(".")[2])
        column = standard_column(f"{words} ({unit})")
        if column:
            found.append((column.rank, column.signal, _expression(name, *column.conversion)))
    # The best rank comes last, and so replaces the others.
    return {signal: expression for _, signal, expression in sorted(found, reverse=True) if signal not in units}


def vertical_axis(units: Mapping[str, str], means: Mapping[str, float]) -> dict[str, str]:
    """Return an expression for `vertical_acceleration`, from the first of `means` whose mean is gravity.

    The result is empty if there is none, or if `vertical_acceleration` was itself heard.
    """
    if "vertical_acceleration" in units:
        return {}
    for name, mean in means.items():
        to_standard = conversion(units[name], "m/s²")
        if not units[name] or name in UNITS or to_standard is None:
            continue
        if abs(abs(mean) * to_standard.scale / GRAVITY - 1) <= GRAVITY_TOLERANCE:
            upwards = to_standard.scale if mean > 0 else -to_standard.scale
            return {"vertical_acceleration": _expression(name, upwards, 0)}
    return {}


def _expression(name: str, scale: float, offset: float) -> str:
    """Return the profile expression that converts a signal to the standard unit."""
    expression = name
    if scale != 1:
        expression += f" * {scale:.7g}"
    if offset != 0:
        expression += f" - {-offset:.7g}"
    return expression
