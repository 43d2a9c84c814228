"""One profile laid over the one that it extends."""

import difflib
from collections.abc import Iterator
from typing import Any

from wearwatch.errors import suggest

Toml = dict[str, Any]

STRUCTURE_KEYS = {"series", "parallel", "standby"}
LIFE_KEYS = {"rate", "life_hours", "life_km"}
_GUESS_KEYS = LIFE_KEYS | {"placeholder", "weibull_shape", "normal_variation", "count", "factor", "failure_cost"}
# Giving one key of a group drops the inherited others.
EXCLUSIVE_KEYS = [
    LIFE_KEYS,
    {"weibull_shape", "normal_variation"},
    {"limit", "limit_ratio"},
    {"km", "miles"},
    STRUCTURE_KEYS,
]


def extended(base: Toml, layer: Toml) -> Toml:
    """Return `layer` merged over the `base` that it extends.

    A part or system that the layer drops also leaves the systems and chains that the base built on it.
    """
    dropped = {name for kind in ("parts", "systems") for name, table in _tables(layer, kind) if _is_dropped(table)}
    return merged(_without(_without_replaced_guesses(base, layer), dropped), layer)


def giving_way(base: Toml, stock: Toml, layer: Toml) -> Toml:
    """Return `base` without the stock measurements and costs of the parts that the layer defines for itself.

    `stock` is the default profile, which gains measurements from release to release. A profile that already had a part,
    wear table or system of such a name must not inherit keys that it never asked for. It is known by being complete in
    itself, and `optional = true` says that it is meant to be merged all the same.
    """
    parts = dict(_tables(base, "parts"))
    stock_parts = dict(_tables(stock, "parts"))
    systems = {name for name, table in _tables(layer, "systems") if not _is_dropped(table)}
    own_parts = dict(_tables(layer, "parts"))
    for name, stock_part in stock_parts.items():
        own = own_parts.get(name, {})
        is_still_stock = name in parts and parts[name].get("wear") == stock_part.get("wear")
        if not is_still_stock or own.get("optional") is True:
            continue
        has_life = bool(LIFE_KEYS & own.keys())
        has_wear = _has_whole_wear_table(own)
        if stock_part.get("optional"):
            if name in systems or has_life or has_wear or _has_interval(own):
                del parts[name]
        elif has_life or has_wear or own.get("placeholder") is False:
            parts[name] = dict(parts[name])
            if has_wear or "wear" not in own:
                parts[name].pop("wear", None)
            if parts[name].get("failure_cost") == stock_part.get("failure_cost"):
                parts[name].pop("failure_cost", None)  # beside real figures, a guessed cost would call for service
    return base | {"parts": parts} if isinstance(base.get("parts"), dict) else base


def _has_whole_wear_table(part: Toml) -> bool:
    wear = part.get("wear")
    return isinstance(wear, dict) and "new" in wear and ("limit" in wear or "limit_ratio" in wear)


def likely_typos(base: Toml, layer: Toml) -> Iterator[str]:
    """Yield a warning for each name in the layer that looks like a misspelling of an inherited one.

    Names are the user's to choose, so a mistyped one is no error: it adds a part, or drops none.
    """
    for kind in "parts", "systems", "chains", "regimes", "limits":
        inherited = [name for name, _ in _tables(base, kind)]
        unmentioned = set(inherited) - {name for name, _ in _tables(layer, kind)}
        for name, table in _tables(layer, kind):
            if name in inherited:
                continue
            if table == {"enabled": False}:
                yield f"{kind}.{name}: there is none to drop; {suggest(name, inherited)}"
                continue
            near = _near_match(name, unmentioned)
            if near:
                yield f"{kind}.{name} is new, and {near} is left as it was; did you mean that?"


def _near_match(name: str, known: set[str]) -> str | None:
    """Return the known name that `name` probably misspells, if any. `belt_2` beside `belt` is taken as meant."""
    if name[-1:].isdigit():
        return None
    alike = [other for other in known if other.count("_") == name.count("_")]
    return next(iter(difflib.get_close_matches(name.lower()[:100], alike, 1, 0.88)), None)


def merged(base: Toml, layer: Toml, depth: int = 0) -> Toml:
    """Return `layer` over `base`, key by key, less the tables that say `enabled = false`."""
    result = dict(base)
    if depth > 1:  # above that, the keys are names that the user chose
        for exclusive in EXCLUSIVE_KEYS:
            if exclusive & layer.keys():
                result = {key: value for key, value in result.items() if key in layer or key not in exclusive}
        if LIFE_KEYS & layer.keys():
            result.pop("placeholder", None)  # a life of one's own is no longer the inherited guess
        if layer.get("new", "learn") != "learn":
            result.pop("new_between", None)  # it bounds only what is learned
        if "signal" in layer:
            result.pop("label", None)
    for key, value in layer.items():
        if not isinstance(value, dict):
            result[key] = value
        elif _is_dropped(value):
            result.pop(key, None)
        else:
            below = result.get(key)
            if not isinstance(below, dict) or (depth > 1 and key in LIFE_KEYS and below.keys() != value.keys()):
                below = {}  # a life goes by one axis, so one by another axis replaces it
            keys = {name: item for name, item in value.items() if not (name == "enabled" and item is True)}
            result[key] = merged(below, keys, depth + 1)
    return result


def _is_dropped(table: Toml) -> bool:
    return table.get("enabled") is False


def _without_replaced_guesses(base: Toml, layer: Toml) -> Toml:
    """Return `base` without each placeholder life for which the layer gives an interval, or the chains built on it."""
    parts = dict(_tables(base, "parts"))
    replaced = {
        name
        for name, own in _tables(layer, "parts")
        if _has_interval(own) and not LIFE_KEYS & own.keys() and parts.get(name, {}).get("placeholder")
    }
    if not replaced:
        return base
    for name in replaced:
        parts[name] = {key: value for key, value in parts[name].items() if key not in _GUESS_KEYS}
    chains = {name: chain for name, chain in _tables(base, "chains") if not _uses_rate_of(chain, replaced)}
    return base | {"parts": parts, "chains": chains}


def _has_interval(part: Toml) -> bool:
    return isinstance(part.get("interval"), dict) and not _is_dropped(part["interval"])


def _uses_rate_of(chain: Toml, parts: set[str]) -> bool:
    return any(isinstance(step, dict) and str(step.get("rate")) in parts for step in _items(chain, "transitions"))


def _without(base: Toml, dropped: set[str]) -> Toml:
    """Return `base` with the dropped names taken out of its systems, and without the chains that use them.

    Nothing here has been checked yet, so whatever has the wrong type is left for `convert` to refuse.
    """
    if not dropped:
        return base
    changes: Toml = {"systems": {}, "chains": {}}
    emptied = set()
    for name, system in _tables(base, "systems"):
        for key in STRUCTURE_KEYS:
            members = _items(system, key)
            left = [member for member in members if str(member) not in dropped]
            if left:
                changes["systems"][name] = {key: left}
            elif members:
                changes["systems"][name] = {"enabled": False}
                emptied.add(name)
    for name, chain in _tables(base, "chains"):
        if _uses_rate_of(chain, dropped):
            changes["chains"][name] = {"enabled": False}
    return _without(merged(base, {kind: tables for kind, tables in changes.items() if tables}), emptied)


def _tables(source: Toml, kind: str) -> list[tuple[str, Toml]]:
    tables = source.get(kind)
    return [item for item in tables.items() if isinstance(item[1], dict)] if isinstance(tables, dict) else []


def _items(table: Toml, key: str) -> list[Any]:
    return table[key] if isinstance(table.get(key), list) else []
