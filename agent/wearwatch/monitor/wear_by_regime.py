"""Which regimes did the wearing: δⱼ is the increase of δ during regime j."""

import statistics

from wearwatch.messages import ByRegime

SLOT_SECONDS = 300
SLOT_READINGS = 5


def add_to(total: ByRegime, more: ByRegime) -> None:
    """Add `more` to `total`, regime by regime."""
    for axis, amounts in more.items():
        sums = total.setdefault(axis, {})
        for regime, amount in amounts.items():
            sums[regime] = sums.get(regime, 0.0) + amount


class SlotMedians:
    """The signal in medians of a few minutes each, since S itself lags too far to tell which regime moved it."""

    def __init__(self) -> None:
        self.values: list[float] = []
        self.seconds = 0.0
        self._level: float | None = None
        self._marks: list[ByRegime] = []  # hours by regime at the ends of the last two slots

    @property
    def full(self) -> bool:
        return self.seconds >= SLOT_SECONDS and len(self.values) >= SLOT_READINGS

    def close(self, hours: ByRegime) -> ByRegime:
        """End this slot, and return the step from the slot before, shared among the regimes of both."""
        level = statistics.median(self.values)
        growth = {}
        if self._level is not None:
            for axis, now in hours.items():
                spent = {regime: now[regime] - self._marks[0][axis][regime] for regime in now}
                total = sum(spent.values())
                if total:
                    growth[axis] = {regime: (level - self._level) * h / total for regime, h in spent.items() if h}
        self.values = []
        self.seconds = 0.0
        self._level = level
        self._marks = [*self._marks[-1:], hours]
        return growth


def consumed_by_regime(consumed: float, growth: ByRegime, allowed: float, hours: ByRegime) -> ByRegime:
    """Return δ by regime, adding up to δ on each axis. `allowed` is the signal's whole way from new to the limit.

    Wear that was not seen happening, such as what a used part came with, is shared out by hours.
    """
    result = {}
    for axis, spent in hours.items():
        steps = {regime: growth.get(axis, {}).get(regime, 0.0) / allowed for regime in spent}
        seen = min(max(sum(steps.values()), 0.0), consumed)
        by_steps = _shares({regime: max(step, 0.0) for regime, step in steps.items()})
        by_hours = _shares(spent)
        result[axis] = {regime: seen * by_steps[regime] + (consumed - seen) * by_hours[regime] for regime in spent}
    return result


def _shares(amounts: dict[str, float]) -> dict[str, float]:
    """Return each regime's share. With nothing to go by, the default regime, which comes first, takes all."""
    total = sum(amounts.values())
    if not total:
        return dict.fromkeys(amounts, 0.0) | {next(iter(amounts)): 1.0}
    return {regime: amount / total for regime, amount in amounts.items()}
