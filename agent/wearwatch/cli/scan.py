"""`wearwatch scan`: what logs or the live buses carry."""

from pathlib import Path

import click

from wearwatch.api.scan import DEFAULT_SECONDS, SECONDS, run_scan
from wearwatch.cli.options import PATH, dbc_option, profile_option, vehicle_option
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.cli.progress import progress_bar
from wearwatch.cli.report import print_faults
from wearwatch.formatting import duration, number, title
from wearwatch.profile.draft import Trackability
from wearwatch.runtime.scan import Scan
from wearwatch.signals import RUNNING_RPM


@click.command("scan")
@click.argument("logs", nargs=-1, type=PATH, metavar="[LOG]...")
@profile_option("The default is `generic`.")
@dbc_option
@click.option("--write-profile", "target", type=PATH, metavar="FILE", help="Write a first profile for this vehicle.")
@click.option(
    "--seconds",
    type=click.FloatRange(SECONDS.min),
    default=DEFAULT_SECONDS,
    help="With no LOG, listen for this long (10).",
)
@vehicle_option
@json_option
def command(
    logs: tuple[Path, ...],
    profile: str | None,
    dbcs: tuple[Path, ...],
    target: Path | None,
    seconds: float,
    vehicle: str | None,
    as_json: bool,
) -> None:
    """Say what logs or the live buses carry, and which parts that lets us track.

    A LOG may be a folder or an archive of logs, or - for standard input.
    """
    scan = run_scan(
        logs or None,
        profile=profile,
        dbc=dbcs,
        write_profile=target,
        seconds=seconds,
        vehicle=vehicle,
        progress=progress_bar(),
    )
    if as_json:
        print_json(scan)
    else:
        _print_scan(scan)


def _print_scan(scan: Scan) -> None:
    click.echo(_summary(scan) + "\n")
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
        print_faults("Faults", scan.faults)
    parts = sorted(scan.parts.items(), key=lambda item: not item[1].trackable)
    print_table("Parts", ["Part", "By usage", "By measurement"], [_part_row(name, part) for name, part in parts])
    for note in _notes(scan):
        click.echo("".join(character for character in note if character.isprintable()))


def _summary(scan: Scan) -> str:
    sentences = [f"{scan.frames:,} frames or rows over {duration(scan.seconds / 3600)}."]
    ran, engine_speed = duration(scan.running_seconds / 3600), scan.signals.get("engine_speed")
    if engine_speed and (engine_speed.max > RUNNING_RPM or not scan.running_seconds):
        sentences.append(f"The engine ran for {ran}.")
    elif scan.running_seconds:
        sentences.append(f"It drove for {ran}.")
    if "vehicle_speed" in scan.signals:
        sentences.append(f"The vehicle went {number(scan.distance_km)} km.")
    if scan.vin:
        sentences.append(f"VIN {scan.vin}.")
    return " ".join(sentences)


def _notes(scan: Scan) -> list[str]:
    notes = []
    for axis, signals in scan.regimes_missing.items():
        notes.append(f"The {axis} regime cannot be told without {', '.join(signals)}.")
    for name, reason in scan.refused.items():
        notes.append(f"No {name}: {reason}.")
    notes += scan.warnings
    if scan.likely_signals:
        guesses = ", ".join(f'{name} = "{expression}"' for name, expression in scan.likely_signals.items())
        notes.append(f"By their names, units and readings, {guesses}. --write-profile puts that under [signals].")
    if scan.critical_road:
        notes.append(f"If this was an ordinary road, call {scan.critical_road} critical.")
        if "road_roughness" not in scan.critical_road:
            notes.append("This vehicle shakes no more at speed, so its road_roughness reads too high on slow roads.")
    if scan.unrecognised_columns:
        notes.append(f"Columns not recognised (name one under [columns]): {', '.join(scan.unrecognised_columns)}")
    return notes


def _part_row(name: str, part: Trackability) -> list[str]:
    return [title(name), _cell(part.missing_for_usage), _cell(part.missing_for_wear)]


def _cell(missing: list[str] | None) -> str:
    """Return whether a part can be tracked in one way. `missing` is None if the profile has no such way."""
    if missing is None:
        return ""
    if missing:
        return f"needs {', '.join(missing)}"
    return "yes"
