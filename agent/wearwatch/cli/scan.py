import logging
import os
from pathlib import Path

import click

from wearwatch.cli.options import PATH, profile_option
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.cli.progress import progress_bar
from wearwatch.decode.fault_words import describe
from wearwatch.errors import InputError
from wearwatch.formatting import duration, number, title
from wearwatch.profile.draft import Prospect, draft_profile
from wearwatch.profile.load import BUILT_IN_DECODERS, DEFAULT, is_built_in, load_profile
from wearwatch.profile.schema import Bus, Profile
from wearwatch.runtime.scan import Scan, scan_buses, scan_logs

logger = logging.getLogger(__name__)


@click.command("scan")
@click.argument("logs", nargs=-1, type=PATH, metavar="[LOG]...")
@profile_option("The default is `generic`.")
@click.option("--dbc", "dbcs", multiple=True, type=PATH, metavar="FILE", help="Decode with this DBC as well.")
@click.option("--write-profile", "target", type=PATH, metavar="FILE", help="Write a first profile for this vehicle.")
@click.option("--seconds", type=click.FloatRange(0.25), default=10, help="With no LOG, listen for this long (10).")
@json_option
def command(
    logs: tuple[Path, ...],
    profile: str | None,
    dbcs: tuple[Path, ...],
    target: Path | None,
    seconds: float,
    as_json: bool,
) -> None:
    """Say what logs or the live buses carry, and which parts that lets us track."""
    loaded = load_profile(profile or DEFAULT)
    if target and target.exists() and (target.is_dir() or target.stat().st_size):
        raise InputError(f"{target} exists and is left as it is; give --write-profile another name")
    with progress_bar() as progress:
        scan = scan_logs(logs, loaded, dbcs, progress) if logs else scan_buses(loaded, dbcs, seconds)
    if target:
        _write_profile(target, scan, loaded, dbcs)
    if as_json:
        print_json(scan)
    else:
        _print_scan(scan)


def _write_profile(target: Path, scan: Scan, base: Profile, dbcs: tuple[Path, ...]) -> None:
    def relative(path: str | Path) -> str:
        return Path(os.path.relpath(Path(path).resolve(), target.resolve().parent)).as_posix()

    decode = {}
    for name, bus in (base.buses or {"main": Bus()}).items() if dbcs else ():
        entries = [*bus.decode, *map(str, dbcs)]
        decode[name] = list(dict.fromkeys(e if e in BUILT_IN_DECODERS else relative(e) for e in entries))
    extends = base.name if is_built_in(base.name) else relative(base.name)
    vehicle = scan.vin if scan.vin and scan.vin.isalnum() else None
    text = draft_profile(
        base, extends, scan.signals, scan.likely_signals, decode, vehicle, scan.critical_road_roughness
    )
    try:
        target.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{target}: cannot write the profile: {error.strerror}") from None
    logger.info("wrote %s; try it with `wearwatch replay LOG --profile %s`", target, target)


def _print_scan(scan: Scan) -> None:
    click.echo(
        f"{scan.frames:,} frames or rows over {duration(scan.seconds / 3600)}."
        + f" The engine ran for {duration(scan.running_seconds / 3600)}." * ("engine_speed" in scan.signals)
        + f" The vehicle went {number(scan.distance_km)} km." * ("vehicle_speed" in scan.signals)
        + f" VIN {scan.vin}." * bool(scan.vin)
        + "\n"
    )
    if scan.signals:
        rows = [
            [name, s.unit, f"{s.count:,}", *(number(value, 4) for value in (s.min, s.mean, s.max))]
            for name, s in scan.signals.items()
        ]
        print_table("Signals", ["Name", "Unit", ">Samples", ">Least", ">Mean", ">Most"], rows)
    else:
        click.echo(
            "No signal was recognised. Traffic that is neither J1939 nor OBD-II needs its DBC: add --dbc FILE.\n"
        )
    if scan.faults:
        rows = [[fault.code, str(fault.source), describe(fault.code)] for fault in scan.faults]
        print_table("Faults", ["Code", ">Sender", "Meaning"], rows)
    parts = sorted(scan.parts.items(), key=lambda item: not item[1].trackable)
    print_table("Parts", ["Part", "By usage", "By measurement"], [[title(name), *_ways(part)] for name, part in parts])
    notes = [f"The {axis} regime cannot be told without {', '.join(n)}." for axis, n in scan.regimes_missing.items()]
    notes += [f"No {name}: {why}." for name, why in scan.refused.items()] + scan.warnings
    if scan.likely_signals:
        guesses = ", ".join(f'{name} = "{expression}"' for name, expression in scan.likely_signals.items())
        notes.append(f"By their names and units, {guesses}. --write-profile puts that under [signals].")
    if scan.critical_road_roughness is not None:
        notes.append(f"If this was an ordinary road, call road_roughness > {scan.critical_road_roughness:g} critical.")
    if scan.unrecognised_columns:
        notes.append(f"Columns not recognised (name one under [columns]): {', '.join(scan.unrecognised_columns)}")
    for note in notes:
        click.echo("".join(character for character in note if character.isprintable()))


def _ways(part: Prospect) -> list[str]:
    def words(missing: list[str] | None, possible: str) -> str:
        return "" if missing is None else f"needs {', '.join(missing)}" if missing else possible

    measured = "yes, with --write-profile" if part.suggested else "yes"
    return [words(part.missing_for_usage, "yes"), words(part.missing_for_wear, measured)]
