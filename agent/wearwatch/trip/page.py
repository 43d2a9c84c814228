"""Fills the template, which escapes every piece of text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearwatch import formatting
from wearwatch.charts import Axis, draw
from wearwatch.fault_descriptions import describe
from wearwatch.messages import LEVELS, Alert, PartReport, Report
from wearwatch.profile.schema import Part, Profile
from wearwatch.trip import timeline
from wearwatch.trip.part_chart import PartCharts, part_charts
from wearwatch.trip.recorder import History
from wearwatch.trip.timeline import RegimeLane

MAX_ALERTS = 100
KINDS = {"part": "Part alerts", "fault": "Fault codes", "agent": "Sensors and agent"}  # a system's repeat its parts'


@dataclass(frozen=True, slots=True)
class Card:
    """What the page shows of one part."""

    anchor: str
    name: str
    report: PartReport
    charts: PartCharts | None
    lanes: list[RegimeLane]  # of the regimes that wear it faster


def render(logs: Sequence[str], profile: Profile, history: History, report: Report, alerts: Sequence[Alert]) -> str:
    """Return the page's HTML."""
    dates, lanes = timeline.running_time_axis(history), timeline.regime_lanes(history, profile)
    cards = []
    for number, (name, part) in enumerate(report.parts.items()):
        own_alerts = [alert for alert in alerts if alert.kind == "part" and alert.subject == name]
        own_lanes = [lane for lane in lanes if _wears_faster(profile.parts[name], lane, profile)]
        cards.append(Card(f"part-{number}", name, part, part_charts(name, part, history, dates, own_alerts), own_lanes))
    cards.sort(key=lambda card: (LEVELS.index(card.report.level), card.report.consumed or 0), reverse=True)
    levels = Counter(part.level for part in report.parts.values())
    alerts_by_kind = {words: [alert for alert in alerts if alert.kind == kind] for kind, words in KINDS.items()}
    return (
        _templates()
        .get_template("page.html")
        .render(
            logs=logs,
            profile=profile,
            history=history,
            report=report,
            cards=cards,
            levels={level: levels[level] for level in reversed(LEVELS) if levels[level]},
            systems=sorted(report.systems.items(), key=lambda item: -LEVELS.index(item[1].level)),
            date_labels=draw(dates, Axis(), []),
            lanes=lanes,
            alert_lanes={words: timeline.alert_lane(history, each) for words, each in alerts_by_kind.items() if each},
            alerts=alerts[-MAX_ALERTS:][::-1],
            alert_count=len(alerts),
        )
    )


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
    templates.filters |= {
        "duration": formatting.duration,
        "fault_words": describe,
        "fine_percent": formatting.fine_percent,
        "number": formatting.number,
        "percent": formatting.percent,
        "timestamp": formatting.timestamp,
        "when": formatting.when,
        "words": formatting.title,
    }
    return templates
