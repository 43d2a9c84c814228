"""The web application, put together."""

import hmac
import logging
import secrets
import time

from flask import Flask, g, render_template, request
from flask.typing import ResponseReturnValue
from sqlalchemy.exc import OperationalError
from werkzeug.exceptions import HTTPException, ServiceUnavailable

from wearwatch.depot.mqtt_thread import MqttThread
from wearwatch.depot.store.database import Store, cause
from wearwatch.depot.web import (
    access_control,
    account_pages,
    activity,
    api,
    book_pages,
    distances,
    fleet_pages,
    learning_pages,
    metrics,
    notification_pages,
    programme_pages,
    proxy,
    recovery_forms,
    register_pages,
    roles,
    signing_in,
    template_filters,
    vehicle_forms,
    workshop_pages,
)
from wearwatch.depot.web.request_context import Site

MAX_REQUEST_BYTES = 2**20


def create_app(
    store: Store, mqtt_thread: MqttThread, token: str | None = None, url_prefix: str = "", miles: bool = False
) -> Flask:
    app = Flask(__name__)
    app.extensions["wearwatch"] = Site(store, mqtt_thread, token, miles)
    # A new token signs everybody out, and every process on one store honours the others' cookies and forms.
    app.secret_key = hmac.new(store.secret.encode(), (token or "").encode(), "sha256").hexdigest()
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES,
        SESSION_COOKIE_NAME=f"wearwatch-{store.name}",
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_TIME_LIMIT=None,  # a page stays open all day in a workshop; its key ends with its session
    )
    signing_in.set_up(app)
    proxy.set_up(app, url_prefix)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.filters |= template_filters.FILTERS
    app.jinja_env.globals |= {"mqtt_thread": mqtt_thread, "nonce": secrets.token_hex, "may": roles.may}
    app.jinja_env.globals |= {"distance_unit": distances.distance_unit, "km_per_unit": distances.km_per_unit}
    app.before_request(_note_time)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(OperationalError, _store_unavailable)
    for blueprint in (
        access_control.guard,
        signing_in.sessions,
        account_pages.accounts,
        activity.activity,
        notification_pages.notifications,
        fleet_pages.fleet,
        vehicle_forms.forms,
        recovery_forms.recovery,
        workshop_pages.workshop,
        learning_pages.learning,
        book_pages.book,
        programme_pages.programme,
        register_pages.register,
        api.api,
        metrics.metrics,
    ):
        app.register_blueprint(blueprint)
    return app


def _note_time() -> None:
    g.now = time.time()


def _refusal(error: HTTPException) -> ResponseReturnValue:
    if request.path.startswith("/api/"):
        return {"error": error.description}, error.code or 500
    return render_template("refusal.html", error=error), error.code or 500


def _store_unavailable(error: OperationalError) -> ResponseReturnValue:
    logging.getLogger(__name__).warning("the store cannot be used: %s", cause(error))
    return _refusal(ServiceUnavailable("The fleet store cannot be reached just now. Try again in a moment."))
