"""The fleet's page and each vehicle's."""

from typing import NamedTuple

import msgspec
from flask import Blueprint, abort, g, render_template, request
from sqlalchemy import Connection

from wearwatch.depot.figures import ASSUMED_HOURS_PER_DAY
from wearwatch.depot.message_validation import plausible_time
from wearwatch.depot.open_alerts import from_alert
from wearwatch.depot.service_record import service_record
from wearwatch.depot.store import alerts, commands, vehicles, wear_history
from wearwatch.depot.vehicle_state import DISPLAY_LEVELS, Vehicle
from wearwatch.depot.web.jobs import due_at, jobs_of, next_parts
from wearwatch.depot.web.request_context import named_vehicle, site, whole_number
from wearwatch.depot.web.wear_chart import MAX_LINES, wear_chart
from wearwatch.findings import findings_of
from wearwatch.messages import RAISED_LEVELS, Alert, PartReport
from wearwatch.profile.schema import Profile

PAGE_ROWS = 50
RECENT_ALERTS = 50  # that are searched for limits and fault codes which have cleared
MAX_CLEARED = 5
MAX_COMING_UP = 5

fleet = Blueprint("fleet", __name__)
fleet.add_app_template_global(due_at)
fleet.add_app_template_global(jobs_of)
fleet.add_app_template_global(next_parts)


class ClearedAlert(NamedTuple):
    """The alert of a limit or a fault code that is no longer active, and when it was raised."""

    alert: Alert
    raised: float


@fleet.get("/")
def fleet_page() -> str:
    search, group = request.args.get("q", "").strip(), request.args.get("show") or None
    if group not in (None, "quiet", *DISPLAY_LEVELS):
        abort(400, f"'show' must be quiet or one of {', '.join(DISPLAY_LEVELS)}.")
    page = whole_number("page", 1, 1, 10**6)
    vehicles.review(site().store, g.now)
    with site().store.reading() as connection:
        rows = slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS + 1)  # one more tells whether there is a next page
        found = vehicles.worst_first(connection, search, group, g.now, rows)
        return render_template(
            "fleet.html",
            vehicles=found[:PAGE_ROWS],
            more=len(found) > PAGE_ROWS,
            counts=vehicles.counts(connection, g.now),
            pending=commands.pending_counts(connection),
            search=search,
            group=group,
            page=page,
        )


@fleet.get("/vehicle")
def vehicle_page() -> str:
    with site().store.reading() as connection:
        vehicle = named_vehicle(connection)
        profile = vehicles.profile_of(connection, vehicle)
        units = _reading_units(vehicle.parts, profile)
        record = service_record(connection, vehicle, units)
        samples = wear_history.of_vehicle(connection, vehicle.id)
        faults = [alert.sequence for alert in vehicle.open_alerts if alert.kind == "fault" and alert.since]
        contexts = alerts.contexts(connection, vehicle.id, vehicle.streams[-1].label, faults) if faults else {}
        cleared = _cleared_alerts(connection, vehicle)
    parts, chosen = vehicle.parts, request.args.get("part")
    found = findings_of(vehicle.report, profile) if vehicle.report else None
    judged = next_parts(vehicle, found.parts, g.now) if found else []
    charted = [chosen] if chosen in parts else judged[:MAX_LINES]
    services = [entry for entry in record if entry.is_dated_service and (chosen not in parts or entry.part == chosen)]
    alerted = {alert.subject for alert in vehicle.open_alerts if alert.kind == "part"}
    return render_template(
        "vehicle.html",
        vehicle=vehicle,
        report=vehicle.report,
        parts=parts,
        profile=profile,
        found=found,
        coming_up=[name for name in judged if name not in alerted][:MAX_COMING_UP],
        assumed_hours=ASSUMED_HOURS_PER_DAY,
        contexts=contexts,
        cleared=cleared,
        units=units,
        record=record,
        chosen=chosen if chosen in parts else None,
        charted=charted,
        chart=wear_chart(vehicle, samples, charted, services),
    )


def _cleared_alerts(connection: Connection, vehicle: Vehicle) -> list[ClearedAlert]:
    """Return the last few limits and fault codes that came and went, newest first.

    A limit clears after an hour of running, which may be long before anybody looks.
    """
    shown = {alert.key for alert in vehicle.open_alerts}
    cleared = []
    for _, document in alerts.newest_first(connection, RECENT_ALERTS, vehicle.id):
        alert = msgspec.json.decode(document, type=Alert)
        raised = plausible_time(alert, g.now)
        key = from_alert(alert, raised).key
        if alert.kind == "fault" and alert.level in RAISED_LEVELS and key not in shown:
            shown.add(key)
            cleared.append(ClearedAlert(alert, raised))
    return cleared[:MAX_CLEARED]


def _reading_units(parts: dict[str, PartReport], profile: Profile | None) -> dict[str, str | None]:
    """Return the parts that can be given a workshop reading, each with its unit. With no profile, that may be any."""
    if profile is None:
        return {name: part.wear.unit if part.wear else None for name, part in parts.items()}
    return {name: spec.wear.reading_unit for name, spec in profile.parts.items() if spec.wear and name in parts}
