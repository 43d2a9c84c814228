"""Fills the template, which escapes every piece of text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearwatch import formatting
from wearwatch.fault_descriptions import describe
from wearwatch.messages import LEVELS, Alert, PartReport, Report
from wearwatch.profile.schema import Part, Profile
from wearwatch.trip import timeline
from wearwatch.trip.part_chart import Chart, chart_of
from wearwatch.trip.recorder import History
from wearwatch.trip.timeline import Band, Mark

MAX_ALERTS = 100
KINDS = {"part": "Part alerts", "fault": "Fault codes", "agent": "Sensors and agent"}  # a system's repeat its parts'


@dataclass(frozen=True, slots=True)
class Card:
    anchor: str
    name: str
    report: PartReport
    chart: Chart | None
    bands: list[Band]  # of the regimes that wear it faster
    marks: list[Mark]


def render(logs: Sequence[str], profile: Profile, history: History, report: Report, alerts: Sequence[Alert]) -> str:
    bands = timeline.bands(history, profile)
    cards = [
        Card(
            f"part-{number}",
            name,
            part,
            chart_of(name, part, history),
            [band for band in bands if _wears_faster(profile.parts[name], band, profile)],
            timeline.marks(history, (alert for alert in alerts if (alert.kind, alert.subject) == ("part", name))),
        )
        for number, (name, part) in enumerate(report.parts.items())
    ]
    cards.sort(key=lambda card: (LEVELS.index(card.report.level), card.report.consumed or 0), reverse=True)
    levels = Counter(part.level for part in report.parts.values())
    marks = {words: timeline.marks(history, (a for a in alerts if a.kind == kind)) for kind, words in KINDS.items()}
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
            dates=timeline.date_ticks(history),
            bands=bands,
            marks={words: each for words, each in marks.items() if each},
            alerts=alerts[-MAX_ALERTS:][::-1],
            alert_count=len(alerts),
        )
    )


def _wears_faster(part: Part, band: Band, profile: Profile) -> bool:
    usual = profile.default_regimes
    return band.regime is not None and part.pace(usual | {band.axis: band.regime}) > part.pace(usual)


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("wearwatch.trip"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "along": lambda place: f"{100 * place:.1f}%",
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
