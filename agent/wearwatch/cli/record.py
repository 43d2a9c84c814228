"""`wearwatch record`: a workshop's reading of a part."""

from pathlib import Path

import click

from wearwatch.cli.options import at_option, parse_at, state_option
from wearwatch.cli.output import json_option
from wearwatch.cli.workshop import apply_and_print


@click.command("record", context_settings={"ignore_unknown_options": True})  # so that VALUE may be negative
@click.argument("part")
@click.argument("value", type=float, required=False)
@state_option()
@at_option
@click.option("--undo", is_flag=True, help="Withdraw the part's last reading.")
@json_option
def command(part: str, value: float | None, state: Path, at: str | None, undo: bool, as_json: bool) -> None:
    """Note a workshop reading of PART, such as a compression gauge's."""
    if undo and (value is not None or at):
        raise click.UsageError("--undo withdraws the last reading, and takes no VALUE or --at")
    apply_and_print(state, as_json, action="record", part=part, value=value, at=parse_at(at), undo=undo)
