"""Binary decision diagrams: a system as a series of yes-or-no questions about independent units.

No path asks about a unit twice, which is how a part named in two branches comes to be counted once.
"""

from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import Floats, Ints

FAILS, WORKS = 0, 1  # the two nodes at which every path ends
_MAX_CELLS = 2**19  # nodes times cases worked on at once, to bound memory


class StepLimitError(Exception):
    """The diagram needs more steps than were allowed."""


class DiagramBuilder:
    """Makes a diagram's nodes, each standing for "this much of the system works".

    Units are asked about in rising order.
    """

    def __init__(self, units: int, max_steps: int) -> None:
        self.nodes = [(units, FAILS, FAILS), (units, WORKS, WORKS)]  # unit, node if it works, node if it has failed
        self._unique: dict[tuple[int, int, int], int] = {}
        self._computed: dict[tuple[int, int, int], int] = {}
        self._max_steps = max_steps

    @property
    def steps(self) -> int:
        return len(self._computed)

    def unit(self, unit: int) -> int:
        """Return the node for "this unit works", making it if need be."""
        return self._node(unit, WORKS, FAILS)

    def at_least(self, needs: int, members: Sequence[int]) -> int:
        """Return the node that works while at least `needs` of the members do.

        Going from the last member to the first, `enough[k]` is "at least k of those so far work".
        """
        enough = [WORKS] + [FAILS] * needs
        for seen, member in enumerate(sorted(members, key=lambda node: self.nodes[node][0], reverse=True), 1):
            for k in range(min(needs, seen), max(needs - (len(members) - seen) - 1, 0), -1):
                enough[k] = self._if_then_else(member, enough[k - 1], enough[k])
        return enough[needs]

    def _if_then_else(self, test: int, then: int, otherwise: int) -> int:
        """Return the node that is `then` where `test` works, and `otherwise` where it fails."""
        if test == WORKS or then == otherwise:
            return then
        if test == FAILS:
            return otherwise
        key = test, then, otherwise
        if key not in self._computed:
            if self.steps >= self._max_steps:
                raise StepLimitError
            unit = min(self.nodes[test][0], self.nodes[then][0], self.nodes[otherwise][0])
            cofactors = [self._cofactors(node, unit) for node in key]
            works, fails = zip(*cofactors, strict=True)
            self._computed[key] = self._node(unit, self._if_then_else(*works), self._if_then_else(*fails))
        return self._computed[key]

    def _cofactors(self, node: int, unit: int) -> tuple[int, int]:
        """Return what `node` becomes if `unit` works, and if it has failed."""
        own_unit, works, fails = self.nodes[node]
        if own_unit != unit:
            return node, node
        return works, fails

    def _node(self, unit: int, works: int, fails: int) -> int:
        if works == fails:
            return works
        number = self._unique.setdefault((unit, works, fails), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((unit, works, fails))
        return number


class Diagram:
    """A finished diagram: the nodes below `root`, laid out so that all those of one unit are evaluated at once."""

    def __init__(self, builder: DiagramBuilder, root: int) -> None:
        reached = {FAILS, WORKS, root}
        for number in range(root, WORKS, -1):  # a node is always made after those that it leads to
            if number in reached:
                reached.update(builder.nodes[number][1:])
        order = sorted(reached, key=lambda number: (-builder.nodes[number][0], number))
        index = np.zeros(len(builder.nodes), np.int64)
        index[order] = np.arange(len(order))
        units, works, fails = np.array([builder.nodes[number] for number in order]).T
        edges = [*(np.flatnonzero(np.diff(units)) + 1).tolist(), len(order)]
        self._rows: list[tuple[int, slice, Ints, Ints]] = [
            (int(units[nodes.start]), nodes, index[works[nodes]], index[fails[nodes]])
            for nodes in map(slice, edges, edges[1:])
        ]
        self._size, self._root = len(order), int(index[root])

    def hazard(self, hazards: Floats) -> Floats:
        """Return the system's hazard, −ln R, for each column of its units' hazards."""
        width = max(_MAX_CELLS // self._size, 1)
        return np.concatenate([self._hazard(hazards[:, at : at + width]) for at in range(0, hazards.shape[1], width)])

    def _hazard(self, hazards: Floats) -> Floats:
        # The chances of failing and of working are both carried, since 1 minus either would lose a small one.
        unit_works, unit_fails = np.exp(-hazards), -np.expm1(-hazards)
        probabilities = np.empty((self._size, 2, hazards.shape[1]))
        probabilities[:2] = np.eye(2)[:, :, None]
        for unit, nodes, if_works, if_fails in self._rows:
            works, fails = probabilities[if_works], probabilities[if_fails]
            probabilities[nodes] = unit_works[unit] * works + unit_fails[unit] * fails
        return hazard_of(*probabilities[self._root])


def hazard_of(fails: Floats, works: Floats) -> Floats:
    """Return −ln R, given the probabilities of failing and of working.

    It uses whichever of the two is smaller and so more exact, and it stays finite.
    """
    return np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(np.maximum(works, 1e-300)))
