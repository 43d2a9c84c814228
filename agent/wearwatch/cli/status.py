"""`wearwatch status`: the current report, from a state file."""

from pathlib import Path

import click

from wearwatch.cli.options import state_option
from wearwatch.cli.output import json_option, print_json
from wearwatch.cli.report import print_report
from wearwatch.runtime.replay import profile_for
from wearwatch.runtime.state_access import read_report


@click.command("status")
@state_option()
@json_option
def command(state: Path, as_json: bool) -> None:
    """Print the current report. It works while the agent runs."""
    report = read_report(state)
    if as_json:
        print_json(report)
    else:
        print_report(report, profile_for(None, state))
