"""`wearwatch service --book`: loading past work into a vehicle's state."""

import logging
import time
from pathlib import Path

import click

from wearwatch.api.document import to_document
from wearwatch.cli.output import print_json, print_table
from wearwatch.formatting import counted
from wearwatch.messages import ServiceCommand
from wearwatch.monitor.events import standing
from wearwatch.runtime.persistent_monitor import ALREADY_APPLIED, CommandsRefused
from wearwatch.runtime.state_access import apply_commands, open_monitor, read_report
from wearwatch.sources.book_commands import RecordedService, book_commands, rows_of, without_a_time
from wearwatch.sources.service_book import Problem, read_service_book
from wearwatch.store.monitor_records import read_events
from wearwatch.store.state import copied_state

MAX_PLACES_SHOWN = 5
MAX_REASONS_SHOWN = 30

logger = logging.getLogger(__name__)


def load_and_print(path: Path, state: Path, skip_unknown_parts: bool, as_json: bool) -> None:
    """Load all of this vehicle's rows of a book, or none, and print what was added and what was left out."""
    monitor = open_monitor(state)
    profile, report = monitor.profile, monitor.report()
    book = read_service_book(path)
    rows = rows_of(book, profile.vehicle.id)
    found = book_commands(
        book, rows, profile.parts, time.time(), skip_unknown_parts=skip_unknown_parts, recorded=_recorded(state)
    )
    places = set(found.places)
    work = [row for row in rows if row.place in places]
    book.refuse(without_a_time(work, {"odometer": report.odometer, "engine_hours": report.engine_hours}))
    try:
        outcomes = apply_commands(state, found.commands)
    except CommandsRefused as refusal:
        book.refuse([Problem(found.places[index], reason) for index, reason in refusal.errors.items()])
        raise
    if book.unused_columns:
        logger.warning("%s: these columns are not used: %s", path, ", ".join(book.unused_columns))
    own_places = {row.place for row in rows}
    others = [row for row in book.entries if row.place not in own_places]
    left_out = found.left_out + [Problem(row.place, f"it is for {row.vehicle:.80}") for row in others]
    known = outcomes.count(ALREADY_APPLIED)
    added = len(outcomes) - known
    if as_json:
        summary = {"added": added, "already_loaded": known, "left_out": [row._asdict() for row in left_out]}
        print_json(to_document(read_report(state)) | {"book": summary})
        return
    if left_out:
        _print_left_out(left_out)
    services, skipped = counted(added, "service"), counted(len(left_out), "row")
    click.echo(f"{services} added, {known:,} already loaded, {skipped} left out.")


def _recorded(path: Path) -> list[RecordedService]:
    with copied_state(path) as state:
        events = standing(read_events(state.db))
    return [RecordedService(event.time, event.command) for event in events if isinstance(event.command, ServiceCommand)]


def _print_left_out(left_out: list[Problem]) -> None:
    by_reason: dict[str, list[str]] = {}
    for place, reason in left_out:
        by_reason.setdefault(reason, []).append(place)
    rows = []
    for reason, places in list(by_reason.items())[:MAX_REASONS_SHOWN]:
        more = f"; and {len(places) - MAX_PLACES_SHOWN:,} more" if len(places) > MAX_PLACES_SHOWN else ""
        rows.append([reason, "; ".join(places[:MAX_PLACES_SHOWN]) + more])
    if len(by_reason) > len(rows):
        rows.append(["and others", "--json lists them all"])
    print_table("Left out", ["Because", "Where"], rows)
