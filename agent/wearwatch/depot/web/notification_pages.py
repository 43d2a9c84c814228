"""The page that shows how messages to people are going, and sends a test."""

from flask import Blueprint, abort, g, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from wearwatch.depot.notifications.composing import TEST_TEXT
from wearwatch.depot.notifications.notices import Notice
from wearwatch.depot.store import destinations, notices
from wearwatch.depot.web.activity import describe
from wearwatch.depot.web.request_context import site
from wearwatch.depot.web.roles import needs

notifications = Blueprint("notifications", __name__, url_prefix="/notifications")


@notifications.app_template_global()
def failing_services() -> list[str]:
    with site().store.reading() as connection:
        return destinations.failing(connection)


@notifications.get("")
@needs("administrator")
def notifications_page() -> str:
    return render_template("notifications.html", destinations=_turned_on(), refresh_seconds=2)


@notifications.post("/test")
def send_test() -> ResponseReturnValue:
    """Queue a test for every destination. It goes the way of any other message, but at once."""
    states = _turned_on() or abort(409, "There is nowhere to send it. Start the depot with --notify-file.")
    with site().store.writing() as connection:
        for state in states:
            notices.replace(connection, state.key, Notice("test", None, TEST_TEXT, g.now))
    describe("Sent a test message")
    return redirect(url_for(".notifications_page"), 303)


def _turned_on() -> list[destinations.State]:
    with site().store.reading() as connection:
        return [state for state in destinations.every(connection) if state.since is not None]
