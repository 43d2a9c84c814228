"""The words for a part's figures, a vehicle's meters and the sender of a fault code."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

from wearwatch import formatting
from wearwatch.fault_descriptions import describe
from wearwatch.formatting import UNKNOWN, duration, number, percent, reading, title
from wearwatch.messages import Fault, PartReport, Report, WearReport
from wearwatch.signals import UNITS

LABELS = {"ok": "OK", "doubt": "In doubt", "aside": "Put aside", "quiet": "Gone quiet"}
J1939_SENDERS = {0: "engine", 3: "transmission", 11: "brakes", 23: "instrument cluster", 33: "body controller"}
OBD_SENDERS = {0x7E8: "engine"}  # makers differ on the rest
OLD_READING_HOURS = 1.0
MIN_SHOWN_SHARE = 1e-4  # of the way from normal to the limit: a reading nearer to 0 is only rounding
NO_END = "no trend"

GUESSED_LIFE_NOTE = "A guessed life is a placeholder. Put the maker's figure in your own profile."
LEARNED_NORMAL_NOTE = "A normal value that was learned from this vehicle cannot show the wear that it already had."
NOTHING_JUDGED_NOTE = "`wearwatch scan` shows which signals a log or a bus carries."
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
    stop = "" if words.endswith((".", "?", "!")) else "."
    return words[:1].upper() + words[1:] + stop


def signals_in_words(text: str) -> str:
    """Return text with the standard signals' names written as words, unless it quotes an expression."""
    if re.search("[<>=]", text):
        return text
    return re.sub(r"\w+", lambda word: word[0].replace("_", " ") if word[0] in UNITS else word[0], text)


def why_unknown(part: PartReport) -> str:
    """Return why a part cannot be judged. Of one with a guessed life the first reason is enough."""
    reasons = (part.reason or "no data").split("; ")
    if part.placeholder:
        reasons = reasons[:1]
    return "; ".join(map(signals_in_words, reasons))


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
        known.append(f"odometer {number(report.odometer)} km")
    if report.engine_hours is not None:
        known.append(f"{number(report.engine_hours)} engine hours")
    if report.vin:
        known.append(f"VIN {report.vin}")
    return known


def fault_words(fault: Fault) -> str:
    """Return what a fault code means, and any doubt about it."""
    if fault.doubt:
        return f"{sentence(describe(fault.code))} {fault.doubt}"
    return describe(fault.code)


def sender(fault: Fault) -> str:
    """Return the control unit that sent a fault code: by its name, or else by its address as a scan tool shows it."""
    if fault.code.startswith("SPN"):
        name, address = J1939_SENDERS.get(fault.source), str(fault.source)
    else:
        name, address = OBD_SENDERS.get(fault.source), f"0x{fault.source:X}"
    return f"the {name}" if name else f"the control unit at address {address}"


def reading_value(wear: WearReport) -> str:
    """Return a reading with its unit."""
    span = abs((wear.limit or 0) - (wear.new or 0))
    return reading(wear.value if abs(wear.value) > MIN_SHOWN_SHARE * span else 0, wear.unit)


def reading_age(part: PartReport) -> str | None:
    """Return how long ago a part was read, if that is long or its reading is in doubt."""
    if part.wear is None or (part.wear.age_hours < OLD_READING_HOURS and not part.doubt):
        return None
    if part.wear.age_hours < 1 / 60:
        return "just read"
    return f"{duration(part.wear.age_hours)} of running ago"


def reading_now(part: PartReport) -> str:
    """Return a part's reading with its unit, and its age where that matters."""
    if part.wear is None:
        return UNKNOWN
    age = reading_age(part)
    return f"{reading_value(part.wear)} ({age})" if age else reading_value(part.wear)


def what_is_read(wear: WearReport) -> str:
    """Return a reading's label as it stands in a table: "Warm coolant temperature"."""
    return title(re.sub("^(the|its) ", "", wear.label or ""))


def normal(wear: WearReport) -> str:
    """Return what the part reads when it is sound."""
    return "being learned" if wear.new is None else reading(wear.new, wear.unit)


def limit(wear: WearReport) -> str:
    return UNKNOWN if wear.limit is None else reading(wear.limit, wear.unit)


def reading_sentence(part: PartReport) -> str:
    """Return a part's reading beside its normal value and its limit, or nothing if it has none."""
    wear = part.wear
    if wear is None:
        return ""
    start = f"{title(wear.label)} is" if wear.label else "Reads"
    if wear.new is None:
        return f"{start} {reading_now(part)}; what is normal for it is still being learned."
    return f"{start} {reading_now(part)}; normal is {normal(wear)}, and the limit {limit(wear)}."


