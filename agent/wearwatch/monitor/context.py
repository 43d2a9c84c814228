"""The minute before an alert."""

import math
from collections import deque
from collections.abc import Iterable

from wearwatch.messages import Context
from wearwatch.monitor.grid import Ticks

STANDARD_SIGNALS = (
    "engine_speed",
    "vehicle_speed",
    "engine_load",
    "coolant_temperature",
    "oil_pressure",
    "battery_voltage",
)
MAX_SIGNALS = 8
SECONDS = range(-60, 1, 5)
KEPT_SECONDS = 125  # a fault code may wait a minute for its alert


class RecentTicks:
    """The latest ticks of one unbroken stretch, for the standard signals and `own_signals`."""

    def __init__(self, own_signals: Iterable[str]) -> None:
        self._names = {*own_signals, *STANDARD_SIGNALS}
        self._blocks: deque[Ticks] = deque()

    def add(self, ticks: Ticks) -> None:
        while self._blocks and self._blocks[0].first + self._blocks[0].count < ticks.first - KEPT_SECONDS:
            self._blocks.popleft()
        self._blocks.append(Ticks(ticks.first, ticks.count, {name: ticks.values[name] for name in self._names}, {}))

    def clear(self) -> None:
        self._blocks.clear()

    def context(self, second: int, own_signals: Iterable[str] = ()) -> Context | None:
        """Return the minute up to a tick: these signals first, then the standard ones. None if there was no data."""
        signals: dict[str, list[float | None]] = {}
        for name in dict.fromkeys([*own_signals, *STANDARD_SIGNALS]):
            values = [self.value(name, second + offset) for offset in SECONDS]
            if len(signals) < MAX_SIGNALS and any(value is not None for value in values):
                signals[name] = values
        return Context(seconds=list(SECONDS), signals=signals) if signals else None

    def value(self, name: str, second: int) -> float | None:
        """Return a signal's value at a tick, to four digits, or None if it had none."""
        for ticks in self._blocks:
            if ticks.first <= second < ticks.first + ticks.count:
                value = ticks.values[name][second - ticks.first]
                return None if math.isnan(value) else float(f"{value:.4g}")
        return None
