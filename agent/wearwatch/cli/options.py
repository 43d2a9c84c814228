"""Options that several commands share."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from wearwatch.constants import DAY
from wearwatch.errors import InputError

PATH = click.Path(path_type=Path, readable=False)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def state_option(purpose: str = "The vehicle's state file.", *, required: bool = True) -> Decorator:
    return click.option("--state", type=PATH, metavar="FILE", required=required, help=purpose)


def profile_option(default: str, *, required: bool = False) -> Decorator:
    return click.option("--profile", metavar="NAME|FILE", required=required, help=f"A built-in or a path. {default}")


dbc_option = click.option(
    "--dbc", "dbcs", multiple=True, type=PATH, metavar="FILE", help="Decode with this DBC, KCD, SYM or ARXML as well."
)
vehicle_option = click.option("--vehicle", metavar="ID", help="Read only this vehicle's rows, from a table of several.")
at_option = click.option("--at", metavar="DATE", help="When it was done: 2026-03-02 or '2026-03-02 14:30', local time.")


def parse_at(text: str | None) -> str | None:
    """Return the local time in `--at` as ISO 8601 in UTC. A time more than a day ahead is refused."""
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip()).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(f"--at: cannot read '{text}'; write it as 2026-03-02 or '2026-03-02 14:30'") from None
    if moment.timestamp() > time.time() + DAY:
        raise InputError(f"--at: {text} is in the future by this computer's clock; check both, or leave --at out")
    return moment.isoformat()
