"""The `wearwatch` command. Each subcommand is the `command` of one module, imported only when it is run."""

import atexit
import gc
import importlib
import logging
import os
import sys

import click

from wearwatch.errors import InputError, RunError

COMMANDS = (
    "demo",
    "run",
    "replay",
    "scan",
    "doctor",
    "status",
    "service",
    "record",
    "plan",
    "forecast",
    "backtest",
    "fit",
    "depot",
    "account",
    "backup",
    "sim",
)


class LazyGroup(click.Group):
    """A group that imports each subcommand on demand, and turns our errors into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"wearwatch.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except (InputError, RunError) as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


class StderrHandler(logging.Handler):
    """A log handler that prints to whatever `sys.stderr` is at the time, and marks warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + self.format(record), file=sys.stderr)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="wearwatch")
def wearwatch() -> None:
    """How much of each part's life is used, from a vehicle's CAN and OBD-II data."""
    log = logging.getLogger("wearwatch")
    log.handlers = [StderrHandler()]
    log.setLevel(logging.INFO)
    logging.getLogger().addHandler(logging.NullHandler())  # libraries' own complaints would only repeat ours


def main() -> None:
    """Set up the process and run the command. This is the entry point of the `wearwatch` script."""
    # The matrices here are small: a pool of BLAS threads costs start-up time and memory, and gains nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # saves a needless search of every imported object for cycles at exit
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that cannot show δ or °C must not end the command
    wearwatch(prog_name="wearwatch")