def doubt_sentence(part: PartReport) -> str:
    """Return why a part's reading is in doubt, or nothing if it is not."""
    return f"In doubt: {sentence(signals_in_words(part.doubt))}" if part.doubt else ""


def is_guess(part: PartReport) -> bool:
    """Return whether all that is said of it rests on a guessed life."""
    return part.placeholder and part.basis == "usage" and not part.wear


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
        return f"{duration(part.hours)}, {number(part.km)} km" if part.hours is not None else f"{number(part.km)} km"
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
        return f"due since {_day(day)}" if day and part.due_by == "calendar" else "none"
    terms = []
    if part.remaining_km is not None:
        terms.append(f"{number(part.remaining_km)} km")
        if part.remaining_hours is not None and (part.due_by == "hours" or part.basis == "measured"):
            terms.insert(0, duration(part.remaining_hours))
    elif part.remaining_interval and part.remaining_interval[1] is None:
        if part.remaining_hours is None and part.level == "ok":
            return NO_END
        # The middle of an interval that has no end would pass for a date.
        terms.append(f"over {duration(part.remaining_interval[0])}")
    elif part.remaining_hours is not None and part.due_by != "calendar":
        terms.append(duration(part.remaining_hours))
    if day and not terms:
        return f"due {'by' if is_age_unknown(part) else 'on'} {_day(day)}"
    if day:
        terms.append(f"until {_day(day)}")
    if not terms:
        return UNKNOWN
    words = ", or ".join(terms)
    return f"at most {words}" if is_age_unknown(part) else words


def left_phrase(part: PartReport) -> str:
    """Return what is left of a part where no heading says so, or nothing if that is not known."""
    words = left(part)
    if words == UNKNOWN:
        return ""
    return title(words) if words.startswith("due ") else f"Left: {words}"


def _day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def spread(part: PartReport) -> str | None:
    """Return the 90 % interval of the hours left, if it has two ends."""
    earliest, latest = part.remaining_interval or (None, None)
    if not part.remaining_hours or latest is None:
        return None
    return f"{duration(earliest)} to {duration(latest)}"


def best_change(part: PartReport) -> str | None:
    """Return when it is cheapest to change the part, if that is known from more than a guess."""
    if part.replace_in_hours is None or is_guess(part):
        return None
    return f"best changed in {duration(part.replace_in_hours)}" if part.replace_in_hours else "best changed now"


def outlook(part: PartReport) -> str:
    """Return sentences on how much of a part's life is used, and what is left."""
    if part.consumed is None:
        return ""
    if part.basis == "measured":
        start = "Until that is settled, it counts as" if part.doubt else "It is"
        if part.consumed >= 1:
            return f"{start} past its limit."
        sentences = [f"{start} {percent(part.consumed)} of the way to its limit"]
    else:
        life = "guessed life" if part.placeholder else "life"
        if part.due_by:
            life = "service interval"
        sentences = [f"{formatting.life_used(part)} of its {life} is used"]
        if run_so_far(part) != UNKNOWN:
            sentences[0] += f", after {run_so_far(part)}"
    if left(part) != UNKNOWN:
        likely = f" (likely {spread(part)})" if spread(part) else ""
        sentences.append(left_phrase(part) + likely)
    if change := best_change(part):
        sentences.append(change)
    return " ".join(map(sentence, sentences))


def reading_of_part(part: PartReport) -> str | None:
    """Return a part's reading and any doubt about it, in one line."""
    return f"{reading_sentence(part)} {doubt_sentence(part)}".strip() or None


def state_now(part: PartReport) -> str:
    """Return a part's level and how much of its life is used, as the reply to a service or a reading."""
    detail = f"{formatting.life_used(part)} of its life used"
    if part.level == "unknown":
        detail = why_unknown(part)
    elif part.remaining_km or part.due_date:
        detail += f". {left_phrase(part)}"
    if part.doubt:
        return f"Now {part.level}, but not for certain: {detail}. {reading_of_part(part)}"
    return f"Now {part.level}: {detail}."


# For templates.
FILTERS: dict[str, Callable[..., Any]] = {
    "best_change": best_change,
    "counted": formatting.counted,
    "duration": duration,
    "fault_words": fault_words,
    "label": label,
    "left": left,
    "left_phrase": left_phrase,
    "life_used": life_used,
    "listed": listed,
    "limit": limit,
    "meters": meters,
    "normal": normal,
    "number": number,
    "percent": percent,
    "reading_age": reading_age,
    "reading_now": reading_now,
    "reading_of_part": reading_of_part,
    "reading_value": reading_value,
    "regime_words": formatting.regime_words,
    "run_so_far": run_so_far,
    "sender": sender,
    "sentence": sentence,
    "spread": spread,
    "what_is_read": what_is_read,
    "why_unknown": why_unknown,
    "words": title,
}
