"""`wearwatch service`: a part was replaced or repaired."""

from pathlib import Path
from typing import Any

import click

from wearwatch.api.arguments import Range
from wearwatch.cli.options import PATH, at_option, parse_at, state_option
from wearwatch.cli.output import json_option
from wearwatch.cli.workshop import apply_and_print
from wearwatch.messages import MAX_AMOUNTS, MAX_LENGTHS


@click.command("service")
@click.argument("part", required=False)
@state_option()
@click.option(
    "--restoration",
    type=click.FloatRange(0.001, 1),
    metavar="SHARE",
    help="It was repaired, and should last this share of a new part's life.",
)
@click.option("--failed", is_flag=True, default=None, help="It had failed; without this, it was changed in good time.")
@at_option
@click.option("--odometer", type=float, metavar="KM", help="The odometer on the day.")
@click.option("--engine-hours", type=float, metavar="H", help="The engine hours on the day.")
@click.option("--note", help="What was done or found.")
@click.option("--by", metavar="NAME", help="Who did it.")
@click.option("--cost", type=float, metavar="AMOUNT", help="What it cost.")
@click.option("--undo", is_flag=True, help="Withdraw the part's last service.")
@click.option("--book", type=PATH, metavar="FILE", help="Load this vehicle's past work from a CSV or workbook.")
@click.option("--skip-unknown-parts", is_flag=True, help="Leave out the book's parts that the profile lacks.")
@json_option
def command(
    part: str | None, state: Path, undo: bool, book: Path | None, skip_unknown_parts: bool, as_json: bool, **work: Any
) -> None:
    """Note that PART was replaced or repaired, or load a service book."""
    given = {name: value for name, value in work.items() if value is not None}
    flags = ", ".join(map(_flag, given))
    if book:
        if part or undo or given:
            raise click.UsageError(f"--book has the work in its rows, and takes no {flags or 'PART or --undo'}")
        from wearwatch.cli.service_book import load_and_print  # one service needs no table reader

        load_and_print(book, state, skip_unknown_parts, as_json)
        return
    if part is None or skip_unknown_parts:
        raise click.UsageError("give either a PART, or --book with a file")
    if undo and given:
        raise click.UsageError(f"--undo withdraws the last service, and takes no {flags}")
    _check(given)
    given["at"] = parse_at(given.get("at"))
    apply_and_print(state, as_json, action="service", part=part, undo=undo, **given)


def _check(given: dict[str, Any]) -> None:
    for name, value in given.items():
        if name in MAX_AMOUNTS:
            Range(0, MAX_AMOUNTS[name]).check(_flag(name), value)
        if name in MAX_LENGTHS and len(value) > MAX_LENGTHS[name]:
            raise click.UsageError(f"{_flag(name)} may have at most {MAX_LENGTHS[name]:,} characters")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
