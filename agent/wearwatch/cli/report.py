"""The report as tables that a mechanic can read, worst part first."""

from collections.abc import Sequence

import click

from wearwatch.cli.output import print_table, table_width
from wearwatch.fault_descriptions import describe
from wearwatch.formatting import UNKNOWN, duration, life_used, nines, number, percent, title, when
from wearwatch.messages import LEVELS, Alert, Fault, PartReport, Report

MAX_ALERTS = 50
HEADINGS = "Part", "Level", ">Life used", "Judged by", ">Hours run", ">Time left", ">Failed by now", ">Risk"
MIN_WIDE_COLUMNS = 110  # on a terminal with fewer columns, one table would break its words
NARROW_TABLES = (0, 1, 2, 5), (0, 3, 4, 6, 7)  # the indices in HEADINGS of each of the two tables used then
BASIS_NOTES = {
    "guessed life": "Guessed life: a placeholder. Put the maker's figure in your own profile.",
    "learning": "Learning: its first readings will be taken for new, so no wear can show yet.",
    "measured+": "Measured+: new was learned from a used part, so it may be more worn than shown.",
}


def worst_first(parts: dict[str, PartReport]) -> list[tuple[str, PartReport]]:
    return sorted(parts.items(), key=lambda item: (-LEVELS.index(item[1].level), -(item[1].consumed or 0)))


def print_report(report: Report, alerts: Sequence[Alert] = ()) -> None:
    """Print the parts, then any systems, chains, faults and alerts, then notes on the terms used."""
    _print_parts(report)
    if report.systems:
        _print_systems(report)
    if report.chains:
        rows = [[title(name), nines(chain.availability)] for name, chain in report.chains.items()]
        print_table("Chains", ["Chain", ">Availability"], rows)
    if report.faults:
        print_faults("Active faults", report.faults)
    if alerts:
        _print_alerts(alerts)
    click.echo("\n".join(_notes(list(report.parts.values()))))


def print_faults(heading: str, faults: Sequence[Fault]) -> None:
    rows = [[fault.code, str(fault.source), describe(fault.code)] for fault in faults]
    print_table(heading, ["Code", ">Sender", "Meaning"], rows)


def _print_parts(report: Report) -> None:
    heading = f"{report.vehicle or 'Parts'}, as of {when(report.time)}"
    parts = worst_first(report.parts)
    rows = [_part_row(name, part) for name, part in parts]
    if table_width() >= MIN_WIDE_COLUMNS:
        print_table(heading, HEADINGS, rows)
    else:
        for caption, columns in zip((heading, "Hours and chances"), NARROW_TABLES, strict=True):
            print_table(caption, [HEADINGS[k] for k in columns], [[row[k] for k in columns] for row in rows])
    unknown = [[title(name), part.reason or ""] for name, part in parts if part.level == "unknown"]
    if unknown:
        print_table("Not judged", ["Part", "Why"], unknown)


def _print_systems(report: Report) -> None:
    rows = []
    for name, system in sorted(report.systems.items(), key=lambda item: -LEVELS.index(item[1].level)):
        weakest = title(system.weakest_part or UNKNOWN)
        rows.append([title(name), system.level, percent(system.failure_probability), percent(system.risk), weakest])
    print_table("Systems", ["System", "Level", ">Failed by now", ">Risk", "Adds most risk"], rows)


def _print_alerts(alerts: Sequence[Alert]) -> None:
    heading = "Alerts"
    if len(alerts) > MAX_ALERTS:
        heading += f", the last {MAX_ALERTS} of {len(alerts)}"
    rows = [[when(alert.time), alert.level, alert.message] for alert in alerts[-MAX_ALERTS:]]
    print_table(heading, ["When", "Level", "Message"], rows)


def _part_row(name: str, part: PartReport) -> list[str]:
    basis = _basis(part)
    if part.learned:
        basis += ", learned"
    return [
        title(name),
        part.level,
        life_used(part),
        basis,
        duration(part.hours),
        _time_left(part),
        percent(part.failure_probability),
        percent(part.risk),
    ]


def _time_left(part: PartReport) -> str:
    left = duration(part.remaining_hours)
    if not part.remaining_hours:
        return left
    if _counted_from_unknown_age(part):
        return f"at most {left}"
    if not part.remaining_interval:
        return left
    low, high = part.remaining_interval
    if high is None:
        return f"{left} ({number(low, 2)}+)"
    return f"{left} ({number(low, 2)}-{number(high, 2)})"


def _counted_from_unknown_age(part: PartReport) -> bool:
    return part.basis == "usage" and not part.age_known


def _basis(part: PartReport) -> str:
    """Return the word for the "Judged by" column. BASIS_NOTES explains those that need it."""
    if part.basis == "measured" and part.wear:
        if part.wear.new is None:
            return "learning"
        return "measured+" if part.wear.new_from_used_part else "measured"
    if not part.basis:
        return UNKNOWN
    return "guessed life" if part.placeholder else part.basis


def _notes(parts: list[PartReport]) -> list[str]:
    notes = [
        "Failed by now: the share of such parts that would have failed since fitting.",
        "Risk: the chance of failing within horizon_hours of running, 24 by default.",
    ]
    if any(_counted_from_unknown_age(part) for part in parts):
        notes.append("At least: only what was seen is counted. Date a part with `wearwatch service`.")
    bases = {_basis(part) for part in parts}
    return notes + [note for basis, note in BASIS_NOTES.items() if basis in bases]
