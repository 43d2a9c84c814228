"""Who is let in, and which requests may change something."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from flask import Blueprint, Response, abort, current_app, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from wearwatch.depot.web.request_context import site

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
    """Return the CSRF key for every form. Another site can make a browser post here, but cannot read this."""
    return hmac.new(str(current_app.secret_key).encode(), b"forms", "sha256").hexdigest()


@guard.before_app_request
def check_request() -> ResponseReturnValue | None:
    token = site().token
    # Another site can point its own name at 127.0.0.1, and a browser would then let it read these pages.
    if token is None and not _is_loopback(request.host):
        abort(403, "Without a token, this depot answers only to localhost and loopback addresses.")
    if request.method == "POST" and request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        abort(403, "This change came from another site, so it was not made.")
    if request.endpoint in ("static", "guard.sign_in"):
        return None
    if token is not None and not session.get("signed_in") and not _same(_bearer(), token):
        if request.blueprint in ("api", "metrics"):
            return {"error": "Send the header 'Authorization: Bearer TOKEN'."}, 401, {"WWW-Authenticate": "Bearer"}
        return render_template("sign_in.html"), 401, {"WWW-Authenticate": "Bearer"}
    if request.method == "POST" and not _same(request.form.get("key", ""), form_key()):
        abort(403, "This form is not from this depot's pages. Load the page again, and repeat the change.")
    if any("\0" in value for value in request.values.values()):
        abort(400, "A field has a NUL character in it.")
    return None


@guard.after_app_request
def add_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


@guard.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    token = site().token
    if token is not None:
        if not _same(request.form.get("token", "").strip(), token):
            return render_template("sign_in.html", wrong=request.method == "POST"), 401, {"WWW-Authenticate": "Bearer"}
        session.permanent = session["signed_in"] = True
    return redirect(url_for("fleet.fleet_page"), 303)


def _bearer() -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())


def _is_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
