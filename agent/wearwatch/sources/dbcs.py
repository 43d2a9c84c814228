"""Reading the DBC files that a profile names. A KCD, SYM or ARXML database may stand for one."""

from collections.abc import Sequence
from importlib import resources
from os.path import realpath
from pathlib import Path

from wearwatch.decode import Dbc
from wearwatch.decode.catalogue import J1939, OBD, SENSOR_NODE
from wearwatch.decode.dbc import parse_dbc
from wearwatch.decode.sym import is_sym, parse_sym
from wearwatch.encoding import read_text
from wearwatch.errors import InputError, suggest
from wearwatch.profile.schema import Profile
from wearwatch.sources.xml_databases import format_of, parse_database

MAX_BYTES = 32 * 2**20

_BUILT_INS = {J1939: "j1939.dbc", OBD: "obd2.dbc", SENSOR_NODE: "sensor_node.dbc"}


def load_dbcs(profile: Profile, extra: Sequence[Path] = ()) -> dict[str, Dbc]:
    """Return the profile's DBCs and the `extra` ones, keyed as in `Bus.decode`.

    A profile with no buses gets those of the default bus.
    """
    prefixes: dict[str, str] = {}  # where each entry is named, for errors
    for name, bus in profile.buses_in_use.items():
        prefixes |= dict.fromkeys(bus.decode, f"{profile.name}: buses.{name}.decode: ")
    if profile.accelerometer:
        prefixes[SENSOR_NODE] = ""
    dbcs = {entry: _load(entry, error_prefix) for entry, error_prefix in prefixes.items()}
    for path in extra:
        # A file that the profile names too must stay with its buses, and not spread to every channel.
        if realpath(path) not in map(realpath, dbcs):
            dbcs[str(path)] = _load(str(path), "")
    return dbcs


def load_built_in(name: str) -> Dbc:
    return parse_dbc((resources.files("wearwatch.dbc") / _BUILT_INS[name]).read_text("utf-8"), name)


def _load(entry: str, error_prefix: str) -> Dbc:
    """Return the built-in DBC of this name, or else the one at this path."""
    if entry in _BUILT_INS:
        return load_built_in(entry)
    path = Path(entry)
    if "\0" in entry or not (path.suffix or path.is_file()):
        raise InputError(
            f"{error_prefix}{path.name!r} is neither a file nor a built-in decoder; {suggest(path.name, _BUILT_INS)}"
        )
    try:
        text = read_text(path, "DBC", MAX_BYTES)
    except InputError as error:
        raise InputError(f"{error_prefix}{error}") from None
    if format := format_of(text):
        return parse_database(text, format, entry)
    return parse_sym(text, entry) if is_sym(text) else parse_dbc(text, entry)
