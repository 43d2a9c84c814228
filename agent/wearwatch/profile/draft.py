"""From the signals that a vehicle sends to the parts that they let us track, and to a first profile for it."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from wearwatch.profile.names import is_part_field
from wearwatch.profile.schema import Part, Profile

ROUGHNESS_BOUND = re.compile(r"(\broad_roughness\s*<=?\s*)[\d.]+")
BOUND_RATIO = 1.6  # to an ordinary road: any less would also shut out the readings of a cracked mount


@dataclass(frozen=True)
class Trackability:
    """The signals that a part lacks to be tracked by usage, and by measured wear.

    An empty list means that none is lacking, and None that the part is not tracked in that way.
    """

    missing_for_usage: list[str] | None
    missing_for_wear: list[str] | None
    optional: bool = False
    suggested: bool = False  # never true now, but released scripts read it

    @property
    def trackable(self) -> bool:
        return [] in (self.missing_for_usage, self.missing_for_wear)


def trackability_by_part(profile: Profile, found: Collection[str]) -> dict[str, Trackability]:
    """Return what each of the profile's parts lacks."""
    return {name: _trackability(part, found) for name, part in profile.parts.items()}


def missing_regime_signals(profile: Profile, found: Collection[str]) -> dict[str, list[str]]:
    """Return the signals that each axis lacks, if any. Such an axis falls back on its default regime."""
    lacks = {
        name: [n for n in dict.fromkeys(axis.inputs) if n not in found and not is_part_field(profile, n)]
        for name, axis in profile.regimes.items()
    }
    return {name: missing for name, missing in lacks.items() if missing}


def draft_profile(
    base: Profile,
    extends: str,
    heard: Collection[str],
    likely: Mapping[str, str],
    decode: Mapping[str, Sequence[str]],
    vehicle: str | None,
    critical_road: str | None,
    ordinary_roughness: float | None,
) -> str:
    """Return the text of a first profile. `decode` has the buses whose list of decoders is to change."""
    found = {*heard, *likely}
    lines = ["# Written by `wearwatch scan`. Put the maker's lives and limits in place of the placeholders."]
    lines += [f"extends = {_toml(extends)}", "", "[vehicle]"]
    if base.vehicle.id is None:
        lines.append(f"id = {_toml(vehicle)}" if vehicle else '# id = "bus-17"  # needed for publishing')
    if base.vehicle.cylinders is None:
        lines.append("# cylinders = 6  # needed for compression_balance")
    for bus, decoders in decode.items():
        lines += ["", f"[buses.{_key(bus)}]", f"decode = {_toml(list(decoders))}"]
    if likely:
        lines += [
            "",
            "# Guessed from their names, units and readings. Check them against what `scan` shows.",
            "[signals]",
        ]
        lines += [f"{name} = {_toml(expression)}" for name, expression in likely.items()]
    if critical_road and ordinary_roughness:
        lines += ["", "# Calibrated on this drive, which is taken to have been on an ordinary road.", "[regimes.road]"]
        if "road" not in base.regimes:
            lines += ['default = "average"', "hold_seconds = 10"]
        lines.append(f"when.critical = {_toml(critical_road)}")
        lines += _mount_bound_lines(base, ordinary_roughness)
    lines += _optional_wear_lines(base, found)
    lines += _untrackable_lines(base, found)
    placeholders = [name for name, part in base.parts.items() if part.placeholder and part.life_hours]
    if placeholders:
        lines += ["", "# To give a part its real life, and say how long it had already run:"]
        lines += [f"# [parts.{_key(placeholders[0])}]", "# life_hours = 12000", "# age_hours = 4300"]
    return "\n".join(lines) + "\n"


def _mount_bound_lines(base: Profile, ordinary_roughness: float) -> list[str]:
    """Return the lines that rescale the mounts' bound on `road_roughness`, if the profile has such a bound."""
    mounts = base.parts.get("suspension_mounts")
    if not (mounts and mounts.wear and mounts.wear.when):
        return []
    when, bounds = ROUGHNESS_BOUND.subn(rf"\g<1>{BOUND_RATIO * ordinary_roughness:.2g}", mounts.wear.when.text)
    if not bounds:
        return []
    return [
        "",
        "# Its roughness bound comes from the same drive.",
        "[parts.suspension_mounts.wear]",
        f"when = {_toml(when)}",
    ]


def _optional_wear_lines(base: Profile, found: Collection[str]) -> list[str]:
    """Return, as comments, the limit of each optional part that this vehicle's signals allow."""
    lines = []
    for name, part in base.parts.items():
        if part.optional and part.wear and part.wear.signal and _trackability(part, found).trackable:
            key = "limit_ratio" if part.wear.limit is None else "limit"
            lines += ["", f"# This part is measured by {part.wear.reading_label}. To change its limit:"]
            lines += [f"# [parts.{_key(name)}.wear]", f"# {key} = {_toml(getattr(part.wear, key))}"]
    return lines


def _untrackable_lines(base: Profile, found: Collection[str]) -> list[str]:
    """Return, as comments, how to drop each part that would be listed and could never be judged."""
    lines = []
    for name, part in base.parts.items():
        trackability = _trackability(part, found)
        if trackability.trackable or (part.optional and part.shown_by.missing(found)):
            continue
        lacking = (trackability.missing_for_usage or []) + (trackability.missing_for_wear or [])
        lines += ["", f"# This part stays unknown without {', '.join(dict.fromkeys(lacking))}. To drop it:"]
        lines += [f"# [parts.{_key(name)}]", "# enabled = false"]
    return lines


def _trackability(part: Part, found: Collection[str]) -> Trackability:
    usage = wear = None
    if part.life is not None or part.interval:
        usage = part.runs.missing(found)
        if part.life_km and "vehicle_speed" not in {*found, *usage}:
            usage.append("vehicle_speed")
    if part.wear:
        expressions = [expression for expression in (part.wear.signal, part.wear.when) if expression]
        wear = list(dict.fromkeys(name for expression in expressions for name in expression.missing(found)))
    return Trackability(usage, wear, part.optional)


def _toml(value: object) -> str:
    """Return a string, a number or a list of them as TOML, which writes them as JSON does."""
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _toml(name)
