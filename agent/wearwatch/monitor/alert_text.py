"""Why a part is at its level, in a mechanic's words."""

from collections.abc import Collection

from wearwatch.constants import KM_PER_MILE
from wearwatch.formatting import duration, life_used, number, percent, reading, regime_words, title
from wearwatch.messages import PartReport, WearReport
from wearwatch.monitor.part import PartState
from wearwatch.monitor.reading_window import CONFIRMING_READINGS
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Interval, Part, Wear

ADVICE = {"watch": "Plan its service.", "service": "Service it soon.", "overdue": "Service it now."}
# A new part that fails at random is no safer than the old one.
RANDOM_FAILURE_ADVICE = {
    "watch": "Plan an inspection.",
    "service": "Inspect it soon, and change it only if it is worn.",
    "overdue": "Inspect it now, and change it only if it is worn.",
}


def why_unknown(part: PartState, unconfirmed: bool, seen: Collection[str]) -> str:
    """Return what is missing for a part to be judged. `seen` has the signals that have ever had a value."""
    spec = part.spec
    estimator = part.estimator
    if estimator and estimator.consumed_now() is not None:
        if estimator.learning:
            return "still learning what it reads when new"
        if unconfirmed and estimator.can_judge:
            return f"it reads worn; {duration(estimator.hours_to_confirm())} more of running is needed to be sure"
        return f"it takes {CONFIRMING_READINGS} readings to judge it"
    reasons = []
    if spec.life is not None or spec.interval:
        reasons.append(_why_no_usage(part, seen))
    if spec.wear:
        reasons.append(_why_no_wear(part, spec.wear, seen))
    return "; ".join(dict.fromkeys(reasons))


def _why_no_usage(part: PartState, seen: Collection[str]) -> str:
    missing = _missing([part.spec.runs], seen)
    if missing:
        return f"no {' or '.join(missing)} data"
    interval = part.spec.interval
    if interval and not (interval.hours or interval.distance_km):
        return "no dated data or service to count from"
    if (part.spec.life_km or (interval and interval.distance_km)) and part.usage.hours:
        return "no vehicle_speed data"
    return f"not yet seen running ({part.spec.runs.text})"


def _why_no_wear(part: PartState, wear: Wear, seen: Collection[str]) -> str:
    if part.estimator and part.estimator.value is not None:
        return "what it read when new leaves no way to its limit"
    if not wear.signal:
        return "no reading yet; enter one with `wearwatch record`"
    missing = _missing([wear.signal, wear.when], seen)
    if missing:
        return f"no {' or '.join(missing)} data"
    if wear.label:
        return f"no reading yet of {wear.label}"
    if wear.when:
        return f"no reading of {wear.signal.text} yet while {wear.when.text}"
    return f"no reading of {wear.signal.text} yet"


def _missing(expressions: list[Expression | None], seen: Collection[str]) -> list[str]:
    return list(dict.fromkeys(name for e in expressions if e for name in e.missing(seen)))


def part_message(name: str, spec: Part, report: PartReport) -> str:
    """Return the words of a part's alert: which part, why, and how long is left."""
    if report.consumed is None:
        return f"{title(name)}: the alert is cleared. Its wear is not known until new data comes."
    if spec.interval and report.due_by:
        why = _describe_interval(spec.interval, report)
    elif report.wear and report.basis == "measured":
        state = "past its limit" if report.consumed > 1 else f"{percent(report.consumed)} worn"
        why = f"{state}; {_describe_reading(report.wear)}"
    else:
        why = _describe_usage(spec, report)
    if report.level not in ADVICE:
        return f"{title(name)}: back to normal, {why}."
    sentences = [f"{title(name)}: {why}.", _time_left(report), what_to_do(spec, report), spec.advice]
    return " ".join(filter(None, sentences))


def what_to_do(spec: Part, report: PartReport) -> str:
    """Return the sentence that a part at a raised level calls for."""
    if report.basis == "usage" and not report.due_by and not _wears_out(spec):
        return RANDOM_FAILURE_ADVICE[report.level]
    if report.replace_in_hours is None or report.level == "overdue":
        return ADVICE[report.level]
    if report.replace_in_hours < 1:
        return "It is cheapest to change it now."
    return f"It is cheapest to change it in {duration(report.replace_in_hours)}."


def _wears_out(spec: Part) -> bool:
    """Return whether an old one is likelier to fail than a new one."""
    return spec.normal_variation is not None or (spec.weibull_shape or 1) > 1


def _describe_interval(interval: Interval, report: PartReport) -> str:
    if report.due_by == "calendar":
        return f"{life_used(report)} of its interval has passed, and it is due on {report.due_date}"
    if report.due_by == "hours":
        length, run = duration(interval.hours), duration(report.hours)
    elif interval.miles:
        length, run = f"{number(interval.miles)} miles", f"{number((report.km or 0) / KM_PER_MILE)} miles"
    else:
        length, run = f"{number(interval.km)} km", f"{number(report.km)} km"
    return f"{life_used(report)} of its interval of {length} is used, after {run}"


def _describe_reading(wear: WearReport) -> str:
    words = f"{wear.label or 'the last reading'} is {reading(wear.value, wear.unit)}, against "
    if wear.new is not None:
        words += f"{reading(wear.new, wear.unit)} when new and "
    words += f"a limit of {reading(wear.limit, wear.unit)}"
    if wear.age_hours >= 1:
        words += f", with {duration(wear.age_hours)} run since"
    return words


def _describe_usage(spec: Part, report: PartReport) -> str:
    run = f"{number(report.km)} km" if spec.life_km else duration(report.hours)
    life = "guessed life" if report.placeholder else "life"
    return f"{life_used(report)} of its {life} is used, after {run}{_hardest_duty(spec, report)}"


def _hardest_duty(spec: Part, report: PartReport) -> str:
    """Return words on the regime that cost it most, where one did."""
    usual = {axis: next(iter(hours)) for axis, hours in report.hours_by_regime.items()}
    costs = [
        ((spec.pace(usual | {axis: regime}) - spec.pace(usual)) * hours, axis, regime, hours)
        for axis in spec.axes
        for regime, hours in report.hours_by_regime[axis].items()
    ]
    cost, axis, regime, hours = max(costs, default=(0.0, "", "", 0.0))
    return f" ({regime_words(axis, regime)} for {duration(hours)})" if cost > 0 else ""


def _time_left(report: PartReport) -> str | None:
    if report.due_by == "calendar":
        return None  # its date has been given
    about = "About" if report.age_known else "At most"
    if report.due_by == "km" and report.remaining_km:
        return f"{about} {number(report.remaining_km)} km left."
    if report.remaining_hours is None:
        return "The time left cannot be told yet."
    if not report.remaining_hours:
        return "No running time is left."
    if report.remaining_interval:
        least, most = report.remaining_interval
        spread = f"at least {duration(least)}" if most is None else f"{duration(least)} to {duration(most)}"
        return f"About {duration(report.remaining_hours)} of running left ({spread})."
    return f"{about} {duration(report.remaining_hours)} of running left."
