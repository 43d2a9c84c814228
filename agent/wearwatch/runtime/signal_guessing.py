"""Guessing which of a user's DBC signals are standard ones, by the words that serve for a table's headings."""

import re
from collections.abc import Mapping

from wearwatch.signals import UNITS
from wearwatch.sources.logs.tables.names import standard_column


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


def _expression(name: str, scale: float, offset: float) -> str:
    """Return the profile expression that converts a signal to the standard unit."""
    expression = name
    if scale != 1:
        expression += f" * {scale:.7g}"
    if offset != 0:
        expression += f" - {-offset:.7g}"
    return expression
