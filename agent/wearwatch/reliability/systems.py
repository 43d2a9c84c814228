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
from wearwatch.reliability.diagrams import Builder, Diagram, TooTangled

MAX_STEPS = 200_000  # for all the diagrams together; 100 of 200 in parallel takes about 11,000
_STEPS_PER_UNIT = 5  # what asking about one more unit costs when a diagram is used
_HIDDEN = "\0"  # joins the names of the groups made here, so that no user's name can clash


@dataclass(frozen=True)
class Group:
    """It works while `needs` of its members do: all of them in series, one in parallel or standby."""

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


class SystemTooTangled(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"too much to work out exactly (over {MAX_STEPS:,} steps for all systems); "
            "name fewer parts in several branches, or split the system"
        )
        self.name = name


class _Blame(NamedTuple):
    share: float  # of the system's failures that would not happen if the part were perfect
    hazard: float  # the part's own, which decides between equal shares, as in parallel
    part: str


class Structure:
    """Systems by name, with no cycle among them. A member that is not one of them is a part."""

    def __init__(self, systems: Mapping[str, Group]) -> None:
        self.groups = dict(_without_common_members(systems))
        self._below: dict[str, set[str]] = {}
        users: dict[str, set[str]] = {}
        for name in members_first(self.groups):
            members = self.groups[name].members
            self._below[name] = set(members).union(*(self._below.get(member, ()) for member in members))
            for member in members:
                users.setdefault(member, set()).add(name)
        # The other systems that reach into each one, naming something that is part of it.
        self._intruders = {
            name: set().union(*(users[member] for member in below)) - below - {name}
            for name, below in self._below.items()
        }
        self._steps_left = MAX_STEPS
        self.layouts = {name: self._lay_out(name) for name in self._below}  # each after its members

    def parts(self, name: str) -> set[str]:
        return self._below[name] - self.groups.keys()

    def hazards(self, parts: Mapping[str, float]) -> dict[str, float]:
        """The parts' hazards, and with them those of the systems that have all of theirs given."""
        known = dict(parts)
        for name, layout in self.layouts.items():
            if all(unit in known for unit in layout.units):
                known[name] = layout.diagram.hazard(np.array([known[unit] for unit in layout.units])[:, None]).item()
        return known

    def weakest_parts(self, hazards: Mapping[str, float]) -> dict[str, str]:
        """For each system that may fail, the part that would take most off its risk if it were perfect.

        `hazards` holds those of parts and of systems.
        """
        blames = {name: _Blame(1.0, hazard, name) for name, hazard in hazards.items() if name not in self.groups}
        for name, layout in self.layouts.items():
            if not hazards.get(name):
                continue
            own = np.array([hazards[unit] for unit in layout.units])
            one_perfect = np.where(np.eye(len(own), len(own) + 1), 0.0, own[:, None])  # and none in the last column
            *without, whole = layout.diagram.hazard(one_perfect).tolist()
            suspects = [
                blames[unit]._replace(share=_rounded(blames[unit].share * _share_saved(whole, less)))
                for unit, less in zip(layout.units, without, strict=True)
                if unit in blames
            ]
            if suspects:
                blames[name] = max(suspects, key=lambda blame: blame[:2])
        return {name: blame.part for name, blame in blames.items() if name in self.groups}

    def _lay_out(self, top: str) -> Layout:
        """Only a member that shares something with the rest of the system is opened up into its own members."""
        within = self._below[top] | {top}
        opened: set[str] = set()
        units: list[str] = []
        waiting, seen = [top], set()
        while waiting:
            if (name := waiting.pop()) in seen:
                continue
            seen.add(name)
            if name == top or not self._intruders.get(name, set()).isdisjoint(within):
                opened.add(name)
                # A diagram stays small if a group's own parts are asked about first, then its largest member.
                waiting += sorted(self.groups[name].members, key=self._place_in_group)[::-1]
            else:
                units.append(name)
        group = self.groups[top]
        idle_factor = group.idle_factor if opened == {top} else 1.0
        if idle_factor < 1:
            return Layout(group.members, self._diagram(top, list(group.members), opened), idle_factor, ())
        shared = sorted(name.partition(_HIDDEN)[0] for name in opened if self.groups[name].idle_factor < 1)
        return Layout(tuple(units), self._diagram(top, units, opened), 1.0, tuple(shared))

    def _place_in_group(self, member: str) -> float:
        return -len(self._below[member]) if member in self.groups else -math.inf

    def _diagram(self, top: str, units: list[str], opened: set[str]) -> Diagram:
        self._steps_left -= _STEPS_PER_UNIT * len(units)
        builder = Builder(len(units), self._steps_left)
        nodes = {unit: builder.unit(number) for number, unit in enumerate(units)}
        try:
            for name in filter(opened.__contains__, self._below):
                group = self.groups[name]
                nodes[name] = builder.at_least(group.needs, [nodes[member] for member in group.members])
        except TooTangled:
            raise SystemTooTangled(top.partition(_HIDDEN)[0]) from None
        self._steps_left -= builder.steps
        return Diagram(builder, nodes[top])


def members_first(systems: Mapping[str, Group]) -> list[str]:
    """Raises `graphlib.CycleError` if a system is part of itself."""
    order = TopologicalSorter({name: group.members for name, group in systems.items()}).static_order()
    return [name for name in order if name in systems]


def _without_common_members(systems: Mapping[str, Group]) -> Iterator[tuple[str, Group]]:
    """The same systems, but what every branch of a standby needs, such as one tank, is put in series with it."""
    needed: dict[str, dict[str, None]] = {}  # for a series, all that is in series within it, in order
    for name in members_first(systems):
        group = systems[name]
        branches = [needed.get(member, {member: None}) for member in group.members]
        common = [unit for unit in branches[0] if all(unit in branch for branch in branches)]
        if group.needs == len(group.members):
            needed[name] = {unit: None for branch in branches for unit in branch}
        elif group.idle_factor < 1 and common:
            rests = {
                name + _HIDDEN + member: tuple(unit for unit in branch if unit not in common)
                for member, branch in zip(group.members, branches, strict=True)
            }
            if all(rests.values()):  # otherwise one branch lasts as long as the common members do
                yield from ((hidden, Group(rest, len(rest))) for hidden, rest in rests.items())
                yield name + _HIDDEN, replace(group, members=tuple(rests))
                common.append(name + _HIDDEN)
            group = Group(tuple(common), len(common))
        yield name, group


def _share_saved(hazard: float, lesser: float) -> float:
    """(Q − Q′) / Q, in a form that keeps its digits when both are close to 1."""
    return math.exp(-lesser) * math.expm1(lesser - hazard) / math.expm1(-hazard) if hazard > lesser else 0.0


def _rounded(share: float) -> float:
    """So that shares which are equal on paper compare as equal."""
    return float(f"{share:.9g}")
