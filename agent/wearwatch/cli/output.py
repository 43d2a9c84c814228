"""Printing results, as JSON, as tables or as text."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

import click
import msgspec

from wearwatch.messages import LEVELS

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of tables.")

MAX_TEXT_COLUMNS = 100
LEVEL_COLOURS = {"ok": "green", "doubt": "yellow", "watch": "yellow", "service": "red", "overdue": "red"}
LEVEL_STYLES = {level: LEVEL_COLOURS.get(level, "dim") for level in LEVELS} | {"overdue": "bold red"}


def print_json(result: object) -> None:
    """Print `result` as indented JSON. NaN and infinity come out as null."""
    click.echo(msgspec.json.format(msgspec.json.encode(result), indent=2))


def table_width() -> int:
    """Return the columns that a table may take: the terminal's, or 120 in a pipe or a file."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 120


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table of plain text, never markup. A heading that starts with ">" aligns its column to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=table_width())
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        justify_right = heading.startswith(">")
        table.add_column(Text(heading.removeprefix(">")), justify="right" if justify_right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell, style=LEVEL_STYLES.get(cell, "")) for cell in row))
    console.print(Text(title, style="bold"))
    console.print(table)
    console.print()


def print_text(text: str, indent: int = 0, bold: bool = False) -> None:
    for line in _wrapped(text, indent):
        click.secho(line, bold=bold or None)


def print_list(heading: str, sentences: list[str]) -> None:
    if not sentences:
        return
    print_text(heading, bold=True)
    for sentence in sentences:
        first, *rest = _wrapped(sentence, indent=2)
        click.echo("\n".join([f"- {first.lstrip()}", *rest]))
    click.echo()


def _wrapped(text: str, indent: int = 0) -> list[str]:
    """Return text as lines that fit. It may come from a vehicle, so control characters are left out."""
    printable = "".join(character for character in " ".join(text.split()) if character.isprintable())
    width = max(min(table_width(), MAX_TEXT_COLUMNS) - indent, 20)
    return [" " * indent + line for line in textwrap.wrap(printable, width, break_on_hyphens=False)]
