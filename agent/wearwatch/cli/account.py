"""`wearwatch account`: the depot's accounts, from its machine."""

import sys
import time
from typing import TYPE_CHECKING

import click

from wearwatch.cli.depot import EXTRA, require_extra
from wearwatch.cli.output import json_option, print_json
from wearwatch.errors import InputError

if TYPE_CHECKING:
    from wearwatch.depot.store.database import Store

MAX_LINE_CHARACTERS = 4096


@click.command("account")
@click.argument("action", type=click.Choice(["add", "password", "list"]))
@click.argument("name", required=False)
@click.option("--store", required=True, metavar="FILE_OR_URL", help="The depot's SQLite file, or postgresql:// URL.")
@click.option("--role", type=click.Choice(["viewer", "mechanic", "administrator"]), help="Of the account to add.")
@json_option
def command(action: str, name: str | None, store: str, role: str | None, as_json: bool) -> None:
    """Add an account at the depot, give one a new password, or list them.

    The password is asked for, or read from standard input if that is not a terminal. The depot may be running.
    """
    require_extra("depot", EXTRA)
    from wearwatch.depot.store import accounts
    from wearwatch.depot.store.opening import visit_store

    if (name is None) != (action == "list") or (role is None) == (action == "add"):
        raise InputError("write 'account add NAME --role ROLE', 'account password NAME' or 'account list'")
    with visit_store(store, may_create=action == "add") as opened:
        if name is not None:
            click.echo(f"{_change(opened, name, role)}.", err=True)
        with opened.reading() as connection:
            found = accounts.every(connection)
    if as_json:
        print_json({"accounts": [{"name": account.name, "role": account.role} for account in found]})
    elif action == "list":
        click.echo("\n".join(f"{account.role:15}{account.name}" for account in found) or "There are no accounts.")


def _change(store: "Store", name: str, role: str | None) -> str:
    """Add an account with this role, or with none give one a new password. Return what was done."""
    from wearwatch.depot.accounts import Account, checked_name, checked_role, hash_password
    from wearwatch.depot.store import accounts, activity

    with store.reading() as connection:
        name = checked_name(name) if role else accounts.named(connection, name).name
    password_hash = hash_password(_read_password(name))
    with store.writing() as connection:
        if role:
            accounts.add(connection, Account(name, checked_role(role), password_hash))
            what = f"Added {name} as {role}"
        else:
            accounts.set_password(connection, name, password_hash)
            what = f"Set a new password for {name}"
        activity.add(connection, activity.Change(time.time(), "(the command line)", what))
    return what


def _read_password(name: str) -> str:
    if sys.stdin.isatty():
        return str(click.prompt(f"Password for {name}", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline(MAX_LINE_CHARACTERS).removeprefix("\ufeff").rstrip("\r\n")
