"""Guessing which of a user's DBC signals are standard ones, by the words that serve for a table's headings."""

import re
from collections.abc import Mapping

from wearwatch.signals import UNITS
from wearwatch.sources.logs.tables.names import standard_column


def likely_signals(units: Mapping[str, str]) -> dict[str, str]:
    """From the signals that were heard, an expression for each standard one that was not. It needs a stated unit."""
    found = []
    for name, unit in units.items():
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition(".")[2])
        if unit and name not in UNITS and (column := standard_column(f"{words} ({unit})")):
            scale, offset = column.conversion
            expression = name + f" * {scale:.7g}" * (scale != 1) + f" - {-offset:.7g}" * (offset != 0)
            found.append((column.rank, column.signal, expression))
    return {signal: expression for _, signal, expression in sorted(found, reverse=True) if signal not in units}
