"""`scan`: what logs or the live buses carry, and a first profile for the vehicle."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from wearwatch.api.arguments import Range, StrPath, StrPaths, as_logs, as_name, as_optional_path, as_paths, as_vehicle
from wearwatch.api.document import Document, to_document
from wearwatch.api.progress import NO_PROGRESS, Progress
from wearwatch.errors import InputError
from wearwatch.profile.draft import draft_profile
from wearwatch.profile.load import BUILT_IN_DECODERS, DEFAULT, is_built_in, load_profile
from wearwatch.profile.schema import Profile
from wearwatch.runtime.scan import Scan, scan_buses, scan_logs

SECONDS = Range(0.25)
DEFAULT_SECONDS = 10

logger = logging.getLogger(__name__)


def scan(
    logs: StrPaths | None = None,
    *,
    profile: StrPath | None = None,
    dbc: StrPaths = (),
    write_profile: StrPath | None = None,
    seconds: float = DEFAULT_SECONDS,
    vehicle: str | None = None,
) -> Document:
    """Return the signals, faults and trackable parts in logs, as `wearwatch scan --json` prints them.

    `logs` is a log or a folder of them, or several. Without it, this listens to the profile's buses for `seconds`.
    `profile` is a path or a built-in's name, "generic" by default. `dbc` is one more DBC to decode with, or several.
    `write_profile` names a new file, for a first profile of this vehicle. `vehicle` picks one from a table of several.
    """
    return to_document(
        run_scan(logs, profile=profile, dbc=dbc, write_profile=write_profile, seconds=seconds, vehicle=vehicle)
    )


def run_scan(
    logs: StrPaths | None,
    *,
    profile: StrPath | None,
    dbc: StrPaths,
    write_profile: StrPath | None,
    seconds: float,
    vehicle: str | None = None,
    progress: Progress = NO_PROGRESS,
) -> Scan:
    """Return the result of `scan`. `progress` is entered while the logs are read."""
    paths = None if logs is None else as_logs(logs)
    dbcs = as_paths("--dbc", dbc)
    target = as_optional_path("--write-profile", write_profile)
    seconds = SECONDS.check("--seconds", seconds)
    vehicle = as_vehicle(vehicle)
    if vehicle and not paths:
        raise InputError("--vehicle picks from a table of several vehicles; name the table too")
    loaded = load_profile(as_name("--profile", profile or DEFAULT))
    if target and target.exists() and (target.is_dir() or target.stat().st_size):
        raise InputError(f"{target} exists and is left as it is; give --write-profile another name")
    if paths:
        with progress as on_block:
            result = scan_logs(paths, loaded, dbcs, on_block, vehicle)
    else:
        result = scan_buses(loaded, dbcs, seconds)
    if target:
        _write_profile(target, result, loaded, dbcs)
    return result


def _write_profile(target: Path, result: Scan, base: Profile, dbcs: Sequence[Path]) -> None:
    extends = base.name if is_built_in(base.name) else _relative(base.name, target)
    decode = _decode_lists(base, dbcs, target) if dbcs else {}
    vehicle = result.vin if result.vin and result.vin.isalnum() else None
    text = draft_profile(
        base,
        extends,
        result.signals,
        result.likely_signals,
        decode,
        vehicle,
        result.critical_road,
        result.ordinary_road_roughness,
    )
    try:
        target.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{target}: cannot write the profile: {error.strerror}") from None
    logger.info("wrote %s; try it with `wearwatch replay LOG --profile %s`", target, target)


def _decode_lists(base: Profile, dbcs: Sequence[Path], target: Path) -> dict[str, list[str]]:
    """Return each bus's `decode` list with `dbcs` added, as the profile at `target` must write them."""
    lists = {}
    for name, bus in base.buses_in_use.items():
        entries = [*bus.decode, *map(str, dbcs)]
        entries = [entry if entry in BUILT_IN_DECODERS else _relative(entry, target) for entry in entries]
        lists[name] = list(dict.fromkeys(entries))
    return lists


def _relative(path: str, target: Path) -> str:
    """Return `path` as seen from the folder of `target`."""
    return Path(os.path.relpath(Path(path).resolve(), target.resolve().parent)).as_posix()
