"""The record of who did what. Every change that is made through the pages or the API is noted, described or not."""

import logging

from flask import Blueprint, Response, g, render_template, request
from sqlalchemy.exc import DBAPIError

from wearwatch import formatting
from wearwatch.depot.store import activity as stored
from wearwatch.depot.store.database import cause
from wearwatch.depot.web.request_context import site, whole_number
from wearwatch.depot.web.roles import READ_METHODS, signed_in_name

PAGE_ROWS = 100
MAX_DESCRIPTION_CHARACTERS = 500
CHANGE_MADE = 201, 303  # a form that only shows a preview answers 200

activity = Blueprint("activity", __name__)


def describe(what: str, vehicle: str | None = None) -> None:
    """Give the words for the change that this request makes, and its vehicle if that is not the query's `id`."""
    g.change = what, vehicle


@activity.after_app_request
def note_change(response: Response) -> Response:
    made = response.status_code in CHANGE_MADE or ("change" in g and response.status_code < 400)
    if request.method in READ_METHODS or request.blueprint == "session" or not made:
        return response
    what, vehicle = g.get("change") or (formatting.title(str(request.endpoint).replace(".", ": ")), None)
    change = stored.Change(g.now, _who(), what[:MAX_DESCRIPTION_CHARACTERS], vehicle or request.args.get("id"))
    try:
        with site().store.writing() as connection:
            stored.add(connection, change)
    except DBAPIError as error:  # the change itself is stored, so the answer must not say that it failed
        logging.getLogger(__name__).warning("%s is missing from the activity page: %s", change, cause(error))
    return response


@activity.get("/activity")
def activity_page() -> str:
    page, vehicle = whole_number("page", 1, 1, 10**6), request.args.get("id")
    with site().store.reading() as connection:
        changes = stored.newest_first(connection, vehicle, slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS + 1))
    more = len(changes) > PAGE_ROWS
    return render_template("activity.html", changes=changes[:PAGE_ROWS], more=more, page=page, vehicle=vehicle)


def _who() -> str:
    return signed_in_name() or ("(the token)" if site().token else "(this machine)")
