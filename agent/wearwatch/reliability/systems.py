"""Systems: how the chances of parts combine in series, in parallel, as k of n, and nested.

Chances travel as hazards, H = −ln R. Here a standby counts as parallel; `survival` adds what waiting saves.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from wearwatch.errors import InputError
from wearwatch.reliability.diagrams import Diagram, DiagramBuilder, StepLimitError

MAX_STEPS = 200_000  # for all the diagrams together; 100 of 200 in parallel takes about 11,000
_STEPS_PER_UNIT = 5  # what asking about one more unit costs when a diagram is used
_INTERNAL_SEPARATOR = "\0"  # joins the names of the groups made here, so that no user's name can clash


@dataclass(frozen=True)
class Group:
    """A k-of-n system, which works while `needs` of its members do: all in series, one in parallel or standby."""

    members: tuple[str, ...]
    needs: int
    idle_factor: float = 1.0  # below 1 it is a standby: members wait their turn, ageing at this share of their pace


@dataclass(frozen=True)
class Layout:
    """One system as a diagram over units that fail independently: parts, and systems that share nothing."""

    units: tuple[str, ...]
    diagram: Diagram
    idle_factor: float  # below 1, the units take over in order
    shared_standbys: tuple[str, ...]  # those that share parts in a way that only parallel can describe


class SystemTooComplexError(InputError):
    """The named system's diagram takes the total past MAX_STEPS."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"too much to work out exactly (over {MAX_STEPS:,} steps for all systems); "
            "name fewer parts in several branches, or split the system"
        )
        self.name = name


class _Importance(NamedTuple):
    """How much one part matters to a system: its Fussell-Vesely importance."""

    share: float  # of the system's failures that would not happen if the part were perfect
    hazard: float  # the part's own, which decides between equal shares, as in parallel
    part: str


class Structure:
    """A set of named systems, with no cycle among them. A member that is not one of them is a part."""

    def __init__(self, systems: Mapping[str, Group]) -> None:
        self.groups = dict(_without_common_members(systems))
        self._descendants: dict[str, set[str]] = {}
        parents: dict[str, set[str]] = {}
        for name in members_first(self.groups):
            members = self.groups[name].members
            self._descendants[name] = set(members).union(*(self._descendants.get(member, ()) for member in members))
            for member in members:
                parents.setdefault(member, set()).add(name)
        # The other systems that reach into each one, naming something that is part of it.
        self._sharers = {
            name: set().union(*(parents[member] for member in descendants)) - descendants - {name}
            for name, descendants in self._descendants.items()
        }
        self._steps_left = MAX_STEPS
        self.layouts = {name: self._lay_out(name) for name in self._descendants}  # each after its members

    def parts(self, name: str) -> set[str]:
        """Return all the parts of a system, however deeply nested."""
        return self._descendants[name] - self.groups.keys()

    def hazards(self, parts: Mapping[str, float]) -> dict[str, float]:
        """Return the parts' hazards, and with them those of the systems that have all of theirs given."""
        known = dict(parts)
        for name, layout in self.layouts.items():
            if all(unit in known for unit in layout.units):
                known[name] = layout.diagram.hazard(np.array([known[unit] for unit in layout.units])[:, None]).item()
        return known

    def weakest_parts(self, hazards: Mapping[str, float]) -> dict[str, str]:
        """Return, for each system that may fail, the part that would take most off its risk if it were perfect.

        `hazards` holds those of parts and of systems.
        """
        importances = {
            name: _Importance(1.0, hazard, name) for name, hazard in hazards.items() if name not in self.groups
        }
        for name, layout in self.layouts.items():
            if not hazards.get(name):
                continue
            own = np.array([hazards[unit] for unit in layout.units])
            one_perfect = np.where(np.eye(len(own), len(own) + 1), 0.0, own[:, None])  # and none in the last column
            *without, whole = layout.diagram.hazard(one_perfect).tolist()
            candidates = [
                importances[unit]._replace(share=_rounded(importances[unit].share * _risk_reduction(whole, reduced)))
                for unit, reduced in zip(layout.units, without, strict=True)
                if unit in importances
            ]
            if candidates:
                importances[name] = max(candidates, key=lambda importance: (importance.share, importance.hazard))
        return {name: importance.part for name, importance in importances.items() if name in self.groups}

    def _lay_out(self, root: str) -> Layout:
        """Return one system's layout.

        Only a member that shares something with the rest of the system is expanded into its own members.
        """
        within = self._descendants[root] | {root}
        expanded: set[str] = set()
        units: list[str] = []
        stack, seen = [root], set()
        while stack:
            name = stack.pop()
            if name in seen:
                continue
            seen.add(name)
            if name == root or not self._sharers.get(name, set()).isdisjoint(within):
                expanded.add(name)
                # A diagram stays small if a group's own parts are asked about first, then its largest member.
                stack += sorted(self.groups[name].members, key=self._ordering_key)[::-1]
            else:
                units.append(name)
        group = self.groups[root]
        idle_factor = group.idle_factor if expanded == {root} else 1.0
        if idle_factor < 1:
            return Layout(group.members, self._diagram(root, list(group.members), expanded), idle_factor, ())
        shared = sorted(
            name.partition(_INTERNAL_SEPARATOR)[0] for name in expanded if self.groups[name].idle_factor < 1
        )
        return Layout(tuple(units), self._diagram(root, units, expanded), 1.0, tuple(shared))

    def _ordering_key(self, member: str) -> float:
        return -len(self._descendants[member]) if member in self.groups else -math.inf

    def _diagram(self, root: str, units: list[str], expanded: set[str]) -> Diagram:
        self._steps_left -= _STEPS_PER_UNIT * len(units)
        builder = DiagramBuilder(len(units), self._steps_left)
        nodes = {unit: builder.unit(number) for number, unit in enumerate(units)}
        try:
            for name in self._descendants:
                if name not in expanded:
                    continue
                group = self.groups[name]
                nodes[name] = builder.at_least(group.needs, [nodes[member] for member in group.members])
        except StepLimitError:
            raise SystemTooComplexError(root.partition(_INTERNAL_SEPARATOR)[0]) from None
        self._steps_left -= builder.steps
        return Diagram(builder, nodes[root])


