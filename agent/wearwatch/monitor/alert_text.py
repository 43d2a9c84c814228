"""Why a part is at its level, in a mechanic's words."""

from collections.abc import Collection

from wearwatch.formatting import duration, life_used, number, percent, title
from wearwatch.messages import PartReport
from wearwatch.monitor.part import PartState
from wearwatch.monitor.reading_window import CONFIRMING_READINGS
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Part

ADVICE = {"watch": "Plan its service.", "service": "Service it soon.", "overdue": "Service it now."}


def why_unknown(part: PartState, doubted: bool, seen: Collection[str]) -> str:
    """`seen` has the signals that have ever had a value."""
    spec = part.spec
    if doubted:
        return f"its first readings look worn; {CONFIRMING_READINGS} are needed to be sure"
    lacks = []
    if spec.life is not None:
        missing = _missing([spec.runs], seen) or (["vehicle_speed"] if spec.life_km and part.usage.hours else [])
        lacks.append(f"no {' or '.join(missing)} data" if missing else f"not yet seen running ({spec.runs.text})")
    if wear := spec.wear:
        if part.estimator and part.estimator.value is not None:
            lacks.append("what it read when new leaves no way to its limit")
        elif not wear.signal:
            lacks.append("no reading yet; enter one with `wearwatch record`")
        elif missing := _missing([wear.signal, wear.when], seen):
            lacks.append(f"no {' or '.join(missing)} data")
        else:
            lacks.append(f"no reading of {wear.signal.text} yet" + (f" while {wear.when.text}" if wear.when else ""))
    return "; ".join(dict.fromkeys(lacks))


def _missing(expressions: list[Expression | None], seen: Collection[str]) -> list[str]:
    return list(dict.fromkeys(name for e in expressions if e for name in e.names if name not in seen))


def part_message(name: str, spec: Part, report: PartReport) -> str:
    """Which part, why, and how long is left."""
    if report.consumed is None:
        return f"{title(name)}: the alert is cleared. Its wear is not known until new data comes."
    if report.wear and report.basis == "measured":
        wear = report.wear
        what = spec.wear.signal.text.replace("_", " ") if spec.wear and spec.wear.signal else "the last reading"
        new = "" if wear.new is None else f"{number(wear.new)} when new and "
        why = f"{percent(report.consumed)} worn; {what} is {number(wear.value)}, "
        why += f"against {new}a limit of {number(wear.limit)}"
        why += f", with {duration(wear.age_hours)} run since" if wear.age_hours >= 1 else ""
    else:
        run = f"{number(report.km)} km" if spec.life_km else duration(report.hours)
        life = "guessed life" if report.placeholder else "life"
        why = f"{life_used(report)} of its {life} is used, after {run}"
        why += _hardest_duty(spec, report)
    if report.level not in ADVICE:
        return f"{title(name)}: back to normal, {why}."
    return f"{title(name)}: {why}. {_time_left(report)} {ADVICE[report.level]}"


def _hardest_duty(spec: Part, report: PartReport) -> str:
    """Names the regime that cost it most, where one did."""
    usual = {axis: next(iter(hours)) for axis, hours in report.hours_by_regime.items()}
    costs = [
        ((spec.pace(usual | {axis: regime}) - spec.pace(usual)) * hours, axis, regime, hours)
        for axis in spec.axes
        for regime, hours in report.hours_by_regime[axis].items()
    ]
    cost, axis, regime, hours = max(costs, default=(0.0, "", "", 0.0))
    return f" ({duration(hours)} with {axis} {regime})".replace("_", " ") if cost > 0 else ""


def _time_left(report: PartReport) -> str:
    if report.remaining_hours is None:
        return "The time left cannot be told yet."
    if not report.remaining_hours:
        return "No running time is left."
    if report.remaining_interval:
        least, most = report.remaining_interval
        spread = f"at least {duration(least)}" if most is None else f"{duration(least)} to {duration(most)}"
        return f"About {duration(report.remaining_hours)} of running left ({spread})."
    return f"{'About' if report.age_known else 'At most'} {duration(report.remaining_hours)} of running left."
