"""Printing results, as JSON or as tables."""

import shutil
import sys
from collections.abc import Iterable, Sequence

import click
import msgspec

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of tables.")

LEVEL_STYLES = {"ok": "green", "watch": "yellow", "service": "red", "overdue": "bold red", "unknown": "dim"}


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
