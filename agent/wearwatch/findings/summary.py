"""A report sorted into what is wrong, what was found sound, and what could not be checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from wearwatch.fault_descriptions import describe
from wearwatch.findings import wording
from wearwatch.formatting import counted, title, when
from wearwatch.messages import Alert, Context, PartReport, Report
from wearwatch.profile.names import RAISED_LEVELS
from wearwatch.profile.schema import Profile

STANDINGS = ("ok", "unknown", "doubt", "watch", "service", "overdue")  # from best to worst
FAR_FROM_DUE = 0.5  # a guessed life that is less used than this is not worth a row
NOT_SENT = "the vehicle has not sent the signals for this"

Group = Literal["problem", "sound", "counted", "unchecked", "guessed"]
GROUPS: tuple[Group, ...] = ("problem", "sound", "counted", "unchecked", "guessed")
Parts = dict[str, PartReport]


@dataclass(frozen=True, slots=True)
class Finding:
    """One thing that is wrong, or was: a limit, a fault code, a part or a sensor."""

    standing: str
    title: str
    lines: list[str]
    part: str | None = None
    context: Context | None = None


@dataclass(slots=True)
class Findings:
    """All that a report says, in the order in which it is shown."""

    problems: list[Finding] = field(default_factory=list)  # worst first
    cleared: list[Finding] = field(default_factory=list)  # limits and fault codes that came and went
    sound: Parts = field(default_factory=dict)  # measured, and found in order
    limits_kept: list[str] = field(default_factory=list)
    unchecked: dict[str, list[str]] = field(default_factory=dict)  # each reason, and the parts and limits that share it
    counted: Parts = field(default_factory=dict)  # in order by their use alone
    guessed: list[str] = field(default_factory=list)  # the same, but far from the end of a guessed life

    @property
    def headline(self) -> str:
        """One sentence on the whole vehicle."""
        if self.problems:
            names = [problem.title for problem in self.problems]
            more = f"; and {len(names) - 3} more" if len(names) > 3 else ""
            return f"Needs attention: {'; '.join(names[:3])}{more}."
        if self.cleared:
            return f"Nothing is wrong now, but {counted(len(self.cleared), 'warning')} came and went."
        checks = len(self.sound) + len(self.limits_kept)
        if not checks:
            return "Nothing is due, but nothing was measured." if self.counted else "Nothing could be checked."
        missed = sum(map(len, self.unchecked.values()))
        rest = f"; {missed} more could not be made" if missed else ""
        return f"Nothing wrong was found in {counted(checks, 'check')}{rest}."

    @property
    def never_sent(self) -> list[str]:
        """The parts and limits that the profile looks for, and whose signals have not come."""
        return self.unchecked.get(NOT_SENT, [])

    @property
    def limits_sentence(self) -> str:
        return f"No sign of: {wording.listed(self.limits_kept)}."

    @property
    def guessed_sentence(self) -> str:
        return f"Not measured, and far from the end of a guessed life: {wording.listed(self.guessed)}."

    @property
    def notes(self) -> list[str]:
        """What a reader must know to weigh these findings."""
        notes = []
        if any(part.wear and part.wear.new_from_used_part for part in self.sound.values()):
            notes.append(wording.LEARNED_NORMAL_NOTE)
        if any(map(wording.is_age_unknown, self.counted.values())):
            notes.append(wording.UNKNOWN_AGE_NOTE)
        if self.guessed or any(part.placeholder for part in self.counted.values()):
            notes.append(wording.GUESSED_LIFE_NOTE)
        return notes


def standing(part: PartReport) -> str:
    """Return the one of STANDINGS under which a part is shown. A part in doubt is never plain `ok`."""
    if part.doubt and part.level not in RAISED_LEVELS:
        return "doubt"
    return part.level


def group_of(part: PartReport) -> Group:
    if standing(part) == "unknown":
        return "unchecked"
    if standing(part) != "ok":
        return "problem"
    if part.basis == "measured":
        return "sound"
    if part.placeholder and not part.wear and not part.due_by and (part.consumed or 0) < FAR_FROM_DUE:
        return "guessed"
    return "counted"


def parts_in_order(parts: Parts) -> Parts:
    """Return parts by their group, then worst first, then most worn first."""

    def place(name: str) -> tuple[int, int, float]:
        part = parts[name]
        return GROUPS.index(group_of(part)), -STANDINGS.index(standing(part)), -(part.consumed or 0)

    return {name: parts[name] for name in sorted(parts, key=place)}


def findings_of(report: Report, profile: Profile | None = None, alerts: Sequence[Alert] = ()) -> Findings:
    """Return a report's findings.

    The `profile` tells what was looked for and never seen. `alerts`, oldest first, tell what happened on the way.
    """
    found = Findings()
    _add_limits_and_faults(found, report, alerts)
    for name, part in parts_in_order(report.parts).items():
        match group_of(part):
            case "problem":
                found.problems.append(Finding(standing(part), title(name), list(part_lines(part)), name))
            case "sound":
                found.sound[name] = part
            case "counted":
                found.counted[name] = part
            case "guessed":
                found.guessed.append(name)
            case "unchecked":
                found.unchecked.setdefault(_why_unchecked(part), []).append(name)
    found.problems += _sensor_problems(report, alerts)
    found.problems.sort(key=lambda problem: -STANDINGS.index(problem.standing))
    unseen = [name for name, limit in report.limits.items() if limit.level == "unknown"]
    if profile:
        unseen += [name for name in profile.parts if name not in report.parts]
        unseen += [name for name in profile.limits if name not in report.limits]
    if unseen:
        found.unchecked[NOT_SENT] = unseen
    return found


def part_lines(part: PartReport) -> Iterator[str]:
    """Yield what there is to say of a part that needs attention: the evidence, any doubt, and what to check."""
    if part.wear:
        yield wording.reading_sentence(part.wear)
    if part.doubt:
        yield wording.sentence(part.doubt)
    if part.level in RAISED_LEVELS:
        yield from filter(None, [wording.outlook(part), part.advice])


def _why_unchecked(part: PartReport) -> str:
    reason = part.reason or "no data"
    return f"{reason}; so far it reads {wording.reading_now(part.wear)}" if part.wear else reason


def _add_limits_and_faults(found: Findings, report: Report, alerts: Sequence[Alert]) -> None:
    raisings: dict[tuple[str, int | None], list[Alert]] = {}
    for alert in alerts:
        if alert.kind == "fault" and alert.level in RAISED_LEVELS:
            raisings.setdefault((alert.subject, alert.source), []).append(alert)
    for name, limit in report.limits.items():
        if limit.level in RAISED_LEVELS:
            words = _without_subject(limit.message or "", title(name))
            found.problems.append(_event(limit.level, title(name), words, raisings.pop((name, None), [])))
        elif limit.level == "ok" and (name, None) not in raisings:
            found.limits_kept.append(name)
    for fault in report.faults:
        own = raisings.pop((fault.code, fault.source), [])
        level = own[-1].level if own else "watch"
        words = f"{wording.sentence(describe(fault.code))} Reported by {wording.sender(fault)}."
        if level == "service":
            words += " The red stop lamp is on."
        found.problems.append(_event(level, f"Fault {fault.code}", words, own))
    for (subject, source), own in raisings.items():
        name = title(subject) if source is None else f"Fault {subject}"
        found.cleared.append(_event(own[-1].level, name, _without_subject(own[-1].message, name), own))


def _event(level: str, name: str, words: str, raisings: list[Alert]) -> Finding:
    """Return the finding of a limit or a fault code, with when it was raised if its alerts are at hand."""
    lines = [words] if words else []
    if not raisings:
        return Finding(level, name, lines)
    last = raisings[-1]
    if len(raisings) == 1:
        lines.append(f"Raised {when(last.time)}.")
    else:
        lines.append(f"Raised {len(raisings)} times, the last {when(last.time)}.")
    return Finding(level, name, lines, context=last.context)


def _sensor_problems(report: Report, alerts: Sequence[Alert]) -> Iterator[Finding]:
    """Yield the `agent` alerts that still stand, less those that only repeat a part's doubt."""
    doubts = {f"{name}_reading" for name in report.parts}
    latest = {alert.subject: alert for alert in alerts if alert.kind == "agent" and alert.subject not in doubts}
    for subject, alert in latest.items():
        if alert.level in RAISED_LEVELS:
            yield Finding(alert.level, title(subject), [_without_subject(alert.message, title(subject))])


def _without_subject(message: str, subject: str) -> str:
    words = message.removeprefix(f"{subject}: ")
    return words[:1].upper() + words[1:]
