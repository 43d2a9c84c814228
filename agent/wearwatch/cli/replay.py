"""`wearwatch replay`: the agent's report and alerts, from recorded logs."""

from pathlib import Path

import click

from wearwatch.api.replay import run_replay
from wearwatch.cli.options import PATH, dbc_option, profile_option, state_option, vehicle_option
from wearwatch.cli.output import json_option, print_json
from wearwatch.cli.progress import progress_bar
from wearwatch.cli.report import print_report


@click.command("replay")
@click.argument("logs", nargs=-1, required=True, type=PATH, metavar="LOG...")
@profile_option("The default is the state's own, or else `generic`.")
@state_option("Add the logs to this state file. Without it nothing is stored.", required=False)
@click.option("--mqtt", metavar="URL", help="Publish to this broker. Without it nothing is published.")
@click.option("--report", "page", type=PATH, metavar="FILE.html", help="Also write a page with charts of each part.")
@dbc_option
@vehicle_option
@json_option
def command(
    logs: tuple[Path, ...],
    profile: str | None,
    state: Path | None,
    mqtt: str | None,
    page: Path | None,
    dbcs: tuple[Path, ...],
    vehicle: str | None,
    as_json: bool,
) -> None:
    """Run the agent over recorded logs, and print the report.

    A LOG may be a folder or an archive of logs, or - for standard input.
    """
    result = run_replay(
        logs, profile=profile, state=state, mqtt=mqtt, report=page, vehicle=vehicle, dbc=dbcs, progress=progress_bar()
    )
    try:
        if as_json:
            print_json(result.document())
        else:
            print_report(result.report, result.profile, result.alerts)
    finally:  # a closed pipe must not cost the page: a state will not take these logs again
        result.write_page()
