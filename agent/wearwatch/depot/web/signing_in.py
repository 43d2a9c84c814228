"""Signing in and out, with an account or the token."""

import hmac
import logging
import math
import re
from collections.abc import Callable
from urllib.parse import quote, urlsplit

from flask import Blueprint, Flask, Request, current_app, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import LoginManager, login_user
from flask_wtf.csrf import generate_csrf
from werkzeug.exceptions import TooManyRequests

from wearwatch import formatting
from wearwatch.constants import DAY
from wearwatch.depot.accounts import Account, is_password_of, name_key
from wearwatch.depot.digests import digest
from wearwatch.depot.store import accounts
from wearwatch.depot.web.guessing import GuessLimits
from wearwatch.depot.web.request_context import site
from wearwatch.depot.web.roles import READ_METHODS, Person, needs, person

log = logging.getLogger(__name__)

RENEW_SECONDS = DAY  # a session's use is written down this seldom, since pages ask every few seconds
CHALLENGE = {"WWW-Authenticate": "Bearer"}
OWN_PATH = re.compile(r"/(?!/)[!-\[\]-~]*")  # a browser reads //host and /\host as another site, and drops controls

sessions = Blueprint("session", __name__)


def set_up(app: Flask) -> None:
    app.config.update(PERMANENT_SESSION_LIFETIME=accounts.SESSION_SECONDS, SESSION_PROTECTION=None)
    app.extensions["guess_limits"] = GuessLimits()
    manager = LoginManager(app, add_context_processor=False)
    manager.user_loader(_person_of_session)
    manager.request_loader(_person_without_session)


def is_open() -> bool:
    """Return whether the depot has neither a token nor accounts, so that nobody signs in."""
    return site().token is None and not _has_accounts()


def bears_token() -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return scheme.lower() == "bearer" and _is_token(given)


def challenge() -> ResponseReturnValue:
    """Return the answer for somebody who has yet to sign in."""
    if request.blueprint in ("api", "metrics"):
        return {"error": "Send the header 'Authorization: Bearer TOKEN'."}, 401, CHALLENGE
    if request.method in READ_METHODS:
        return _form(_path_and_query(quote(request.path), request.query_string.decode("latin-1")))
    return _form(_referring_page(), "You were not signed in, so that change was not made. Sign in, and repeat it.")


@sessions.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    following = request.values.get("next", "")
    if not OWN_PATH.fullmatch(following):
        following = "/"
    if request.method != "POST" or is_open():
        if person() is None:
            return _form(following)
    elif "token" in request.form:
        if not _guess("token", lambda: _is_token(request.form["token"])):
            return _form(following, "That is not this depot's token.")
        begin_session(None)
    else:
        account = account_with_password(request.form.get("name", ""), request.form.get("password", ""))
        if account is None:
            return _form(following, "That name and password do not match an account.")
        begin_session(account)
    return redirect(request.script_root + following, 303)


@sessions.post("/sign-out")
@needs("viewer")
def sign_out() -> ResponseReturnValue:
    _end_session()
    return redirect(url_for("fleet.fleet_page"), 303)


def account_with_password(name: str, password: str) -> Account | None:
    """Return the account of this name if this is its password. Answer 429 after too many wrong guesses."""
    with site().store.reading() as connection:
        account = accounts.one(connection, name)
    target = digest(name_key(name), account.password_hash if account else "")  # a new password has a new count
    return account if _guess(target, lambda: is_password_of(account, password)) else None


def begin_session(account: Account | None) -> None:
    """Sign this browser in, as an account or else as the token's holder."""
    _end_session()
    with site().store.writing() as connection:
        id = accounts.begin_session(connection, account, g.now)
    session.permanent = True
    login_user(_person(account, id))
    generate_csrf()  # now, or two pages that are opened together would each make their own


def _end_session() -> None:
    asking = person()
    if asking and asking.session_id:
        with site().store.writing() as connection:
            accounts.end_session(connection, asking.session_id)
    session.clear()


def _guess(target: str, is_right: Callable[[], bool]) -> bool:
    """Return whether a guess is right, if the limits allow one more."""
    limits: GuessLimits = current_app.extensions["guess_limits"]
    address = request.remote_addr or ""
    with limits.turn:
        seconds = limits.wait_seconds(target, address)
        if seconds:
            wait = formatting.counted(math.ceil(seconds / 60), "minute")
            raise TooManyRequests(f"There were too many wrong tries. Try again in {wait}.", retry_after=seconds)
        if is_right():
            limits.count_right(target, address)
            return True
        limits.count_wrong(target, address)
    log.warning("a wrong password or token came from %s", address)
    return False


def _person_of_session(id: str) -> Person | None:
    with site().store.reading() as connection:
        found = accounts.session(connection, id, g.now)
    if found is None:
        return None
    if g.now - found.used_at > RENEW_SECONDS:
        with site().store.writing() as connection:
            accounts.renew_session(connection, id, g.now)
    return _person(found.account, id)


def _person_without_session(_: Request) -> Person | None:
    return Person("administrator") if bears_token() or is_open() else None


def _person(account: Account | None, session_id: str) -> Person:
    if account is None:
        return Person("administrator", None, session_id)
    return Person(account.role, account.name, session_id)


def _has_accounts() -> bool:
    with site().store.reading() as connection:
        return accounts.any_exist(connection)


def _is_token(given: str) -> bool:
    token = site().token
    return token is not None and hmac.compare_digest(given.strip().encode(), token.encode())


def _form(following: str, problem: str | None = None) -> ResponseReturnValue:
    ways = {"has_accounts": _has_accounts(), "has_token": site().token is not None}
    return render_template("sign_in.html", following=following, problem=problem, **ways), 401, CHALLENGE


def _referring_page() -> str:
    """Return the page that this form was on, without the prefix."""
    try:
        page = urlsplit(request.referrer or "")
    except ValueError:
        return "/"
    return _path_and_query(page.path.removeprefix(request.script_root), page.query)


def _path_and_query(path: str, query: str) -> str:
    return f"{path}?{query}" if query else path
