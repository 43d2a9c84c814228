"""The report as tables that a mechanic can read, worst part first."""

from collections.abc import Sequence

import click

from wearwatch.cli.output import print_table, table_width
from wearwatch.decode.fault_words import describe
from wearwatch.formatting import UNKNOWN, duration, life_used, nines, number, percent, title, when
from wearwatch.messages import LEVELS, Alert, PartReport, Report

MAX_ALERTS = 50
HEADINGS = "Part", "Level", ">Life used", "Judged by", ">Hours run", ">Time left", ">Failed by now", ">Risk"
WIDE = 110  # on a terminal with fewer columns, one table would break its words
NARROW_TABLES = (0, 1, 2, 5), (0, 3, 4, 6, 7)
BASIS_NOTES = {
    "guessed life": "Guessed life: a placeholder. Put the maker's figure in your own profile.",
    "learning": "Learning: its first readings will be taken for new, so no wear can show yet.",
    "measured+": "Measured+: new was learned from a used part, so it may be more worn than shown.",
}


def worst_first(parts: dict[str, PartReport]) -> list[tuple[str, PartReport]]:
    return sorted(parts.items(), key=lambda item: (-LEVELS.index(item[1].level), -(item[1].consumed or 0)))


def print_report(report: Report, alerts: Sequence[Alert] = ()) -> None:
    heading = f"{report.vehicle or 'Parts'}, as of {when(report.time)}"
    parts = worst_first(report.parts)
    rows = [_part_row(name, part) for name, part in parts]
    if table_width() >= WIDE:
        print_table(heading, HEADINGS, rows)
    else:
        for caption, columns in zip((heading, "Hours and chances"), NARROW_TABLES, strict=True):
            print_table(caption, [HEADINGS[k] for k in columns], [[row[k] for k in columns] for row in rows])
    if unknown := [[title(name), part.reason or ""] for name, part in parts if part.level == "unknown"]:
        print_table("Not judged", ["Part", "Why"], unknown)
    if report.systems:
        systems = sorted(report.systems.items(), key=lambda item: -LEVELS.index(item[1].level))
        rows = [
            [title(name), s.level, percent(s.failure_probability), percent(s.risk), title(s.weakest_part or UNKNOWN)]
            for name, s in systems
        ]
        print_table("Systems", ["System", "Level", ">Failed by now", ">Risk", "Adds most risk"], rows)
    if report.chains:
        rows = [[title(name), nines(chain.availability)] for name, chain in report.chains.items()]
        print_table("Chains", ["Chain", ">Availability"], rows)
    if report.faults:
        rows = [[fault.code, str(fault.source), describe(fault.code)] for fault in report.faults]
        print_table("Active faults", ["Code", ">Sender", "Meaning"], rows)
    if alerts:
        some = "" if len(alerts) <= MAX_ALERTS else f", the last {MAX_ALERTS} of {len(alerts)}"
        rows = [[when(alert.time), alert.level, alert.message] for alert in alerts[-MAX_ALERTS:]]
        print_table(f"Alerts{some}", ["When", "Level", "Message"], rows)
    click.echo("\n".join(_notes([part for _, part in parts])))


def _part_row(name: str, part: PartReport) -> list[str]:
    only_seen = part.basis == "usage" and not part.age_known
    basis = _basis(part)
    left = duration(part.remaining_hours)
    if only_seen and part.remaining_hours:
        left = f"at most {left}"
    elif part.remaining_hours and part.remaining_interval:
        least, most = part.remaining_interval
        left += f" ({number(least, 2)}{'+' if most is None else '-' + number(most, 2)})"
    return [
        title(name),
        part.level,
        life_used(part),
        basis + (", learned" if part.learned else ""),
        duration(part.hours),
        left,
        percent(part.failure_probability),
        percent(part.risk),
    ]


def _basis(part: PartReport) -> str:
    if part.basis == "measured" and part.wear:
        return "learning" if part.wear.new is None else "measured+" if part.wear.new_from_used_part else "measured"
    return "guessed life" if part.placeholder and part.basis else part.basis or UNKNOWN


def _notes(parts: list[PartReport]) -> list[str]:
    notes = [
        "Failed by now: the share of such parts that would have failed since fitting.",
        "Risk: the chance of failing within horizon_hours of running, 24 by default.",
    ]
    if any(part.basis == "usage" and not part.age_known for part in parts):
        notes.append("At least: only what was seen is counted. Date a part with `wearwatch service`.")
    return notes + [note for basis, note in BASIS_NOTES.items() if basis in map(_basis, parts)]
