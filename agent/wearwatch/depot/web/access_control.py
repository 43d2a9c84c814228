"""Who is let in, and which requests may change something. Every request passes through here."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, current_app, g, request, session
from flask.typing import ResponseReturnValue
from flask_login import current_user
from flask_wtf.csrf import generate_csrf, validate_csrf
from wtforms import ValidationError

from wearwatch.depot.web import signing_in
from wearwatch.depot.web.roles import READ_METHODS, Person, may, needed_role, person

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}

guard = Blueprint("guard", __name__)


@guard.app_template_global()
def form_key() -> str:
    """Return the CSRF key for every form. Another site can make a browser post here, but cannot read this.

    It is kept for the session: a new one in each answer would make every live section look changed.
    """
    _share_key_unless_signed_in()
    if "form_key" not in session:
        session["form_key"] = generate_csrf()
    return str(session["form_key"])


@guard.before_app_request
def check_request() -> ResponseReturnValue | None:
    # Another site can point its own name at 127.0.0.1, and a browser would then let it read these pages.
    if not _is_loopback(request.host) and signing_in.is_open():
        abort(403, "Without a token or accounts, this depot answers only to localhost and loopback addresses.")
    is_change = request.method not in READ_METHODS
    if is_change and request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        abort(403, "This change came from another site, so it was not made.")
    if request.endpoint == "static":
        return None
    if current_user.is_authenticated:
        g.person = current_user._get_current_object()
    if request.endpoint != "session.sign_in":
        asking = person()
        if asking is None:
            return signing_in.challenge()
        if request.endpoint is not None:  # or else it is about to be answered 404 or 405
            _check_role(asking)
            if is_change:
                _check_form_key()
    if any("\0" in value for value in request.values.values()):
        abort(400, "A field has a NUL character in it.")
    return None


@guard.after_app_request
def add_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _check_role(asking: Person) -> None:
    role = needed_role()
    if not may(role):
        abort(403, f"This needs the role of {role}, and yours is {asking.role}. An administrator can change that.")


def _check_form_key() -> None:
    if request.blueprint == "api" and (request.is_json or signing_in.bears_token()):
        return  # another site cannot make a browser send either
    _share_key_unless_signed_in()
    try:
        validate_csrf(request.form.get("key"))
    except ValidationError:
        abort(403, "This form is not from this depot's pages. Load the page again, and repeat the change.")


def _share_key_unless_signed_in() -> None:
    """Give one key to all who need not sign in, so that a script can post a page's form without keeping cookies."""
    asking = person()
    if asking and asking.session_id is None:
        shared = hmac.new(str(current_app.secret_key).encode(), b"forms", "sha256").hexdigest()
        if session.get("csrf_token") != shared:
            session.clear()
            session["csrf_token"] = shared


def _is_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
