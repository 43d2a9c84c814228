"""From the signals that a vehicle sends to the parts that they let us track, and to a first profile for it."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

from wearwatch.profile.convert import convert
from wearwatch.profile.names import is_part_field
from wearwatch.profile.schema import Part, Profile, Wear

ROUGHNESS_BOUND = re.compile(r"(\broad_roughness\s*<=?\s*)[\d.]+")
BOUND_RATIO = 1.6  # to an ordinary road: any less would also shut out the readings of a cracked mount


@dataclass(frozen=True)
class Trackability:
    """The signals that a part lacks to be tracked by usage, and by measured wear.

    An empty list means that none is lacking, and None that the part is not tracked in that way.
    """

    missing_for_usage: list[str] | None
    missing_for_wear: list[str] | None
    suggested: bool = False  # its wear table is not in the profile yet

    @property
    def trackable(self) -> bool:
        return [] in (self.missing_for_usage, self.missing_for_wear)


def trackability_by_part(profile: Profile, found: Collection[str]) -> dict[str, Trackability]:
    """Return what each of the profile's parts lacks, and each suggested part that it does not have."""
    result = {name: _trackability(part, found) for name, part in profile.parts.items()}
    for name, (_, _, wear) in _suggestions(profile).items():
        usage = result[name].missing_for_usage if name in result else None
        result[name] = Trackability(usage, _missing(_wear_signals(wear), found), suggested=True)
    return result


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
    for name, (note, table, wear) in _suggestions(base).items():
        if not _missing(_wear_signals(wear), found):
            lines += ["", f"# {note}", f"[parts.{name}.wear]"]
            for key, value in table.items():
                remark = "  # a placeholder" if key.startswith("limit") else ""
                lines.append(f"{key} = {_toml(value)}{remark}")
    for name, part in base.parts.items():
        trackability = _trackability(part, found)
        if not trackability.trackable:
            lacking = (trackability.missing_for_usage or []) + (trackability.missing_for_wear or [])
            missing = ", ".join(dict.fromkeys(lacking))
            lines += ["", f"# This part stays unknown without {missing}. To drop it:"]
            lines += [f"# [parts.{_key(name)}]", "# enabled = false"]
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


def _suggestions(profile: Profile) -> dict[str, tuple[str, dict[str, Any], Wear]]:
    """Return each suggested part's note and wear table, both as TOML and converted.

    Those whose part or signal the profile already measures are left out.
    """
    tables = tomllib.loads((resources.files(__package__) / "suggestions.toml").read_text("utf-8"))
    measured = {name: part.wear for name, part in profile.parts.items() if part.wear}
    signals = {wear.signal.text for wear in measured.values() if wear.signal}
    return {
        name: (table["note"], table["wear"], convert(table["wear"], Wear))
        for name, table in tables.items()
        if name not in measured and table["wear"]["signal"] not in signals
    }


def _trackability(part: Part, found: Collection[str]) -> Trackability:
    usage = None if part.life is None else _missing(_usage_signals(part), found)
    wear = None if part.wear is None else _missing(_wear_signals(part.wear), found)
    return Trackability(usage, wear)


def _usage_signals(part: Part) -> list[str]:
    return [*part.runs.names, "vehicle_speed"] if part.life_km else part.runs.names


def _wear_signals(wear: Wear) -> list[str]:
    return [name for expression in (wear.signal, wear.when) if expression for name in expression.names]


def _missing(names: list[str], found: Collection[str]) -> list[str]:
    return [name for name in dict.fromkeys(names) if name not in found]


def _toml(value: object) -> str:
    """Return a string, a number or a list of them as TOML, which writes them as JSON does."""
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _toml(name)
