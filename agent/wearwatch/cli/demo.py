"""`wearwatch demo`: a simulated fleet, from CAN frames to the depot's page."""

import logging
import shutil
import signal
import sys
import textwrap
from collections.abc import Iterable
from contextlib import suppress

import click

from wearwatch.cli.depot import EXTRA, require_extra
from wearwatch.cli.output import LEVEL_COLOURS
from wearwatch.messages import Alert

OPENING = """\
{buses} simulated buses are driving their last {days} days, with some wear sped up.
Each has a real agent that reads its CAN bus and reports over MQTT.

    The fleet page is at {address}

Alerts, as a subscriber receives them:
"""
INVITATION = """
The buses are back in the yard. On the page, open bus-12 and record a service of
its cylinders: the agent applies it, and the alert clears here too.

    {address}    (Ctrl-C ends the demo)
"""
ENDING = """
The buses are back in the yard, and the demo has ended. Run it on a terminal to keep the page up."""


@click.command("demo")
def command() -> None:
    """Run a simulated fleet with real agents, a broker and the depot's page.

    On a terminal it stays up until Ctrl-C. Otherwise it ends by itself. It keeps nothing.
    """
    require_extra("demo", ("amqtt", *EXTRA))
    logging.getLogger("wearwatch").setLevel(logging.WARNING)  # the agents' own logs would crowd out the alerts
    with suppress(KeyboardInterrupt):
        from wearwatch.demo.fleet import running_fleet
        from wearwatch.demo.stories import DAYS

        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with running_fleet() as fleet:
            address = click.style(fleet.address, bold=True)
            click.echo(OPENING.format(buses=len(fleet.buses), days=DAYS, address=address))
            _print_alerts(fleet.alerts(until_parked=True))
            if sys.stdout.isatty():
                click.echo(INVITATION.format(address=address))
                _print_alerts(fleet.alerts(until_parked=False))
        click.echo(ENDING)


def _print_alerts(alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        prefix = f"  {alert.vehicle}  {alert.level:7}  "
        lines = [alert.message]
        if sys.stdout.isatty():
            lines = textwrap.wrap(alert.message, max(shutil.get_terminal_size().columns - len(prefix), 20))
        coloured = prefix.replace(alert.level, click.style(alert.level, fg=LEVEL_COLOURS.get(alert.level), bold=True))
        click.echo(coloured + f"\n{' ' * len(prefix)}".join(lines))
