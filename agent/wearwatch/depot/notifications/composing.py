"""The words of a message. No I/O."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from wearwatch import formatting
from wearwatch.depot.due_parts import FleetPart
from wearwatch.depot.notifications.notices import Notice, Subject
from wearwatch.findings import wording

MORNING_DAYS = 7
MAX_LINES = 100
MAX_NAMES_IN_TITLE = 3
LABELS: dict[Subject, str] = {  # in the order of a message's lines
    "overdue": "Overdue",
    "service": "Service",
    "clash": "Shared id",
    "lost": "History lost",
    "quiet": "Gone quiet",
    "watch": "Watch",
}
TEST_TEXT = "This is a test from the depot. Its messages will arrive here."


class Message(NamedTuple):
    subject: Subject  # that of its worst notice
    title: str
    body: str


def compose(notices: Sequence[Notice], max_characters: int) -> Message:
    """Return the message for a test, for a morning list, or for any number of notices of vehicles."""
    first = notices[0]
    if first.subject == "test":
        return Message("test", "wearwatch: a test", first.text)
    if first.subject == "morning":
        lines = first.text.split("\n")
        title = f"wearwatch: {formatting.counted(len(lines), 'part')} due within {MORNING_DAYS} days"
        return Message("morning", title, _fitted(lines, max_characters, "the workshop page"))
    ordered = sorted(notices, key=lambda notice: (list(LABELS).index(notice.subject), notice.vehicle))
    lines = [_one_line(f"{LABELS[notice.subject]}, {notice.vehicle}: {notice.text}") for notice in ordered]
    return Message(ordered[0].subject, _title(ordered), _fitted(lines, max_characters, "the fleet page"))


def morning_list(due: Sequence[FleetPart]) -> str:
    """Return a line for each part that falls due."""
    lines = []
    for part in due:
        when = "Due now" if part.days_left < 1 else f"In {formatting.counted(int(part.days_left), 'day')}"
        facts = [formatting.title(part.name), wording.left_phrase(part.report)]
        if wording.is_guess(part.report):
            facts.append("Its life is a guess")
        lines.append(_one_line(f"{when}, {part.vehicle}: {'. '.join(filter(None, facts))}."))
    return "\n".join(lines)


def _title(notices: Sequence[Notice]) -> str:
    vehicles = list(dict.fromkeys(str(notice.vehicle) for notice in notices))
    names = ", ".join(vehicles) if len(vehicles) <= MAX_NAMES_IN_TITLE else f"{len(vehicles):,} vehicles"
    counts = Counter(LABELS[notice.subject].lower() for notice in notices)
    kinds = ", ".join(label if len(notices) == 1 else f"{count:,} {label}" for label, count in counts.items())
    return _one_line(f"wearwatch: {names}: {kinds}")


def _fitted(lines: list[str], max_characters: int, page: str) -> str:
    """Return as many lines as fit, and the number of the rest. The first line is cut if it must be."""
    body = ""
    for count in range(min(len(lines), MAX_LINES), 0, -1):
        rest = [f"And {len(lines) - count:,} more: see {page}."] if count < len(lines) else []
        body = "\n".join(lines[:count] + rest)
        if len(body) <= max_characters:
            break
    return body[:max_characters]


def _one_line(text: str) -> str:
    """Return text without line ends or other controls, so that a vehicle's words cannot pass for another line."""
    return "".join(character if character.isprintable() else " " for character in text)
