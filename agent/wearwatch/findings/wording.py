"""The words for a part's figures, a vehicle's meters and the sender of a fault code."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

from wearwatch import formatting
from wearwatch.fault_descriptions import describe
from wearwatch.formatting import UNKNOWN, duration, number, percent, reading, title
from wearwatch.messages import Fault, PartReport, Report, WearReport

LABELS = {"ok": "OK", "doubt": "In doubt", "aside": "Put aside", "quiet": "Gone quiet"}
J1939_SENDERS = {0: "engine", 3: "transmission", 11: "brakes", 23: "instrument cluster", 33: "body controller"}
OBD_SENDERS = {0x7E8: "engine"}  # makers differ on the rest
OLD_READING_HOURS = 1.0
NO_END = "no trend"

GUESSED_LIFE_NOTE = "A guessed life is a placeholder. Put the maker's figure in your own profile."
LEARNED_NORMAL_NOTE = "A normal value that was learned from this vehicle cannot show the wear that it already had."
UNKNOWN_AGE_NOTE = "Where a part's age is unknown, only what was seen is counted. Date it with `wearwatch service`."


def chances_note(horizon_hours: float) -> str:
    return (
        "Failed by now: the share of such parts that would have failed since fitting. Risk: the chance that a part"
        f" which works now fails within {duration(horizon_hours)} of running."
    )


def label(standing: str) -> str:
    """Return a level, or another word under which things are listed, as it is shown."""
    return LABELS.get(standing, standing.capitalize())


def sentence(words: str) -> str:
    """Return a phrase with a capital and a full stop."""
    return words[:1].upper() + words[1:].removesuffix(".") + "."


def listed(names: Iterable[str]) -> str:
    """Return keys as running text: "engine oil, air filter and tyres"."""
    words = [name.replace("_", " ") for name in names]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def meters(report: Report) -> list[str]:
    """Return the odometer, the engine hours and the VIN, as far as they are known."""
    known = []
    if report.odometer is not None:
        known.append(f"{number(report.odometer)} km")
    if report.engine_hours is not None:
        known.append(f"{number(report.engine_hours)} engine hours")
    if report.vin:
        known.append(f"VIN {report.vin}")
    return known


def sender(fault: Fault) -> str:
    """Return the control unit that sent a fault code: by its name, or else by its address as a scan tool shows it."""
    if fault.code.startswith("SPN"):
        name, address = J1939_SENDERS.get(fault.source), str(fault.source)
    else:
        name, address = OBD_SENDERS.get(fault.source), f"0x{fault.source:X}"
    return f"the {name}" if name else f"the control unit at address {address}"


def reading_now(wear: WearReport) -> str:
    """Return a reading with its unit and, unless it is fresh, its age."""
    value = reading(wear.value, wear.unit)
    if wear.age_hours >= OLD_READING_HOURS:
        return f"{value} ({duration(wear.age_hours)} of running ago)"
    return value


def normal(wear: WearReport) -> str:
    """Return what the part reads when it is sound."""
    return "being learned" if wear.new is None else reading(wear.new, wear.unit)


def limit(wear: WearReport) -> str:
    return UNKNOWN if wear.limit is None else reading(wear.limit, wear.unit)


def reading_sentence(wear: WearReport) -> str:
    """Return a reading beside its normal value and its limit."""
    start = f"{title(wear.label)} is" if wear.label else "Reads"
    if wear.new is None:
        return f"{start} {reading_now(wear)}; what is normal for it is still being learned."
    return f"{start} {reading_now(wear)}; normal is {normal(wear)}, and the limit {limit(wear)}."


def is_age_unknown(part: PartReport) -> bool:
    """Return whether it is counted by use, but only since it was first seen."""
    return part.basis == "usage" and not part.age_known


def life_used(part: PartReport) -> str:
    """Return the share of its life that is used. A lower bound of next to nothing says nothing, and is not given."""
    if is_age_unknown(part) and (part.consumed or 0) < formatting.MIN_LOWER_BOUND:
        return "age unknown"
    return formatting.life_used(part)


def run_so_far(part: PartReport) -> str:
    """Return what it has run since it was fitted, or first seen."""
    if part.km and part.km >= 1:
        return f"{duration(part.hours)}, {number(part.km)} km"
    return duration(part.hours)


def due_day(part: PartReport) -> date | None:
    """Return the day on which its interval ends, if it has one that can be read."""
    try:
        return date.fromisoformat(part.due_date or "")
    except ValueError:
        return None


def left(part: PartReport) -> str:
    """Return what is left of a part in its own terms: a distance, a date, or hours of running."""
    day = due_day(part)
    if part.remaining_hours == 0 or part.remaining_km == 0:
        return "none"
    terms = []
    if part.remaining_km is not None:
        terms.append(f"{number(part.remaining_km)} km")
    elif part.remaining_interval and part.remaining_interval[1] is None:
        if part.remaining_hours is None and part.level == "ok":
            return NO_END
        # The middle of an interval that has no end would pass for a date.
        terms.append(f"over {duration(part.remaining_interval[0])}")
    elif part.remaining_hours is not None:
        terms.append(duration(part.remaining_hours))
    if day:
        terms.append(f"until {day.day} {day:%b %Y}")
    if not terms:
        return UNKNOWN
    words = ", or ".join(terms)
    return f"at most {words}" if is_age_unknown(part) else words


def spread(part: PartReport) -> str | None:
    """Return the 90 % interval of the hours left, if it has two ends."""
    earliest, latest = part.remaining_interval or (None, None)
    if not part.remaining_hours or latest is None:
        return None
    return f"{duration(earliest)} to {duration(latest)}"


def best_change(part: PartReport) -> str | None:
    """Return when it is cheapest to change the part, if that is known."""
    if part.replace_in_hours is None:
        return None
    return f"best changed in {duration(part.replace_in_hours)}" if part.replace_in_hours else "best changed now"


def outlook(part: PartReport) -> str:
    """Return sentences on how much of a part's life is used, and what is left."""
    if part.consumed is None:
        return ""
    if part.basis == "measured":
        sentences = [f"{percent(part.consumed)} of the way to its limit"]
        if part.consumed >= 1:
            return "It is past its limit."
    else:
        life = "guessed life" if part.placeholder else "life"
        sentences = [f"{formatting.life_used(part)} of its {life} is used, after {run_so_far(part)}"]
    if left(part) != UNKNOWN:
        likely = f" (likely {spread(part)})" if spread(part) else ""
        sentences.append(f"left: {left(part)}{likely}")
    if change := best_change(part):
        sentences.append(change)
    return " ".join(map(sentence, sentences))


