"""`wearwatch service`: a part was replaced or repaired."""

from pathlib import Path

import click

from wearwatch.cli.options import at_option, parse_at, state_option
from wearwatch.cli.output import json_option
from wearwatch.cli.workshop import apply_and_print


@click.command("service")
@click.argument("part")
@state_option()
@click.option(
    "--restoration",
    type=click.FloatRange(0.001, 1),
    metavar="SHARE",
    help="It was repaired, and should last this share of a new part's life.",
)
@click.option("--failed", is_flag=True, help="It had failed; without this, it was changed in good time.")
@at_option
@click.option("--undo", is_flag=True, help="Withdraw the part's last service.")
@json_option
def command(
    part: str, state: Path, restoration: float | None, failed: bool, at: str | None, undo: bool, as_json: bool
) -> None:
    """Note that PART was replaced or repaired."""
    if undo and (restoration or failed or at):
        raise click.UsageError("--undo withdraws the last service, and takes no --restoration, --failed or --at")
    fields = {"restoration": restoration or 1.0, "failed": failed, "at": parse_at(at)}
    apply_and_print(state, as_json, action="service", part=part, undo=undo, **fields)
