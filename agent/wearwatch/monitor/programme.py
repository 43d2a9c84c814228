"""A depot's service programme, laid over the profile. It can set no keys but those of `messages.Programme`."""

import logging
from collections.abc import Sequence

import msgspec

from wearwatch.errors import InputError
from wearwatch.messages import Command, PartProgramme, Programme, ProgrammeCommand
from wearwatch.monitor.records import Event
from wearwatch.profile.load import build
from wearwatch.profile.merge import Toml, extended
from wearwatch.profile.schema import Profile, Wear

logger = logging.getLogger(__name__)


def with_programme(profile: Profile, programme: Programme) -> Profile:
    """Return the profile under a programme. Raises InputError if that does not fit.

    One programme serves a mixed group, so what it says of a limit or a measurement that this vehicle lacks is passed
    over. A part that it gives an interval is added.
    """
    if programme == Programme():
        return profile
    parts = {name: _part_keys(profile, name, part) for name, part in by_present_names(profile, programme).items()}
    conditions = {name: when for name, when in programme.limits.items() if name in profile.limits}
    layer: Toml = {
        "parts": {name: keys for name, keys in parts.items() if keys},
        "limits": {name: {"when": when} for name, when in conditions.items()},
    }
    if programme.lead_hours is not None:
        layer["vehicle"] = {"lead_hours": programme.lead_hours}
    source = extended(profile.source, layer)
    for name, keys in layer["parts"].items():
        if "interval" in keys:  # it stands alone, and inherits no limit from the profile's
            source["parts"][name]["interval"] = keys["interval"]
    programmed = build(source, "the programme")
    for name in conditions:
        signals = sorted(profile.limits[name].when.names)
        if set(programmed.limits[name].when.names) != set(signals):  # the profile alone decides what is read
            raise InputError(f"the programme: limits.{name}: must keep to the signals {', '.join(signals)}")
    return msgspec.structs.replace(programmed, name=profile.name)


def by_present_names(profile: Profile, programme: Programme) -> dict[str, PartProgramme]:
    """Return the programme's parts, each under the name that this profile now has for it."""
    new_names = {part.was: name for name, part in profile.parts.items() if name not in programme.parts}
    return {new_names.get(name, name): part for name, part in programme.parts.items()}


def last_programme(events: Sequence[Event[Command]]) -> Programme:
    """Return the programme among these standing events, or an empty one."""
    commands = [event.command for event in events if isinstance(event.command, ProgrammeCommand)]
    return commands[-1].programme if commands else Programme()


def with_last_programme(profile: Profile, events: Sequence[Event[Command]]) -> Profile:
    """Return the profile under the programme that stands, unless a changed profile has outgrown it."""
    try:
        return with_programme(profile, last_programme(events))
    except InputError as error:
        logger.warning("the depot's service programme is not used: %s", error)
        return profile


def changed_parts(profile: Profile, before: Programme, after: Programme, *, any_lead: bool = False) -> set[str]:
    """Return the parts that two programmes judge differently.

    Unless `any_lead`, a new lead time does not count for a measured part, whose level has to fall by its readings.
    """
    old, new = by_present_names(profile, before), by_present_names(profile, after)
    changed = {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}
    if before.lead_hours != after.lead_hours:
        changed |= {name for name, part in profile.parts.items() if part.failure_cost and (any_lead or not part.wear)}
    return changed


def _part_keys(profile: Profile, name: str, part: PartProgramme) -> Toml:
    spec = profile.parts.get(name)
    keys: Toml = {}
    if part.interval:
        keys["interval"] = msgspec.to_builtins(part.interval)
    if spec and part.failure_cost is not None:
        keys["failure_cost"] = part.failure_cost
    if spec and spec.wear and part.limit:
        _check_limit(name, spec.wear, part.limit)
        keys["wear"] = {"limit": list(part.limit) if len(part.limit) > 1 else part.limit[0]}
    return keys


def _check_limit(name: str, wear: Wear, limit: Sequence[float]) -> None:
    """Refuse a limit that would turn the direction of wear round, and so make a worn part look new."""
    key = f"the programme: parts.{name}.limit"
    if isinstance(wear.limit, tuple) != (len(limit) == 2):
        raise InputError(f"{key}: must be {'a lower and an upper limit' if len(limit) == 1 else 'one number'}")
    new = wear.new_between[0] if wear.new_between else wear.new
    if len(limit) == 1 and not isinstance(new, str):
        falls = wear.limits(new)[0] < new
        if falls != (limit[0] < new):
            raise InputError(f"{key}: must be {'below' if falls else 'above'} {new:g}, which a new part reads")
