"""Write commands.md, the command reference, from the commands' own help. `make docs` runs this."""

import inspect
from pathlib import Path

import click

from wearwatch.cli import wearwatch

PAGE = Path(__file__).with_name("commands.md")

INTRODUCTION = """\
# Commands

<!-- Written by docs/make_commands.py from the commands' help. Change that, and run `make docs`. -->

`wearwatch COMMAND --help` prints the same in a terminal, and `wearwatch --version` prints the release. Results go to
standard output, and warnings and errors to standard error. The exit status is 0 when done, 2 for bad input and 1 for a
failure while running. Five of the commands can also be [called from Python](python.md).
"""


def render() -> str:
    """Return the whole page."""
    root = click.Context(wearwatch, info_name="wearwatch")
    index = ["| Command | Does |", "| --- | --- |"]
    sections = []
    for name in wearwatch.list_commands(root):
        command = wearwatch.get_command(root, name)
        index.append(_row(f"[`{name}`](#{name})", command.get_short_help_str(limit=200)))
        sections.append(_section(click.Context(command, info_name=name, parent=root)))
    return "\n".join([INTRODUCTION, *index, "", *sections])


def _section(context: click.Context) -> str:
    command = context.command
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    lines = [f"## {context.info_name}", "", "```text", usage, "```", "", inspect.cleandoc(command.help), ""]
    rows = [_option_row(option, context) for option in command.params if isinstance(option, click.Option)]
    if rows:
        lines += ["| Option | Meaning |", "| --- | --- |", *rows, ""]
    return "\n".join(lines)


def _option_row(option: click.Option, context: click.Context) -> str:
    flag, _ = option.get_help_record(context)
    sentences = [option.help]
    if isinstance(option.type, click.IntRange | click.FloatRange):
        sentences.append(_range(option.type))
    if option.show_default:
        sentences.append(f"The default is {option.default}.")
    if option.multiple:
        sentences.append("May be repeated.")
    if option.required:
        sentences.append("Required.")
    return _row(f"`{flag.removesuffix(' RANGE')}`", " ".join(sentences))


def _range(numbers: click.IntRange | click.FloatRange) -> str:
    bounds = []
    if numbers.min is not None:
        bounds.append(f"{'over' if numbers.min_open else 'at least'} {numbers.min:,.10g}")
    if numbers.max is not None:
        bounds.append(f"{'under' if numbers.max_open else 'at most'} {numbers.max:,.10g}")
    return " and ".join(bounds).capitalize() + "."


def _row(name: str, text: str) -> str:
    """Return a row of a Markdown table, with each "|" escaped so that it does not end a cell."""
    cells = [name, text]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")
