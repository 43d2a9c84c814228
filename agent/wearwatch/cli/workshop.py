"""What `service` and `record` share."""

import uuid
from pathlib import Path
from typing import Any

import click
import msgspec

from wearwatch.cli.output import print_json
from wearwatch.errors import InputError
from wearwatch.findings import wording
from wearwatch.messages import FORMAT, command_from
from wearwatch.runtime.state_access import apply_command, read_report


def apply_and_print(state: Path, as_json: bool, **fields: Any) -> None:
    """Apply the command with these fields to the state file, and print the part's new level."""
    try:
        command = command_from({"format": FORMAT, "id": uuid.uuid4().hex, **fields})
    except msgspec.ValidationError:
        raise InputError("the number must be finite, and no larger than 1e15") from None
    confirmation = apply_command(state, command)
    report = read_report(state)
    if as_json:
        print_json(report)
    else:
        part = report.parts.get(command.part)  # an optional part is left out until its signal has come
        click.echo(f"{confirmation} {wording.state_now(part)}" if part else confirmation)
