"""Finding a profile, and merging it over the one that it extends."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from wearwatch.encoding import read_text
from wearwatch.errors import InputError, suggest
from wearwatch.profile.checks import check
from wearwatch.profile.convert import ProfileError, convert
from wearwatch.profile.merge import Toml, extended, giving_way, likely_typos
from wearwatch.profile.schema import Profile, Tables

DEFAULT = "generic"
BUILT_IN_DECODERS = ("j1939", "obd", "sensor_node")
MAX_BYTES = 2**20
MAX_NESTING = 8

_QUOTED_OR_NO_BREAK_SPACE = re.compile(r'("[^"\n]*")|\xa0')  # text pasted from a web page has no-break spaces

logger = logging.getLogger(__name__)


def load_profile(name: str) -> Profile:
    """Return the checked profile at a path, or the built-in one of this name, merged over those that it extends."""
    layers = _layers(name, Path(), [])
    source: Toml = {}
    stock = dict(layers).get(DEFAULT, {})
    for file, layer in layers:
        source = giving_way(source, stock, layer)
        for warning in likely_typos(source, layer):
            logger.warning("%s: %s", file, warning)
        source = extended(source, layer)
    try:
        return _build(source, name)
    except ProfileError as error:
        origin = next((file for file, layer in reversed(layers) if _has_key(layer, error.key)), name)
        raise InputError(f"{origin}: {error}") from None


def is_built_in(name: str) -> bool:
    return name in _built_ins()


def _built_ins() -> dict[str, Path]:
    return {path.stem: path for path in (Path(__file__).parent / "built_in").glob("*.toml")}


def build(source: Toml, name: str) -> Profile:
    """Return a checked profile from TOML that is already merged, such as another profile's `source`."""
    try:
        return _build(source, name)
    except ProfileError as error:
        raise InputError(f"{name}: {error}") from None


def _build(source: Toml, name: str) -> Profile:
    profile = Profile(**asdict(convert(source, Tables)), name=name, source=source)
    check(profile)
    return profile


def _layers(name: str, folder: Path, children: list[Path]) -> list[tuple[str, Toml]]:
    """Return the name and TOML of each file in a chain of `extends`, the base first."""
    built_ins = _built_ins()
    path = built_ins.get(name, folder / name)
    prefix = f"{children[-1]}: extends: " if children else ""
    if "\0" in name or not (path.suffix or path.is_file()):
        raise InputError(f"{prefix}'{name}' is neither a file nor a built-in profile; {suggest(name, built_ins)}")
    if any(path.resolve() == child.resolve() for child in children):
        raise InputError(f"{prefix}{path} extends itself, directly or through others")
    try:
        layer = _parse(path)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    parent = layer.pop("extends", None)
    if parent is not None and not isinstance(parent, str):
        raise InputError(f'{path}: extends: must be a name or a path in quotes, such as "{DEFAULT}"')
    _resolve_paths(layer, path.resolve().parent)
    older = [] if parent is None else _layers(parent, path.parent, [*children, path])
    return [*older, (name if name in built_ins else str(path), layer)]


def _parse(path: Path) -> Toml:
    text = read_text(path, "profile", MAX_BYTES)
    if not text.strip("\0 \n"):  # taken at its word, it would clear every part's alerts
        raise InputError(f'{path}: this profile is empty; begin it with extends = "{DEFAULT}"')
    if "\0" in text.strip("\0 \n"):
        raise InputError(f"{path}: this is not text, so it is no profile; is it a log?")
    text = _QUOTED_OR_NO_BREAK_SPACE.sub(lambda found: found[1] or " ", text)
    try:
        layer = tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    tables = [layer]
    for _ in range(MAX_NESTING):
        tables = [value for table in tables for value in table.values() if isinstance(value, dict)]
    if tables:
        raise InputError(f"{path}: tables may be nested at most {MAX_NESTING} deep")
    return layer


def _syntax_hint(text: str, error: str) -> str:
    """Return what to add to a TOML error: the fix for the slips that people make most.

    The line itself is not shown, since it could hold a secret.
    """
    position = re.search(r"at line (\d+)", error)
    if position:
        line, where = text.split("\n")[int(position[1]) - 1], ""
    else:
        lines = text.rstrip().split("\n")
        line, where = lines[-1], f", line {len(lines)}"
    if re.search(r"\d,\d", line):
        return f"{where}; write decimals with a point, and no separator between thousands"
    if re.search("[“”„«»‘’]", line):
        return f'{where}; use plain " quotes'
    if "\\" in line or "Invalid value" in error:
        return f"{where}; write paths with / and put text in quotes"
    return where


def _resolve_paths(layer: Toml, folder: Path) -> None:
    """Make the layer's paths absolute, taking them as relative to the folder of the file that gives them.

    Values of the wrong type are left for `convert` to refuse.
    """
    mqtt, buses = layer.get("mqtt"), layer.get("buses")
    if isinstance(mqtt, dict):
        mqtt |= {key: str(folder / path) for key, path in mqtt.items() if key.endswith("_file") and type(path) is str}
    if not isinstance(buses, dict):
        return
    for bus in buses.values():
        if isinstance(bus, dict) and isinstance(bus.get("decode"), list):
            names = bus["decode"]
            bus["decode"] = [str(folder / n) if type(n) is str and n not in BUILT_IN_DECODERS else n for n in names]


def _has_key(layer: Any, key: str) -> bool:
    for word in re.sub(r"\[.*", "", key).split("."):
        if not isinstance(layer, dict) or word not in layer:
            return False
        layer = layer[word]
    return True
