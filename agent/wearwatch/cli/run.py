"""`wearwatch run`: the on-board agent."""

import logging
import signal
import threading
from pathlib import Path

import click

from wearwatch.cli.options import profile_option, state_option
from wearwatch.formatting import counted
from wearwatch.messages import Alert
from wearwatch.profile.load import load_profile
from wearwatch.runtime.live import run
from wearwatch.runtime.outbox_relay import client_for

logger = logging.getLogger(__name__)


@click.command("run")
@profile_option("It names the buses and the parts.", required=True)
@state_option("Keep the vehicle's history in this file.", required=False)
@click.option("--mqtt", metavar="URL", help="The broker, in place of the profile's.")
def command(profile: str, state: Path | None, mqtt: str | None) -> None:
    """Run the on-board agent, until it is stopped."""
    loaded = load_profile(profile)
    client = None
    if mqtt is not None or loaded.mqtt.url is not None:
        client = client_for(loaded, mqtt, live=True)
    stop = threading.Event()

    def ready() -> None:
        for number in signal.SIGTERM, signal.SIGINT:
            signal.signal(number, lambda *_: stop.set())
        logger.info("watching %s", counted(len(loaded.parts), "part"))
        if not state:
            logger.warning("without --state, all is forgotten when the agent stops")
        if not client:
            logger.warning("with no broker in the profile or --mqtt, alerts are not sent")

    def show(alert: Alert) -> None:
        logger.info("%s: %s", alert.level, alert.message)

    run(loaded, state, client, stop, show, ready)
