"""Finding a stored profile's files again, after the folder that holds them and the state has moved."""

import os
from pathlib import Path

from wearwatch.profile.load import BUILT_IN_DECODERS
from wearwatch.profile.merge import Toml

MAX_FOLDERS_UP = 2  # as when states and DBCs are in folders side by side


def find_moved_paths(source: Toml, folder: Path) -> None:
    """Point each of a profile's files that is gone at where it now is, if that is near `folder`, the state's."""
    mqtt = source.get("mqtt", {})
    mqtt |= {key: _found(path, folder) for key, path in mqtt.items() if key.endswith("_file")}
    for bus in source.get("buses", {}).values():
        if "decode" in bus:
            bus["decode"] = [name if name in BUILT_IN_DECODERS else _found(name, folder) for name in bus["decode"]]


def _found(path: str, folder: Path) -> str:
    """Return the path if it is there, or else the longest end of it that is found near `folder`."""
    if _is_file(Path(path)):
        return path
    steps = Path(os.path.normpath(path)).parts[1:]
    for start in range(len(steps)):
        for base in [folder, *folder.parents[:MAX_FOLDERS_UP]]:
            candidate = base.joinpath(*steps[start:])
            if _is_file(candidate):
                return str(candidate)
    return path


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a folder that this user may not look in
        return False
