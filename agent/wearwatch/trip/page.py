"""Fills the template, which escapes every piece of text."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.charts import Axis, draw
from wearwatch.charts.context import context_charts
from wearwatch.findings import findings_of, standing, wording
from wearwatch.formatting import UNKNOWN, timestamp, when
from wearwatch.messages import LEVELS, Alert, PartReport, Report
from wearwatch.profile.schema import Part, Profile
from wearwatch.trip import timeline
from wearwatch.trip.part_chart import PartCharts, part_charts, reading_chart
from wearwatch.trip.recorder import History
from wearwatch.trip.timeline import RegimeLane

MAX_ALERTS = 100
# A system's alerts repeat its parts'.
KINDS = {"part": "Part alerts", "fault": "Faults and limits", "agent": "Sensors and agent"}


@dataclass(frozen=True, slots=True)
class Card:
    """What the page shows of one part."""

    name: str
    report: PartReport
    reading: Markup | None
    life: PartCharts | None
    lanes: list[RegimeLane]  # of the regimes that wear it faster


def render(logs: Sequence[str], profile: Profile, history: History, report: Report, alerts: Sequence[Alert]) -> str:
    """Return the page's HTML."""
    found = findings_of(report, profile, alerts)
    dates, lanes = timeline.running_time_axis(history), timeline.regime_lanes(history, profile)
    cards = []
    for name, part in found.parts.items():
        if name in found.guessed:
            continue
        spec = profile.parts[name]
        reading = reading_chart(name, part.wear, spec.wear, history, dates) if part.wear and spec.wear else None
        own_alerts = [alert for alert in alerts if alert.kind == "part" and alert.subject == name]
        life = None if reading and _has_no_end(part) else part_charts(name, part, history, dates, own_alerts)
        if reading or life:
            own_lanes = [lane for lane in lanes if _wears_faster(spec, lane, profile)]
            cards.append(Card(name, part, reading, life, own_lanes))
    cards.sort(key=lambda card: wording.is_guess(card.report))
    alerts_by_kind = {words: [alert for alert in alerts if alert.kind == kind] for kind, words in KINDS.items()}
    return (
        _templates()
        .get_template("page.html")
        .render(
            logs=logs,
            profile_name=Path(profile.name).name,
            history=history,
            is_dated=history.samples[-1].time >= EARLIEST_DATE,
            report=report,
            found=found,
            cards=cards,
            anchors={card.name: f"part-{number}" for number, card in enumerate(cards)},
            systems=sorted(report.systems.items(), key=lambda item: -LEVELS.index(item[1].level)),
            date_labels=draw(dates, Axis(), []),
            lanes=lanes,
            alert_lanes={words: timeline.alert_lane(history, each) for words, each in alerts_by_kind.items() if each},
            alerts=alerts[-MAX_ALERTS:][::-1],
            alert_count=len(alerts),
            chances_note=wording.chances_note(profile.vehicle.horizon_hours),
        )
    )


def _has_no_end(part: PartReport) -> bool:
    """Return whether it is not known to be wearing out, so that a chart of its life would only repeat its reading."""
    return part.level == "unknown" or (part.level == "ok" and wording.left(part) in (wording.NO_END, UNKNOWN))


def _wears_faster(part: Part, lane: RegimeLane, profile: Profile) -> bool:
    usual = profile.default_regimes
    return lane.regime is not None and part.pace(usual | {lane.axis: lane.regime}) > part.pace(usual)


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("wearwatch.trip"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= wording.FILTERS
    templates.filters |= {"context_charts": context_charts, "standing": standing, "timestamp": timestamp, "when": when}
    return templates
