"""`wearwatch depot`: the fleet monitor."""

import gc
import os
import signal
import threading
from contextlib import suppress
from datetime import datetime, time
from importlib.util import find_spec
from pathlib import Path

import click

from wearwatch.encoding import read_text
from wearwatch.errors import InputError
from wearwatch.messages import RAISED_LEVELS, Level

TOKEN_VARIABLE = "WEARWATCH_DEPOT_TOKEN"
EXTRA = (
    "apprise",
    "argon2",
    "flask",
    "flask_login",
    "flask_wtf",
    "limits",
    "prometheus_client",
    "psycopg",
    "sqlalchemy",
    "waitress",
)
OBJECTS_BETWEEN_COLLECTIONS = 100_000  # at Python's 700, a third of the time goes on searching batches of reports


def require_extra(extra: str, modules: tuple[str, ...]) -> None:
    """Raise an `InputError` that names the extra to install, if any of its `modules` is missing."""
    missing = [name for name in modules if not find_spec(name)]
    if missing:
        raise InputError(f"the {extra} needs {', '.join(missing)}; install wearwatch[{extra}]")


@click.command("depot")
@click.option("--mqtt", "url", required=True, metavar="URL", help="The broker: mqtt://HOST[:PORT] or mqtts://...")
@click.option("--store", required=True, metavar="FILE_OR_URL", help="An SQLite file, or a postgresql:// URL.")
@click.option("--listen", default="127.0.0.1:8080", show_default=True, metavar="HOST:PORT", help="For the pages.")
@click.option("--token-file", metavar="FILE", help=f"A token that allows everything, or set {TOKEN_VARIABLE}.")
@click.option("--url-prefix", default="", metavar="PATH", help="The path that a proxy serves the pages under.")
@click.option("--miles", is_flag=True, help="Show and take distances in miles. The API stays in km.")
@click.option("--notify-file", metavar="FILE", help="Where to tell people: Apprise URLs, one a line.")
@click.option(
    "--notify-level",
    type=click.Choice(RAISED_LEVELS),
    default="service",
    show_default=True,
    help="The lowest level of which they are told.",
)
@click.option(
    "--morning-list",
    default="06:00",
    show_default=True,
    metavar="HH:MM",
    help="When to send them what falls due, or 'off'.",
)
@click.option("--ca-file", metavar="FILE", help="The authority that signed the broker's certificate.")
@click.option("--certificate-file", metavar="FILE", help="The depot's certificate, for the broker.")
@click.option("--key-file", metavar="FILE", help="That certificate's key.")
@click.option("--username", metavar="NAME", help="The depot's user name at the broker.")
@click.option("--password-file", metavar="FILE", help="That user's password, or set WEARWATCH_MQTT_PASSWORD.")
def command(
    url: str,
    store: str,
    listen: str,
    token_file: str | None,
    url_prefix: str,
    miles: bool,
    notify_file: str | None,
    notify_level: Level,
    morning_list: str,
    **login: str | None,
) -> None:
    """Collect the fleet's reports, and serve its pages, API and metrics."""
    require_extra("depot", EXTRA)
    import msgspec

    from wearwatch.depot.notifications.destinations import read_destinations
    from wearwatch.depot.notifications.notifier import NotifySettings
    from wearwatch.depot.serve import running_depot
    from wearwatch.link.broker import Broker
    from wearwatch.profile.schema import Mqtt
    from wearwatch.runtime import watchdog

    broker = Broker.from_settings(msgspec.convert({"url": url, **login}, Mqtt))
    token = _read_token(token_file)
    destinations = read_destinations(Path(notify_file)) if notify_file else []
    notify = NotifySettings(destinations, notify_level, _time_of_day(morning_list), miles)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    with suppress(KeyboardInterrupt), running_depot(broker, store, listen, token, url_prefix, notify, miles) as address:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        click.echo(f"The fleet page is at {address}", err=True)
        watchdog.notify("READY=1")
        threading.Event().wait()


def _time_of_day(text: str) -> time | None:
    if text == "off":
        return None
    try:
        return datetime.strptime(text, "%H:%M").time()
    except ValueError:
        raise InputError(f"--morning-list: cannot use {text!r}; write a time such as 06:30, or off") from None


def _read_token(token_file: str | None) -> str | None:
    """Return the pages' token, from the file or else the environment, or None if neither is set."""
    if token_file:
        return read_text(Path(token_file), "token file", 4096).strip()
    token = os.environ.get(TOKEN_VARIABLE)
    return token.strip() if token else None
