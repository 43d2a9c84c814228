"""The signals that a profile's `[signals]` table renames or derives."""

from collections.abc import Collection

import numpy as np

from wearwatch.blocks import Series
from wearwatch.profile.schema import Signal
from wearwatch.sample_hold import SampleHold


class Derived:
    """Computes derived signals. One has a sample whenever an input of its value has, and the others are fresh."""

    def __init__(self, definitions: dict[str, Signal]) -> None:
        """Take the definitions, each of which comes after those that it is made from."""
        self._definitions = definitions
        self.pause()

    def pause(self) -> None:
        self._held = {name: {n: SampleHold() for n in signal.inputs} for name, signal in self._definitions.items()}

    def add_to(self, signals: dict[str, Series]) -> None:
        for name, signal in self._definitions.items():
            series = _derive(signal, self._held[name], signals)
            signals.pop(name, None)  # the profile's definition replaces a decoded signal of the same name
            if series and series.time.size:
                signals[name] = series


def _derive(signal: Signal, held: dict[str, SampleHold], signals: dict[str, Series]) -> Series | None:
    for name in held.keys() & signals.keys():
        held[name].extend(signals[name])
    sampled = [signals[name] for name in signal.value.names if name in signals]
    if not sampled:
        return None
    time = sampled[0].time if len(sampled) == 1 else np.unique(np.concatenate([series.time for series in sampled]))
    inputs = {name: values.at(time)[0] for name, values in held.items()}
    value = signal.value.over(inputs, time.size)
    valid = ~np.isnan(value)
    if signal.when:
        valid &= signal.when.is_true(inputs, time.size)
    sender = sampled[0].sender if len(signal.value.names) == 1 else None
    return Series(time, value, sender, sampled[0].hold_seconds)[valid]


def with_inputs(names: Collection[str], definitions: dict[str, Signal]) -> set[str]:
    """Return these signals, and all that they are made from."""
    found = set(names)
    for name, signal in reversed(definitions.items()):
        if name in found:
            found.update(signal.inputs)
    return found
