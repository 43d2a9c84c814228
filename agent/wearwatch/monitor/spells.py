"""Ticks as spells of one state, so that what is counted second by second costs little."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Ints


class Spell(NamedTuple):
    """Ticks in a row that have the same state."""

    start: int
    end: int
    state: int


class Spells:
    """The spells of some ticks, to be taken in order. State 0 means that nothing counts, and is left out."""

    def __init__(self, states: Ints | None = None) -> None:
        self._spells: deque[Spell] = deque()
        if states is None:
            return
        starts = [0, *(np.flatnonzero(states[1:] != states[:-1]) + 1).tolist()]
        spells = map(Spell, starts, [*starts[1:], states.size], states[starts].tolist())
        self._spells.extend(spell for spell in spells if spell.state)

    def take(self, end: int) -> Iterator[Spell]:
        """Yield what is left of the spells before a tick."""
        while self._spells and self._spells[0].start < end:
            spell = self._spells.popleft()
            if spell.end > end:
                self._spells.appendleft(Spell(end, spell.end, spell.state))
            yield Spell(spell.start, min(spell.end, end), spell.state)