def members_first(systems: Mapping[str, Group]) -> list[str]:
    """Return the systems' names, each after its members.

    Raises `graphlib.CycleError` if a system is part of itself.
    """
    order = TopologicalSorter({name: group.members for name, group in systems.items()}).static_order()
    return [name for name in order if name in systems]


def _without_common_members(systems: Mapping[str, Group]) -> Iterator[tuple[str, Group]]:
    """Yield the same systems, with what every branch of a standby needs, such as one tank, put in series with it."""
    needed: dict[str, dict[str, None]] = {}  # for a series, all that is in series within it, in order
    for name in members_first(systems):
        group = systems[name]
        branches = [needed.get(member, {member: None}) for member in group.members]
        common = [unit for unit in branches[0] if all(unit in branch for branch in branches)]
        if group.needs == len(group.members):
            needed[name] = {unit: None for branch in branches for unit in branch}
        elif group.idle_factor < 1 and common:
            remainders = {
                name + _INTERNAL_SEPARATOR + member: tuple(unit for unit in branch if unit not in common)
                for member, branch in zip(group.members, branches, strict=True)
            }
            if all(remainders.values()):  # otherwise one branch lasts as long as the common members do
                yield from ((internal, Group(remainder, len(remainder))) for internal, remainder in remainders.items())
                yield name + _INTERNAL_SEPARATOR, replace(group, members=tuple(remainders))
                common.append(name + _INTERNAL_SEPARATOR)
            group = Group(tuple(common), len(common))
        yield name, group


def _risk_reduction(hazard: float, reduced: float) -> float:
    """Return the share of the risk that goes when `hazard` falls to `reduced`.

    It is (Q − Q′) / Q, in a form that keeps its digits when both are close to 1.
    """
    if hazard > reduced:
        return math.exp(-reduced) * math.expm1(reduced - hazard) / math.expm1(-hazard)
    return 0.0


def _rounded(share: float) -> float:
    """Return the share to nine digits, so that shares which are equal on paper compare as equal."""
    return float(f"{share:.9g}")
