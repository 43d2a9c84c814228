"""Binary decision diagrams: a system as a series of yes-or-no questions about independent units.

No path asks about a unit twice, which is how a part named in two branches comes to be counted once.
"""

from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import Floats, Ints

FAILS, WORKS = 0, 1  # the two nodes at which every path ends
_MAX_CELLS = 2**19  # nodes times cases worked on at once, to bound memory


class TooTangled(Exception):
    """The diagram needs more steps than were allowed."""


class Builder:
    """Makes nodes, each standing for "this much of the system works". Units are asked about in rising order."""

    def __init__(self, units: int, most_steps: int) -> None:
        self.nodes = [(units, FAILS, FAILS), (units, WORKS, WORKS)]  # unit, node if it works, node if it has failed
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}
        self._most_steps = most_steps

    @property
    def steps(self) -> int:
        return len(self._chosen)

    def unit(self, unit: int) -> int:
        return self._node(unit, WORKS, FAILS)

    def at_least(self, needs: int, members: Sequence[int]) -> int:
        """Going from the last member to the first, `enough[k]` is "at least k of those so far work"."""
        enough = [WORKS] + [FAILS] * needs
        for seen, member in enumerate(sorted(members, key=lambda node: self.nodes[node][0], reverse=True), 1):
            for k in range(min(needs, seen), max(needs - (len(members) - seen) - 1, 0), -1):
                enough[k] = self._choose(member, enough[k - 1], enough[k])
        return enough[needs]

    def _choose(self, test: int, then: int, otherwise: int) -> int:
        if test == WORKS or then == otherwise:
            return then
        if test == FAILS:
            return otherwise
        key = test, then, otherwise
        if key not in self._chosen:
            if self.steps >= self._most_steps:
                raise TooTangled
            unit = min(self.nodes[test][0], self.nodes[then][0], self.nodes[otherwise][0])
            answers = [self.nodes[node][1:] if self.nodes[node][0] == unit else (node, node) for node in key]
            works, fails = zip(*answers, strict=True)
            self._chosen[key] = self._node(unit, self._choose(*works), self._choose(*fails))
        return self._chosen[key]

    def _node(self, unit: int, works: int, fails: int) -> int:
        if works == fails:
            return works
        number = self._numbers.setdefault((unit, works, fails), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((unit, works, fails))
        return number


class Diagram:
    """The nodes below `top`, laid out so that all those of one unit are worked out at once."""

    def __init__(self, builder: Builder, top: int) -> None:
        reached = {FAILS, WORKS, top}
        for number in range(top, WORKS, -1):  # a node is always made after those that it leads to
            if number in reached:
                reached.update(builder.nodes[number][1:])
        order = sorted(reached, key=lambda number: (-builder.nodes[number][0], number))
        place = np.zeros(len(builder.nodes), np.int64)
        place[order] = np.arange(len(order))
        units, works, fails = np.array([builder.nodes[number] for number in order]).T
        edges = [*(np.flatnonzero(np.diff(units)) + 1).tolist(), len(order)]
        self._rows: list[tuple[int, slice, Ints, Ints]] = [
            (int(units[nodes.start]), nodes, place[works[nodes]], place[fails[nodes]])
            for nodes in map(slice, edges, edges[1:])
        ]
        self._size, self._top = len(order), int(place[top])

    def hazard(self, hazards: Floats) -> Floats:
        """The system's hazard, −ln R, for each column of its units' hazards."""
        width = max(_MAX_CELLS // self._size, 1)
        return np.concatenate([self._hazard(hazards[:, at : at + width]) for at in range(0, hazards.shape[1], width)])

    def _hazard(self, hazards: Floats) -> Floats:
        # The chances of failing and of working are both carried, since 1 minus either would lose a small one.
        unit_works, unit_fails = np.exp(-hazards), -np.expm1(-hazards)
        chances = np.empty((self._size, 2, hazards.shape[1]))
        chances[:2] = np.eye(2)[:, :, None]
        for unit, nodes, if_works, if_fails in self._rows:
            chances[nodes] = unit_works[unit] * chances[if_works] + unit_fails[unit] * chances[if_fails]
        return hazard_of(*chances[self._top])


def hazard_of(fails: Floats, works: Floats) -> Floats:
    """−ln R, from whichever of the two chances is smaller and so more exact. It stays finite."""
    return np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(np.maximum(works, 1e-300)))
