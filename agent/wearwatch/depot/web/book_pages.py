"""The service book's pages: reading it, loading one from a file, and exporting it."""

import base64
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flask import Blueprint, Response, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import RequestEntityTooLarge

from wearwatch.depot import book_loading
from wearwatch.depot.book_loading import LoadOptions
from wearwatch.depot.service_record import describe_work
from wearwatch.depot.store import book as stored
from wearwatch.depot.store import commands, vehicles
from wearwatch.depot.store.book import BookEntry
from wearwatch.depot.web import activity
from wearwatch.depot.web.csv_export import csv_response
from wearwatch.depot.web.distances import distance_unit, exported, reworded
from wearwatch.depot.web.request_context import site, whole_number
from wearwatch.depot.work_recording import is_kept_here
from wearwatch.errors import InputError
from wearwatch.formatting import counted, timestamp
from wearwatch.monitor.work_time import parse_time
from wearwatch.sources.service_book import read_service_book
from wearwatch.sources.small_table import Upload

PAGE_ROWS = 50
MAX_UPLOAD_MIB = 8
MAX_UPLOAD_BYTES = MAX_UPLOAD_MIB * 2**20
MAX_LOADING_BYTES = MAX_UPLOAD_BYTES * 3 // 2  # the preview's form carries the file, in base 64
MAX_PREVIEW_ROWS = 20
MAX_PREVIEW_VEHICLES = 100
EXPORTED_DETAILS = "engine_hours", "note", "by", "cost", "restoration"

book = Blueprint("book", __name__, url_prefix="/book")
book.add_app_template_global(is_kept_here)
book.add_app_template_filter(describe_work)
book.add_app_template_filter(parse_time)


@book.url_value_preprocessor
def _allow_uploads(_endpoint: str | None, _values: dict[str, Any] | None) -> None:
    """Raise the limit on a request's size. This runs before the guard reads the form."""
    request.max_content_length = request.max_form_memory_size = MAX_LOADING_BYTES


@book.errorhandler(RequestEntityTooLarge)
def _too_large(_error: RequestEntityTooLarge) -> ResponseReturnValue:
    lines = [f"A service book may have at most {MAX_UPLOAD_MIB} MiB; split it, or save it as a workbook."]
    return render_template("book_refused.html", lines=lines), 413


@book.errorhandler(InputError)
def _wrong_book(error: InputError) -> ResponseReturnValue:
    return render_template("book_refused.html", lines=reworded(str(error)).splitlines()), 400


@book.get("")
def book_page() -> str:
    (vehicle, part), only_refused = _chosen(), "refused" in request.args
    page = whole_number("page", 1, 1, 10**6)
    with site().store.reading() as connection:
        rows = slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS + 1)
        found = stored.newest_first(connection, vehicle, part, only_refused, rows)
        refused = [(entry.vehicle, entry.work.id) for entry in found if entry.state == "refused"]
        return render_template(
            "book.html",
            entries=found[:PAGE_ROWS],
            more=len(found) > PAGE_ROWS,
            fleet=vehicles.by_id(connection, {entry.vehicle for entry in found}),
            refusals={key: commands.refusal(connection, *key) for key in refused},
            totals=stored.totals(connection, vehicle, part),
            part_names=stored.part_names(connection),
            query={"vehicle": vehicle, "part": part, "refused": 1 if only_refused else None},
            page=page,
            max_upload_mib=MAX_UPLOAD_MIB,
        )


@book.get("/services.csv")
def services_csv() -> Response:
    """Return the services as a service book, which can be loaded again."""
    rows = []
    for entry in _exported("service"):
        work = entry.work
        row = [entry.vehicle, work.part, _date(entry), "yes" if work.failed else "no", exported(work.odometer)]
        row += [getattr(work, name) for name in EXPORTED_DETAILS]
        # With three decimals, 621.993 would be read back as thousands.
        rows.append([round(cell, 2) if isinstance(cell, float) else cell for cell in row])
    headings = ["vehicle", "part", "date", "failed", f"odometer ({distance_unit()})", *EXPORTED_DETAILS]
    return csv_response("services.csv", headings, rows)