def reading_of_part(part: PartReport) -> str | None:
    """Return a part's reading and any doubt about it, in one line."""
    sentences = [reading_sentence(part.wear)] if part.wear else []
    if part.doubt:
        sentences.append(f"In doubt: {sentence(part.doubt)}")
    return " ".join(sentences) or None


def state_now(part: PartReport) -> str:
    """Return a part's level and how much of its life is used, as the reply to a service or a reading."""
    detail = f"{formatting.life_used(part)} of its life used"
    if part.level == "unknown":
        detail = part.reason or "no data"
    elif part.remaining_km or part.due_date:
        detail += f". Left: {left(part)}"
    if part.doubt:
        return f"Now {part.level}, but in doubt: {detail}. {sentence(part.doubt)}"
    return f"Now {part.level}: {detail}."


# For templates.
FILTERS: dict[str, Callable[..., Any]] = {
    "best_change": best_change,
    "counted": formatting.counted,
    "duration": duration,
    "fault_words": describe,
    "label": label,
    "left": left,
    "life_used": life_used,
    "listed": listed,
    "limit": limit,
    "meters": meters,
    "normal": normal,
    "number": number,
    "percent": percent,
    "reading_now": reading_now,
    "reading_of_part": reading_of_part,
    "reading_sentence": reading_sentence,
    "regime_words": formatting.regime_words,
    "run_so_far": run_so_far,
    "sender": sender,
    "sentence": sentence,
    "spread": spread,
    "words": title,
}
