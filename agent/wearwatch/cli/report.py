"""The report as its owner reads it: what is wrong, what was found sound, what could not be checked, then the rest."""

from collections.abc import Sequence
from itertools import compress

import click

from wearwatch.cli.output import LEVEL_COLOURS, print_list, print_table, print_text
from wearwatch.findings import Finding, Findings, findings_of, wording
from wearwatch.formatting import UNKNOWN, nines, percent, title, when
from wearwatch.messages import LEVELS, Alert, Fault, PartReport, Report
from wearwatch.profile.schema import Profile

MAX_ALERTS = 20
LEVEL_COLUMNS = 10


def print_report(report: Report, profile: Profile, alerts: Sequence[Alert] = ()) -> None:
    """Print the findings, then any systems, chains and alerts, then notes on the terms used."""
    found = findings_of(report, profile, alerts)
    print_text(found.headline, bold=True)
    print_text(_identity(report))
    click.echo()
    _print_findings(found.problems)
    if found.cleared:
        print_text("Earlier, and no longer active", bold=True)
        _print_findings(found.cleared)
    print_list("Sensors that are absent, stuck or senseless", found.bad_sensors)
    _print_sound(found)
    _print_unchecked(found)
    if found.counted:
        headings = ["Part", ">Reads", ">Life used", ">Run", ">Left", ">Failed by now", ">Risk"]
        _print_filled("Counted by use, and not due", headings, [_counted_row(*each) for each in found.counted.items()])
    if found.guessed:
        print_text(found.guessed_sentence)
        click.echo()
    if report.systems:
        _print_systems(report)
    if report.chains:
        rows = [[title(name), nines(chain.availability)] for name, chain in report.chains.items()]
        print_table("Chains", ["Chain", ">Availability"], rows)
    _print_alerts(alerts)
    if report.systems or any(part.failure_probability is not None for part in found.counted.values()):
        print_text(wording.chances_note(profile.vehicle.horizon_hours))
    for note in found.notes:
        print_text(note)


def print_faults(heading: str, faults: Sequence[Fault]) -> None:
    rows = [[fault.code, wording.fault_words(fault), wording.sender(fault)] for fault in faults]
    print_table(heading, ["Code", "Meaning", "Reported by"], rows)


def _print_filled(heading: str, headings: list[str], rows: list[list[str]]) -> None:
    """Print a table without the columns in which no row has anything."""
    filled = [any(cell not in ("", UNKNOWN) for cell in column) for column in zip(*rows, strict=True)]
    print_table(heading, list(compress(headings, filled)), [list(compress(row, filled)) for row in rows])


def _identity(report: Report) -> str:
    facts = [report.vehicle, *wording.meters(report)]
    facts.append(f"last data {when(report.time)}" if report.time else "no data yet")
    words = ", ".join(filter(None, facts))
    return f"{words}." if report.vehicle else wording.sentence(words)


def _print_findings(findings: list[Finding]) -> None:
    for finding in findings:
        level = wording.label(finding.standing).upper().ljust(LEVEL_COLUMNS)
        click.secho(level, fg=LEVEL_COLOURS[finding.standing], bold=True, nl=False)
        print_text(finding.title, bold=True)
        for line in finding.lines:
            print_text(line, LEVEL_COLUMNS)
        click.echo()


def _print_sound(found: Findings) -> None:
    heading = "Checked and found sound"
    rows = [_sound_row(name, part) for name, part in found.sound.items()]
    if rows:
        _print_filled(heading, ["Part", ">Reads", ">Normal", ">Limit", ">Worn", ">Left"], rows)
    elif found.limits_kept:
        print_text(heading, bold=True)
    if found.limits_kept:
        print_text(found.limits_sentence)
        click.echo()


def _print_unchecked(found: Findings) -> None:
    sentences = [f"{title(wording.listed(names))}: {reason}." for reason, names in found.unchecked.items()]
    print_list("Could not be checked", sentences + found.unseen_sentences)


def _sound_row(name: str, part: PartReport) -> list[str]:
    wear = part.wear
    heading = f"{title(name)}\n  {wear.label}" if wear and wear.label else title(name)
    ends = [wording.normal(wear), wording.limit(wear)] if wear else [UNKNOWN] * 2
    return [heading, _reads(part), *ends, percent(part.consumed), _left(part)]


def _counted_row(name: str, part: PartReport) -> list[str]:
    heading = title(name)
    if part.learned:
        heading += " (learned life)"
    elif part.placeholder:
        heading += " (guessed life)"
    chances = percent(part.failure_probability), percent(part.risk)
    use = wording.life_used(part), wording.run_so_far(part), _left(part)
    return [heading, _reads(part), *use, *chances]


def _left(part: PartReport) -> str:
    return "\n".join(filter(None, [wording.left(part), wording.spread(part), wording.best_change(part)]))


def _reads(part: PartReport) -> str:
    if part.wear is None:
        return UNKNOWN
    return "\n".join(filter(None, [wording.reading_value(part.wear), wording.reading_age(part)]))


def _print_systems(report: Report) -> None:
    rows = []
    for name, system in sorted(report.systems.items(), key=lambda item: -LEVELS.index(item[1].level)):
        weakest = title(system.weakest_part or UNKNOWN)
        rows.append([title(name), system.level, percent(system.failure_probability), percent(system.risk), weakest])
    print_table("Systems", ["System", "Level", ">Failed by now", ">Risk", "Adds most risk"], rows)


def _print_alerts(alerts: Sequence[Alert]) -> None:
    """Print the alerts in order of time, less those of fault codes and limits, which the findings have told."""
    heading = "Other alerts" if any(alert.kind == "fault" for alert in alerts) else "Alerts"
    alerts = [alert for alert in alerts if alert.kind != "fault"]
    if not alerts:
        return
    if len(alerts) > MAX_ALERTS:
        heading += f", the last {MAX_ALERTS} of {len(alerts)}"
    rows = [[when(alert.time), alert.level, alert.message] for alert in alerts[-MAX_ALERTS:]]
    print_table(heading, ["When", "Level", "Message"], rows)
