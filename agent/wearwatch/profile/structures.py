"""A profile's `[systems]` and `[chains]`: what must hold in them, and the models that they describe."""

from collections import Counter
from collections.abc import Mapping
from graphlib import CycleError

from wearwatch.errors import suggest
from wearwatch.profile.convert import ProfileError
from wearwatch.profile.schema import Chain, Profile, System
from wearwatch.reliability.markov import MarkovChain
from wearwatch.reliability.systems import Group, Structure, SystemTooComplexError

MAX_SYSTEMS = 500
MAX_MEMBERS = 10_000  # of all systems together
MAX_STANDBY_MEMBERS = 500  # likewise
MAX_STATES = 400  # of one chain
MAX_STATES_IN_ALL = 2000

_KINDS = ("series", "parallel", "standby")


def groups(profile: Profile) -> dict[str, Group]:
    """Return the profile's systems as k-of-n groups."""
    return {name: _group(system) for name, system in profile.systems.items()}


def markov_chain(chain: Chain, part_rates: Mapping[str, float | None]) -> MarkovChain | None:
    """Return the chain's model, or None if it names a part whose failures per hour are not known."""
    transitions = []
    for transition in chain.transitions:
        rate = part_rates.get(transition.rate) if isinstance(transition.rate, str) else transition.rate
        if rate is None:
            return None
        transitions.append((transition.source, transition.to, rate))
    return MarkovChain(transitions)


def availability(chain: Chain, states: Mapping[str, float]) -> float:
    """Return the probability of being in one of the chain's `up` states."""
    return min(sum(chance for state, chance in states.items() if state in chain.up), 1.0)


def check_structures(profile: Profile) -> None:
    """Raise ProfileError if a system or chain is malformed or too large."""
    _check_systems(profile)
    if sum(len(_states(chain)) for chain in profile.chains.values()) > MAX_STATES_IN_ALL:
        raise ProfileError("chains", f"may have at most {MAX_STATES} states each, and {MAX_STATES_IN_ALL:,} in all")
    for name, chain in profile.chains.items():
        _check_chain(profile, chain, f"chains.{name}")


def _group(system: System) -> Group:
    if system.series:
        return Group(system.series, len(system.series))
    if system.parallel:
        return Group(system.parallel, system.needs or 1)
    return Group(system.standby or (), 1, system.idle_factor or 0.0)


def _check_systems(profile: Profile) -> None:
    if len(profile.systems) > MAX_SYSTEMS:
        raise ProfileError("systems", f"a profile may have at most {MAX_SYSTEMS} systems")
    for name, system in profile.systems.items():
        if name in profile.parts:
            raise ProfileError(f"systems.{name}", "has the name of a part; rename one of them")
        _check_system(profile, system, f"systems.{name}")
    systems = groups(profile)
    if sum(len(group.members) for group in systems.values()) > MAX_MEMBERS:
        raise ProfileError("systems", f"may have at most {MAX_MEMBERS:,} members in all")
    if sum(len(group.members) for group in systems.values() if group.idle_factor < 1) > MAX_STANDBY_MEMBERS:
        raise ProfileError("systems", f"may have at most {MAX_STANDBY_MEMBERS} members of standbys in all")
    try:
        Structure(systems)
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise ProfileError(f"systems.{cycle[0]}", f"contains itself; break the cycle {' -> '.join(cycle)}") from None
    except SystemTooComplexError as error:
        raise ProfileError(f"systems.{error.name}", str(error)) from None


def _check_system(profile: Profile, system: System, key: str) -> None:
    kinds = [kind for kind in _KINDS if getattr(system, kind) is not None]
    if len(kinds) != 1:
        raise ProfileError(key, "needs exactly one of series, parallel and standby; to mix them, name another system")
    [kind] = kinds
    members = getattr(system, kind)
    if not members:
        raise ProfileError(f"{key}.{kind}", "needs at least one member")
    for member, times in Counter(members).items():
        if member not in profile.parts and member not in profile.systems:
            fix = suggest(member, [*profile.parts, *profile.systems])
            problem = f"'{member[:80]}' is neither a part nor a system (if you dropped it, leave it out here too)"
            raise ProfileError(f"{key}.{kind}", f"{problem}; {fix}")
        if times > 1:
            raise ProfileError(f"{key}.{kind}", f"names '{member}' {times} times; give each copy a name of its own")
    if system.needs is not None and kind != "parallel":
        raise ProfileError(f"{key}.needs", f"goes only with parallel, not with {kind}")
    if system.needs is not None and system.needs > len(members):
        raise ProfileError(f"{key}.needs", f"must be at most the number of members, {len(members)}, not {system.needs}")
    if system.idle_factor is not None and kind != "standby":
        raise ProfileError(f"{key}.idle_factor", f"goes only with standby, not with {kind}")


def _states(chain: Chain) -> set[str]:
    return {state for transition in chain.transitions for state in (transition.source, transition.to)}


def _check_chain(profile: Profile, chain: Chain, key: str) -> None:
    states = _states(chain)
    if not states:
        raise ProfileError(f"{key}.transitions", "needs at least one transition")
    if len(states) > MAX_STATES:
        raise ProfileError(f"{key}.transitions", f"a chain may have at most {MAX_STATES} states, not {len(states)}")
    if not chain.up:
        raise ProfileError(f"{key}.up", "needs at least one state")
    for state in chain.up:
        if state not in states:
            raise ProfileError(f"{key}.up", f"no transition has the state '{state[:80]}'; {suggest(state, states)}")
    for position, transition in enumerate(chain.transitions, 1):
        at, rate = f"{key}.transitions[{position}]", transition.rate
        if transition.source == transition.to:
            raise ProfileError(at, "from and to must be different states")
        if isinstance(rate, str) and rate not in profile.parts:
            raise ProfileError(
                f"{at}.rate", f"'{rate[:80]}' is neither a number nor a part; {suggest(rate, profile.parts)}"
            )
        if isinstance(rate, str) and profile.parts[rate].life is None:
            raise ProfileError(f"{at}.rate", f"the part '{rate}' has no rate; give it a rate, life_hours or life_km")
