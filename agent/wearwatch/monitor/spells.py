"""Ticks as spells of one state, so that what is counted second by second costs little."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

States = NDArray[np.int8]


class Spell(NamedTuple):
    """Ticks in a row that have the same state."""

    start: int
    end: int
    state: int


def spells_of(states: States) -> list[Spell]:
    """Return the spells of some ticks, in order. State 0 means that nothing counts, and is left out."""
    starts = [0, *((states[1:] != states[:-1]).nonzero()[0] + 1).tolist()]
    spells = map(Spell, starts, [*starts[1:], states.size], states.take(starts).tolist())
    return [spell for spell in spells if spell.state]
