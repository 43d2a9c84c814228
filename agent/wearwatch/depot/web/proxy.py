"""Living behind a reverse proxy: under a path of its site, and over its HTTPS."""

import ipaddress
import re
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, request
from flask.sessions import SecureCookieSessionInterface
from werkzeug.middleware.proxy_fix import ProxyFix

from wearwatch.errors import InputError

SEGMENT = re.compile(r"(?!\.+$)[A-Za-z0-9._~-]+")


def checked_prefix(text: str) -> str:
    """Return a URL prefix with a slash before it and none after, or nothing for the root."""
    path = text.strip("/")
    if path and not all(map(SEGMENT.fullmatch, path.split("/"))):
        raise InputError(f"--url-prefix: cannot use {text!r}; give a path such as /fleet, of A to Z, digits and -._~")
    return f"/{path}" if path else ""


def set_up(app: Flask, prefix: str) -> None:
    app.wsgi_app = _BehindProxy(app.wsgi_app, prefix)  # type: ignore[method-assign]
    app.session_interface = _SecureOverHttps()
    app.config["SESSION_COOKIE_PATH"] = prefix or "/"


class _BehindProxy:
    """Middleware that starts every link with the prefix, and reads the proxy's headers.

    Anybody may say that they came over HTTPS, which only makes their own cookie stricter. Only a proxy on this machine
    may say who they are, or a guesser could give a new address with each password.
    """

    def __init__(self, app: WSGIApplication, prefix: str) -> None:
        self._prefix = prefix
        self._from_this_machine = ProxyFix(app, x_for=1, x_proto=1)
        self._from_elsewhere = ProxyFix(app, x_for=0, x_proto=1)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        if f"{path}/".startswith(f"{self._prefix}/"):
            environ["PATH_INFO"] = path.removeprefix(self._prefix) or "/"
        environ["SCRIPT_NAME"] = self._prefix
        if ipaddress.ip_address(environ["REMOTE_ADDR"]).is_loopback:
            return self._from_this_machine(environ, start_response)
        return self._from_elsewhere(environ, start_response)


class _SecureOverHttps(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure
