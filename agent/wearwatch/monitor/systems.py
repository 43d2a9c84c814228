"""A vehicle's systems and chains, judged from its parts. A standby is taken as parallel."""

import math
from collections.abc import Mapping

from wearwatch.formatting import title
from wearwatch.messages import LEVELS, ChainReport, Level, PartReport, SystemReport
from wearwatch.profile.schema import Profile
from wearwatch.profile.structures import availability, groups, markov_chain
from wearwatch.reliability.systems import Structure, members_first

_MAX_PARTS_NAMED = 3
_STATES = {"watch": "needs watching", "service": "needs service", "overdue": "is overdue"}


def trusted_level(level: Level, is_doubted: bool) -> Level:
    """Return a part's level as it counts towards a system: a doubted `ok` vouches for nothing."""
    return "unknown" if level == "ok" and is_doubted else level


class Systems:
    """The levels and figures of a profile's systems and chains."""

    def __init__(self, profile: Profile) -> None:
        self._chains = profile.chains
        self._groups = groups(profile)
        self._order = members_first(self._groups)
        self._structure = Structure(self._groups)

    def levels(self, parts: Mapping[str, Level]) -> dict[str, Level]:
        """Return each system's level: that of the weakest member that it needs, so in series that of the worst."""
        levels = dict(parts)
        for name in self._order:
            group = self._groups[name]
            best_first = sorted((levels[member] for member in group.members), key=LEVELS.index)
            levels[name] = best_first[group.needs - 1]
        return {name: levels[name] for name in self._groups}

    def reports(self, parts: Mapping[str, PartReport]) -> dict[str, SystemReport]:
        """Return each system's report. It has a figure only if all of its parts do."""
        to_date = self._hazards({name: part.failure_probability for name, part in parts.items()})
        ahead = self._hazards({name: part.risk for name, part in parts.items()})
        weakest = self._structure.weakest_parts(ahead)
        return {
            name: SystemReport(
                level=level,
                failure_probability=_chance(to_date.get(name)),
                risk=_chance(ahead.get(name)),
                weakest_part=weakest.get(name),
            )
            for name, level in self.levels(_trusted_levels(parts)).items()
        }

    def chains(self, rates: Mapping[str, float | None]) -> dict[str, ChainReport]:
        """Return each chain's report. `rates` are the parts' failures per hour, None where not known."""
        reports = {}
        for name, chain in self._chains.items():
            model = markov_chain(chain, rates)
            reports[name] = ChainReport(availability=availability(chain, model.steady()) if model else None)
        return reports

    def message(self, name: str, parts: Mapping[str, PartReport]) -> str:
        """Return the words of the alert for a system's present level."""
        levels = _trusted_levels(parts)
        levels |= self.levels(levels)
        if levels[name] == "ok":
            return f"{title(name)} is in order again."
        if levels[name] == "unknown":
            return f"{title(name)} cannot be judged."
        # Follow the members that are at least as bad as the system: a worn part with a sound twin is not the cause.
        causes = {name}
        for system in reversed(self._order):
            if system in causes:
                members = self._groups[system].members
                causes.update(m for m in members if LEVELS.index(levels[m]) >= LEVELS.index(levels[system]))
        worst_first = sorted((part for part in parts if part in causes), key=lambda part: -LEVELS.index(levels[part]))
        named = [f"{part.replace('_', ' ')} ({levels[part]})" for part in worst_first[:_MAX_PARTS_NAMED]]
        more = f" and {len(worst_first) - len(named)} more" if len(worst_first) > len(named) else ""
        return f"{title(name)} {_STATES[levels[name]]} because of {', '.join(named)}{more}."

    def _hazards(self, chances: Mapping[str, float | None]) -> dict[str, float]:
        known = {name: chance for name, chance in chances.items() if chance is not None}
        return self._structure.hazards({name: -math.log1p(-q) if q < 1 else math.inf for name, q in known.items()})


def _trusted_levels(parts: Mapping[str, PartReport]) -> dict[str, Level]:
    return {name: trusted_level(part.level, part.doubt is not None) for name, part in parts.items()}


def _chance(hazard: float | None) -> float | None:
    return None if hazard is None else -math.expm1(-hazard)
