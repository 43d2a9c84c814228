"""`wearwatch doctor`: the installer's check."""

import logging
import sys
from pathlib import Path

import click

from wearwatch.cli.options import profile_option, state_option
from wearwatch.cli.output import json_option, print_json, print_text
from wearwatch.doctor import examine
from wearwatch.formatting import counted
from wearwatch.profile.load import load_profile

LABELS = {True: ("OK", "green"), False: ("FAILED", "red"), None: ("NOTE", "yellow")}
LABEL_COLUMNS = 8


@click.command("doctor")
@profile_option("It names the buses, the parts and the broker.", required=True)
@state_option("Check that this state file can be written.", required=False)
@json_option
def command(profile: str, state: Path | None, as_json: bool) -> None:
    """Check the buses, the broker, the clock and the disk, and say what to mend. It works while the agent runs."""
    loaded = load_profile(profile)
    if not as_json:
        click.echo("Checking, for up to a minute. The engine should be running.\n", err=True)
    sources_log = logging.getLogger("wearwatch.sources")
    sources_log.setLevel(logging.ERROR)  # the checks say the same
    try:
        checks = examine(loaded, state)
    finally:
        sources_log.setLevel(logging.NOTSET)
    failed = [check.name for check in checks if check.ok is False]
    if as_json:
        print_json({"checks": checks})
    else:
        for check in checks:
            label, colour = LABELS[check.ok]
            click.secho(label.ljust(LABEL_COLUMNS), fg=colour, bold=True, nl=False)
            print_text(check.name, bold=True)
            print_text(check.message, LABEL_COLUMNS)
        click.echo()
        print_text(f"{counted(len(failed), 'check')} failed: {', '.join(failed)}." if failed else "No check failed.")
    if failed:
        sys.exit(1)
