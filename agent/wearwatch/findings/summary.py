"""A report sorted into what is wrong, what was found sound, and what could not be checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Literal

import msgspec

from wearwatch.findings import wording
from wearwatch.formatting import counted, title, when
from wearwatch.messages import RAISED_LEVELS, Alert, Context, PartReport, Report
from wearwatch.profile.schema import Profile

STANDINGS = ("ok", "unknown", "doubt", "watch", "service", "overdue")  # from best to worst
FAR_FROM_DUE = 0.5  # a guessed life that is less used than this is not worth a row
MAX_HEADLINE_NAMES = 3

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
    is_fault_code: bool = False
    is_guess: bool = False


@dataclass(slots=True)
class Findings:
    """All that a report says, in the order in which it is shown."""

    parts: Parts = field(default_factory=dict)  # all of them, as they are shown
    problems: list[Finding] = field(default_factory=list)  # worst first
    cleared: list[Finding] = field(default_factory=list)  # limits and fault codes that came and went
    bad_sensors: list[str] = field(default_factory=list)  # a sentence on each that is not among the problems
    sound: Parts = field(default_factory=dict)  # measured, and found in order
    limits_kept: list[str] = field(default_factory=list)
    unchecked: dict[str, list[str]] = field(default_factory=dict)  # each reason, and the parts that share it
    unseen_parts: list[str] = field(default_factory=list)  # optional ones, whose signals have not come
    unseen_limits: list[str] = field(default_factory=list)
    counted: Parts = field(default_factory=dict)  # in order by their use alone
    guessed: list[str] = field(default_factory=list)  # the same, but far from the end of a guessed life

    @property
    def headline(self) -> str:
        """The verdict on the whole vehicle."""
        if self.bad_sensors:
            return f"{self._verdict()} {counted(len(self.bad_sensors), 'sensor')} cannot be believed."
        return self._verdict()

    def _verdict(self) -> str:
        if self.problems:
            return f"Needs attention: {'; '.join(_headline_names(self.problems))}."
        if self.cleared:
            return f"Came and went: {'; '.join(_headline_names(self.cleared))}."
        checks = len(self.sound) + len(self.limits_kept)
        if not checks:
            return "Nothing is due, but nothing was measured." if self.counted else "Nothing could be checked."
        missed = sum(map(len, [*self.unchecked.values(), self.unseen_parts, self.unseen_limits]))
        rest = f"; {missed} more could not be made" if missed else ""
        return f"Nothing wrong was found in {counted(checks, 'check')}{rest}."

    @property
    def unseen_sentences(self) -> list[str]:
        """What the profile looks for, and has had no data on."""
        sentences = []
        if self.unseen_limits:
            sentences.append(f"No data to judge {_limits_for(self.unseen_limits)}.")
        if self.unseen_parts:
            sentences.append(f"No signals came for {wording.listed(self.unseen_parts)}.")
        return sentences

    @property
    def limits_sentence(self) -> str:
        return f"Within {_limits_for(self.limits_kept)}."

    @property
    def guessed_sentence(self) -> str:
        return f"Not measured, and far from the end of a guessed life: {wording.listed(self.guessed)}."

    @property
    def notes(self) -> list[str]:
        """What a reader must know to weigh these findings."""
        notes = []
        if all(part.level == "unknown" for part in self.parts.values()) and not (self.problems or self.limits_kept):
            notes.append(wording.NOTHING_JUDGED_NOTE)
        if any(part.wear and part.wear.new_from_used_part for part in self.sound.values()):
            notes.append(wording.LEARNED_NORMAL_NOTE)
        if any(map(wording.is_age_unknown, self.counted.values())):
            notes.append(wording.UNKNOWN_AGE_NOTE)
        has_guess = any(problem.is_guess for problem in self.problems)
        if has_guess or self.guessed or any(map(wording.is_guess, self.counted.values())):
            notes.append(wording.GUESSED_LIFE_NOTE)
        return notes


def _limits_for(names: list[str]) -> str:
    noun = "limit" if len(names) == 1 else "limits"
    return f"the {noun} for {wording.listed(names)}"


def _headline_names(problems: list[Finding]) -> list[str]:
    """Return the first few problems' names. Several fault codes are only counted, since their numbers say little."""
    codes = sum(problem.is_fault_code for problem in problems)
    names = []
    for problem in problems:
        if problem.is_fault_code and codes > 1:
            names.append(counted(codes, "fault code"))
        elif problem.is_guess:
            names.append(f"{problem.title}, by a guessed life")
        else:
            names.append(problem.title)
    names = list(dict.fromkeys(names))
    if len(names) > MAX_HEADLINE_NAMES + 1:
        return [*names[:MAX_HEADLINE_NAMES], f"and {len(names) - MAX_HEADLINE_NAMES} more"]
    return names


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
    """Return parts by their group, then with guesses last, then worst first, then most worn first."""

    def place(name: str) -> tuple[int, bool, int, float]:
        part = parts[name]
        group = GROUPS.index(group_of(part))
        return group, wording.is_guess(part), -STANDINGS.index(standing(part)), -(part.consumed or 0)

    return {name: parts[name] for name in sorted(parts, key=place)}


