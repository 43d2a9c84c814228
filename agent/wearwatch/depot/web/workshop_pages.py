"""The workshop's page, and its two tables as CSV."""

from datetime import datetime

from flask import Blueprint, Response, g, render_template

from wearwatch.depot.due_parts import ASSUMED_HOURS_PER_DAY, FleetPart, falling_due, fleet_parts
from wearwatch.depot.spares import CONFIDENCE, spares
from wearwatch.depot.web.csv_export import csv_response
from wearwatch.depot.web.request_context import site, whole_number

MAX_ROWS = 200  # on the page; the CSV has them all
READING_COLUMNS = {"reading": "value", "unit": "unit", "reading_age_hours": "age_hours"}  # with their fields

workshop = Blueprint("workshop", __name__, url_prefix="/workshop")


@workshop.get("")
def workshop_page() -> str:
    parts, days = _parts_and_days()
    due = falling_due(parts, days)
    return render_template(
        "workshop.html",
        weeks=days // 7,
        due=due[:MAX_ROWS],
        due_count=len(due),
        spares=spares(parts, days),
        confidence=CONFIDENCE,
        assumed_hours=ASSUMED_HOURS_PER_DAY,
    )


@workshop.get("/due.csv")
def due_csv() -> Response:
    fields = ["level", "consumed", "remaining_hours", "basis", "age_known", "placeholder", "learned"]
    fields += ["remaining_km", "due_date", "replace_in_hours", "doubt"]
    rows = (
        [datetime.fromtimestamp(g.now + part.days_left * 86_400).date(), part.vehicle, part.name, part.hours_per_day]
        + [getattr(part.report, field) for field in fields]
        + [getattr(part.report.wear, field, None) for field in READING_COLUMNS.values()]
        for part in falling_due(*_parts_and_days())
    )
    return csv_response("due.csv", ["due", "vehicle", "part", "hours_per_day", *fields, *READING_COLUMNS], rows)


@workshop.get("/spares.csv")
def spares_csv() -> Response:
    fields = ["part", "vehicles", "due", "expected", "stock", "placeholder"]
    return csv_response(
        "spares.csv", fields, ([getattr(need, field) for field in fields] for need in spares(*_parts_and_days()))
    )


def _parts_and_days() -> tuple[list[FleetPart], int]:
    days = 7 * whole_number("weeks", 4, 1, 52)
    with site().store.reading() as connection:
        return fleet_parts(connection), days
