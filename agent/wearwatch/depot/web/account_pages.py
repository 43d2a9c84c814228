"""The administrator's page of accounts, and each person's page for their own password."""

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import BadRequest

from wearwatch.depot.accounts import (
    MIN_PASSWORD_CHARACTERS,
    ROLES,
    Account,
    checked_name,
    checked_role,
    hash_password,
)
from wearwatch.depot.store import accounts as stored
from wearwatch.depot.web import signing_in
from wearwatch.depot.web.activity import describe
from wearwatch.depot.web.request_context import site
from wearwatch.depot.web.roles import needs, signed_in_name
from wearwatch.errors import InputError
from wearwatch.findings.wording import sentence

accounts = Blueprint("accounts", __name__)


@accounts.errorhandler(InputError)
def refuse(error: InputError) -> ResponseReturnValue:
    return render_template("refusal.html", error=BadRequest(sentence(str(error)))), 400


@accounts.get("/accounts")
@needs("administrator")
def accounts_page() -> str:
    with site().store.reading() as connection:
        found = stored.every(connection)
    return render_template("accounts.html", accounts=found, roles=ROLES, min_characters=MIN_PASSWORD_CHARACTERS)


@accounts.post("/accounts/add")
def add() -> ResponseReturnValue:
    name, role = checked_name(request.form.get("name", "")), checked_role(request.form.get("role", ""))
    account, was_open = Account(name, role, _new_password_hash()), signing_in.is_open()
    with site().store.writing() as connection:
        stored.add(connection, account)
    if was_open:
        signing_in.begin_session(account)
    return _done(f"Added {name} as {role}")


@accounts.post("/accounts/role")
def change_role() -> ResponseReturnValue:
    name, role = _named_account().name, checked_role(request.form.get("role", ""))
    with site().store.writing() as connection:
        stored.set_role(connection, name, role)
    page = "fleet.fleet_page" if name == signed_in_name() else ".accounts_page"
    return _done(f"Changed the role of {name} to {role}", page)


@accounts.post("/accounts/password")
def reset_password() -> ResponseReturnValue:
    account = _named_account()
    _set_password(account)
    return _done(f"Set a new password for {account.name}")


@accounts.post("/accounts/remove")
def remove() -> ResponseReturnValue:
    name = _named_account().name
    with site().store.writing() as connection:
        stored.remove(connection, name)
    return _done(f"Removed the account of {name}")


@accounts.get("/settings")
def settings_page() -> str:
    return render_template("settings.html", min_characters=MIN_PASSWORD_CHARACTERS)


@accounts.post("/settings/password")
@needs("viewer")
def change_own_password() -> ResponseReturnValue:
    name = signed_in_name() or abort(403, "Only somebody who has signed in with an account has a password.")
    account = signing_in.account_with_password(name, request.form.get("current", ""))
    if account is None:
        abort(400, "That is not your current password.")
    _set_password(account)
    return _done(f"Changed the password of {name}", ".settings_page")


def _named_account() -> Account:
    with site().store.reading() as connection:
        return stored.named(connection, request.form.get("name", ""))


def _new_password_hash() -> str:
    password = request.form.get("password", "")
    if request.form.get("again", password) != password:
        abort(400, "The two new passwords differ.")
    return hash_password(password)


def _set_password(account: Account) -> None:
    """Give an account the form's password. That ends all its sessions, so this browser's is begun again."""
    password_hash = _new_password_hash()
    with site().store.writing() as connection:
        stored.set_password(connection, account.name, password_hash)
    if account.name == signed_in_name():
        signing_in.begin_session(account)


def _done(what: str, page: str = ".accounts_page") -> ResponseReturnValue:
    describe(what)
    flash(f"{what}.")
    return redirect(url_for(page), 303)