def findings_of(report: Report, profile: Profile | None = None, alerts: Sequence[Alert] = ()) -> Findings:
    """Return a report's findings.

    The `profile` tells what was looked for and never seen. `alerts`, oldest first, tell what happened on the way.
    """
    found = Findings(parts_in_order(report.parts | _overruled_parts(report, profile)))
    _add_limits_and_faults(found, report, alerts)
    for name, part in found.parts.items():
        match group_of(part):
            case "problem":
                found.problems.append(_part_problem(name, part, alerts))
            case "sound":
                found.sound[name] = part
            case "counted":
                found.counted[name] = part
            case "guessed":
                found.guessed.append(name)
            case "unchecked":
                found.unchecked.setdefault(_why_unchecked(part), []).append(name)
    found.problems += _sensor_problems(report, alerts)
    found.bad_sensors = _bad_sensors(report, found.problems)
    found.problems.sort(key=lambda problem: (problem.is_guess, -STANDINGS.index(problem.standing)))
    found.unseen_limits = [name for name, limit in report.limits.items() if limit.level == "unknown"]
    if profile:
        found.unseen_parts = [name for name in profile.parts if name not in report.parts]
        found.unseen_limits += [name for name in profile.limits if name not in report.limits]
    return found


def part_lines(part: PartReport) -> Iterator[str]:
    """Yield what there is to say of a part that needs attention: the evidence, any doubt, and what to check."""
    if part.wear:
        yield wording.reading_sentence(part)
    if part.doubt:
        yield wording.doubt_sentence(part)
    if part.level in RAISED_LEVELS:
        yield from filter(None, [wording.outlook(part), part.advice])


def _overruled_parts(report: Report, profile: Profile | None) -> Parts:
    """Return as `unknown` the `ok` parts on whose signal a limit is raised.

    A wear table that looks for a cold engine finds nothing wrong with one that boils.
    """
    overruled: Parts = {}
    if profile is None:
        return overruled
    for limit_name, limit in profile.limits.items():
        if limit_name not in report.limits or report.limits[limit_name].level not in RAISED_LEVELS:
            continue
        reason = f"it cannot be called sound while {_limits_for([limit_name])} is raised"
        for name, part in report.parts.items():
            wear = profile.parts[name].wear if name in profile.parts else None
            if group_of(part) == "sound" and wear and wear.signal and set(wear.signal.names) & set(limit.when.names):
                overruled[name] = msgspec.structs.replace(part, level="unknown", reason=reason)
    return overruled


def _part_problem(name: str, part: PartReport, alerts: Sequence[Alert]) -> Finding:
    lines = list(part_lines(part))
    own = [alert for alert in alerts if alert.kind == "part" and alert.subject == name]
    unbroken = list(takewhile(lambda alert: alert.level in RAISED_LEVELS, reversed(own)))
    if unbroken and part.level in RAISED_LEVELS:
        lines.append(f"First raised {when(unbroken[-1].time)}.")
    return Finding(standing(part), title(name), lines, name, is_guess=wording.is_guess(part))


def _why_unchecked(part: PartReport) -> str:
    reason = wording.why_unknown(part)
    return f"{reason}; it reads {wording.reading_now(part)}" if part.wear else reason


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
    levels = {(alert.subject, alert.source): alert.level for alert in report.raised or []}
    for fault in report.faults:
        own = raisings.pop((fault.code, fault.source), [])
        level = own[-1].level if own else levels.get((fault.code, fault.source), "watch")
        words = f"{wording.sentence(wording.fault_words(fault))} Reported by {wording.sender(fault)}."
        if level == "service":
            words += " The red stop lamp is on."
        found.problems.append(replace(_event(level, f"Fault {fault.code}", words, own), is_fault_code=True))
    for (subject, source), own in raisings.items():
        name = title(subject) if source is None else f"Fault {subject}"
        finding = _event(own[-1].level, name, _without_subject(own[-1].message, name), own)
        found.cleared.append(replace(finding, is_fault_code=source is not None))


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


def _bad_sensors(report: Report, problems: list[Finding]) -> list[str]:
    """Return a sentence on each sensor that is absent, stuck or senseless, unless its alert has said so."""
    told = {problem.title for problem in problems}
    untold = [words for name, words in report.sensors.items() if title(f"{name}_sensor") not in told]
    return [wording.sentence(wording.signals_in_words(words)) for words in untold]


def _without_subject(message: str, subject: str) -> str:
    words = message.removeprefix(f"{subject}: ")
    return words and wording.sentence(wording.signals_in_words(words))
