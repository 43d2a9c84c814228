"""One sender for each signal. Two ECUs' odometers differ by kilometres, so their values are never mixed."""

import re
import zlib
from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Floats, Ints, Series
from wearwatch.decode.catalogue import Binding

# A sender's number has these parts, most significant first. It is stored in state files: changing it makes every hour
# counter and odometer look like another ECU's.
_TIER_SHIFT, _ADDRESS_SHIFT, _RANK_SHIFT, _CHANNEL_SHIFT = 43, 32, 24, 16
_NO_SENDER = 2**62


def channel_number(channel: str) -> int:
    """Return the channel's part of a sender's number, in which can0 comes before can1.

    It depends on the name alone, since the order in which channels first speak changes.
    """
    digits = re.search(r"\d{1,3}$", channel)
    ordinal = min(int(digits[0]), 255) if digits else 0
    return ordinal << _CHANNEL_SHIFT | zlib.crc32(channel.encode(errors="replace")) & 0xFFFF


class SenderSelector:
    """Gathers a block's samples, and keeps those from the best sender heard so far."""

    def __init__(self, pinned: Mapping[str, int]) -> None:
        self._pinned = pinned
        self._best: dict[str, int] = {}
        self._offers: dict[str, list[tuple[Floats, Floats, Ints]]] = {}

    def offer(self, binding: Binding, channel: int, time: Floats, value: Floats, address: Ints) -> None:
        if binding.name in self._pinned:
            kept = address == self._pinned[binding.name]
            time, value, address = time[kept], value[kept], address[kept]
        if len(time):
            rest = binding.tier << _TIER_SHIFT | min(binding.rank, 255) << _RANK_SHIFT | channel
            self._offers.setdefault(binding.name, []).append((time, value, address << _ADDRESS_SHIFT | rest))

    def choose(self) -> dict[str, Series]:
        """Return the block's series, each sample from the best sender heard by then, and begin the next block."""
        chosen = {}
        for name, offers in self._offers.items():
            time, value, sender = offers[0]
            if len(offers) > 1:
                time, value, sender = map(np.concatenate, zip(*offers, strict=True))
                order = np.lexsort((sender, time))
                time, value, sender = time[order], value[order], sender[order]
            best = np.minimum(np.minimum.accumulate(sender), self._best.get(name, _NO_SENDER))
            self._best[name] = int(best[-1])
            kept = sender == best
            if not kept.all():
                time, value, sender = time[kept], value[kept], sender[kept]
            if len(time):
                chosen[name] = Series(time, value, sender)
        self._offers = {}
        return chosen

    def forget(self) -> None:
        self._best = {}