@book.get("/readings.csv")
def readings_csv() -> Response:
    """Return the readings. Their headings are not a book's, which would take each for a new part."""
    rows = ([entry.vehicle, entry.work.part, _date(entry), entry.work.value] for entry in _exported("record"))
    return csv_response("readings.csv", ["vehicle", "measured", "date", "value"], rows)


@book.post("/preview")
def preview() -> str:
    """Show what a book would add. Nothing is stored."""
    file = request.files.get("file")
    if file is None or not file.filename:
        abort(400, "Choose the service book's file.")
    upload, options = _upload(file.filename, file.read(MAX_UPLOAD_BYTES + 1)), _options()
    with _readers_warnings() as warnings:
        source = read_service_book(upload, distance_unit())
    with site().store.reading() as connection:
        load = book_loading.plan(connection, source, options, g.now)
    rows = [(one.vehicle.id, *row) for one in load.vehicles for row in zip(one.places, one.services, strict=True)]
    return render_template(
        "book_preview.html",
        load=load,
        warnings=warnings[:MAX_PREVIEW_ROWS],
        shown_vehicles=load.vehicles[:MAX_PREVIEW_VEHICLES],
        rows=rows[:: max(len(rows) // MAX_PREVIEW_ROWS, 1)][:MAX_PREVIEW_ROWS],
        options=options,
        name=upload.name,
        content=base64.urlsafe_b64encode(upload.content).decode(),
    )


@book.post("/load")
def load() -> ResponseReturnValue:
    """Load the book that was previewed: all of it, or none."""
    try:
        upload = _upload(request.form.get("name", ""), base64.urlsafe_b64decode(request.form.get("content", "")))
    except ValueError:
        abort(400, "The file did not come whole. Choose it again.")
    source = read_service_book(upload, distance_unit())
    with site().store.reading() as connection:  # so that vehicles' messages wait only for the writing
        planned = book_loading.plan(connection, source, _options(), g.now)
    with site().store.writing() as connection:
        book_loading.carry_out(connection, planned, g.now)
    words = f"Loaded {counted(planned.service_count, 'service')} from {upload.name}"
    activity.describe(words)
    flash(f"{words}.")
    return redirect(url_for(".book_page"), 303)


@contextmanager
def _readers_warnings() -> Iterator[list[str]]:
    """Yield a list that gains what the file's reader warns of in this request, such as a row of totals."""
    warnings: list[str] = []
    thread, logger = threading.get_ident(), logging.getLogger("wearwatch.sources")

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                warnings.append(record.getMessage())

    collector = Collector(logging.WARNING)
    logger.addHandler(collector)
    try:
        yield warnings
    finally:
        logger.removeHandler(collector)


def _chosen() -> tuple[str | None, str | None]:
    return request.args.get("vehicle", "").strip() or None, request.args.get("part") or None


def _upload(name: str, content: bytes) -> Upload:
    if len(content) > MAX_UPLOAD_BYTES:
        raise RequestEntityTooLarge
    return Upload("".join(filter(str.isprintable, name))[-100:] or "book", content)


def _options() -> LoadOptions:
    form = request.form
    return LoadOptions(form.get("vehicle", "").strip(), "add_vehicles" in form, "skip_unknown_parts" in form)


def _exported(action: str) -> list[BookEntry]:
    with site().store.reading() as connection:
        return [entry for entry in stored.oldest_first(connection, *_chosen()) if entry.work.action == action]


def _date(entry: BookEntry) -> str | None:
    """Return the time of the work in UTC, or only its day if no more was given."""
    return None if entry.undated else timestamp(entry.work.time).removesuffix("T00:00:00Z")
