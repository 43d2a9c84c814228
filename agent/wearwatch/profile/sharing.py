"""A profile as the depot is told of it.

A depot of 0.1 drops a `setup` whose profile has anything that it does not know. So the profile is sent in two pieces:
what 0.1 can read, and a JSON merge patch (RFC 7396) that makes it whole.
"""

import re
from collections.abc import Collection

from wearwatch.profile.merge import LIFE_KEYS, Toml

SHARED_TABLES = ("vehicle", "regimes", "parts", "limits", "systems", "chains", "alerts")

# The keys that 0.1 knows. These never grow.
_VEHICLE_KEYS = {"id", "cylinders", "horizon_hours", "unseen_limit_hours", "unseen_limit_km"}
_AXIS_KEYS = {"default", "when", "hold_seconds"}
_PART_KEYS = {"runs", "factor", "placeholder", "count", "weibull_shape", "normal_variation", "age_hours", *LIFE_KEYS}
_PART_KEYS |= {"restoration", "repair_hours", "wear", "alerts"}
_WEAR_KEYS = {"new", "limit", "limit_ratio", "signal", "when", "window_hours", "quantile"}
_RULE_KEYS = {"watch", "service", "overdue", "due_hours"}
_NEAREST_FUNCTIONS = {"lowest": "min", "highest": "max"}


def split_for_depot(source: Toml) -> tuple[Toml, Toml]:
    """Return the shared tables of a checked profile as 0.1 can read them, and the patch that restores the rest."""
    whole = _only(source, SHARED_TABLES)
    basic = _basic_profile(whole)
    return basic, _patch_between(basic, whole)


def patched(tables: Toml, patch: Toml) -> Toml:
    """Return `tables` with a JSON merge patch applied: tables merge, None removes, and anything else replaces."""
    result = dict(tables)
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict):
            below = result.get(key)
            result[key] = patched(below if isinstance(below, dict) else {}, value)
        else:
            result[key] = value
    return result


def _patch_between(before: Toml, after: Toml) -> Toml:
    patch: Toml = {key: None for key in before if key not in after}
    for key, value in after.items():
        if before.get(key) == value:
            continue
        if isinstance(value, dict) and isinstance(before.get(key), dict):
            patch[key] = _patch_between(before[key], value)
        else:
            patch[key] = value
    return patch


def _basic_profile(whole: Toml) -> Toml:
    basic = _only(whole, ("vehicle", "regimes", "parts", "systems", "chains", "alerts"))
    if "vehicle" in basic:
        basic["vehicle"] = _only(whole["vehicle"], _VEHICLE_KEYS)
    if "regimes" in basic:
        basic["regimes"] = {name: _basic_axis(axis) for name, axis in whole["regimes"].items()}
    if "alerts" in basic:
        basic["alerts"] = _basic_expressions(_only(whole["alerts"], {*_RULE_KEYS, "ignore_faults"}), _RULE_KEYS)
    if "parts" in basic:
        # 0.1 has no part with only an interval. It plans spares for a part that it does not know from its reports.
        known = {name: part for name, part in whole["parts"].items() if part.keys() & {"wear", *LIFE_KEYS}}
        basic["parts"] = {name: _basic_part(part) for name, part in known.items()}
        if len(known) < len(whole["parts"]):  # these may name such a part, and a depot of 0.1 only checks them
            basic.pop("systems", None)
            basic.pop("chains", None)
    return basic


def _basic_axis(axis: Toml) -> Toml:
    basic = _only(axis, _AXIS_KEYS)
    if "when" in basic:
        basic["when"] = _basic_expressions(axis["when"], axis["when"].keys())
    return basic


def _basic_part(part: Toml) -> Toml:
    basic = _basic_expressions(_only(part, _PART_KEYS), {"runs"})
    if not part.keys() & LIFE_KEYS:
        basic.pop("factor", None)  # it shortens only an interval
    if "alerts" in basic:
        basic["alerts"] = _basic_expressions(_only(part["alerts"], _RULE_KEYS), _RULE_KEYS)
    if "wear" in basic:
        basic["wear"] = _basic_wear(part["wear"])
    return basic


def _basic_wear(wear: Toml) -> Toml:
    basic = _basic_expressions(_only(wear, _WEAR_KEYS), {"signal", "when"})
    if isinstance(basic.get("limit"), list):
        basic["limit"] = wear["limit"][-1]
    if "seconds_while" in basic.get("when", ""):
        del basic["when"]
    return basic


def _basic_expressions(table: Toml, keys: Collection[str]) -> Toml:
    """Return the table with the nearest functions of 0.1 in the expressions at these keys. A depot evaluates none."""
    basic = dict(table)
    for key in table:
        if key in keys and isinstance(table[key], str):
            for function, nearest in _NEAREST_FUNCTIONS.items():
                basic[key] = re.sub(rf"\b{function}(?=[\s)]*\()", nearest, basic[key])
    return basic


def _only(table: Toml, keys: Collection[str]) -> Toml:
    return {key: value for key, value in table.items() if key in keys}
