"""The workshop's page, and its two tables as CSV."""

from datetime import datetime

from flask import Blueprint, Response, g, render_template

from wearwatch.constants import DAY
from wearwatch.depot.due_parts import due_parts, falling_due
from wearwatch.depot.figures import ASSUMED_HOURS_PER_DAY
from wearwatch.depot.spares import CONFIDENCE, spares
from wearwatch.depot.web.csv_export import csv_response
from wearwatch.depot.web.distances import distance_unit, exported
from wearwatch.depot.web.request_context import fleet_figures, site, whole_number

MAX_ROWS = 200  # on the page; the CSV has them all
READING_COLUMNS = {"reading": "value", "unit": "unit", "reading_age_hours": "age_hours"}  # with their fields

workshop = Blueprint("workshop", __name__, url_prefix="/workshop")


@workshop.get("")
def workshop_page() -> str:
    days, fleet = _days(), fleet_figures()
    due = falling_due(fleet, days)
    with site().store.reading() as connection:
        shown, needs = due_parts(connection, due[:MAX_ROWS], days), spares(connection, fleet, days)
    return render_template(
        "workshop.html",
        weeks=days // 7,
        due=shown,
        due_count=len(due),
        spares=needs,
        confidence=CONFIDENCE,
        assumed_hours=ASSUMED_HOURS_PER_DAY,
    )


@workshop.get("/due.csv")
def due_csv() -> Response:
    fields = ["level", "consumed", "remaining_hours", "basis", "age_known", "placeholder", "learned"]
    later_fields = ["due_date", "replace_in_hours", "doubt"]
    keys = falling_due(fleet_figures(), _days())
    with site().store.reading() as connection:
        due = due_parts(connection, keys, _days())
    rows = (
        [datetime.fromtimestamp(g.now + part.days_left * DAY).date(), part.vehicle, part.name, part.hours_per_day]
        + [getattr(part.report, field) for field in fields]
        + [exported(part.report.remaining_km), *(getattr(part.report, field) for field in later_fields)]
        + [getattr(part.report.wear, field, None) for field in READING_COLUMNS.values()]
        for part in due
    )
    headings = ["due", "vehicle", "part", "hours_per_day", *fields, f"remaining_{distance_unit()}", *later_fields]
    return csv_response("due.csv", [*headings, *READING_COLUMNS], rows)


@workshop.get("/spares.csv")
def spares_csv() -> Response:
    fields = ["part", "vehicles", "due", "expected", "stock", "placeholder"]
    days, fleet = _days(), fleet_figures()
    with site().store.reading() as connection:
        needs = spares(connection, fleet, days)
    return csv_response("spares.csv", fields, ([getattr(need, field) for field in fields] for need in needs))


def _days() -> int:
    return 7 * whole_number("weeks", 4, 1, 52)
