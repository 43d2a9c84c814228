"""Doubt: why a part's reading should not be trusted now. It is overdue, or it says that wear has healed."""

import math
import zlib
from itertools import pairwise

from wearwatch.formatting import duration, percent
from wearwatch.messages import LEVELS, Level
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.records import Evidence
from wearwatch.monitor.usage import ROUNDING_HOURS
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Profile, Wear

# These are placeholders.
OVERDUE_GAPS = 3  # a reading is overdue after this many of the signal's longest usual gaps,
MIN_OVERDUE_HOURS = 2.0  # and no sooner than this, or than a quarter of the window
HABIT_HOURS = 500.0  # the running time over which a long gap is forgotten
LONE_READING_HOURS = 1000.0  # how long one workshop reading is trusted, with no other to show a habit
HEALED_FALL = 0.5  # the fall in δ that is doubted
HEALED_FALL_WHEN_DUE = 0.25  # and that once the part has been called for service
PEAK_FADE = 0.1  # of δ in each window, while no level is raised: a slow fall is the season's doing


class ReadingHabit:
    """How long a part usually goes between readings, in running hours."""

    def __init__(self, wear: Wear, evidence: Evidence, last_reading_hours: float | None) -> None:
        self._wear = wear
        self._evidence = evidence
        self._last_reading_hours = last_reading_hours

    def note_reading(self, hours: float) -> None:
        """Learn from a reading of the signal, made at this age. An outage teaches no more than was allowed."""
        if self._last_reading_hours is not None:
            gap = max(hours - self._last_reading_hours, 0.0)
            remembered = self._evidence.gap_hours * math.exp(-gap / HABIT_HOURS)
            self._evidence.gap_hours = round(max(remembered, min(gap, self._signal_limit())), 6)
        self._last_reading_hours = hours

    def doubt(self, age_hours: float, workshop_hours: list[float], has_signal: bool) -> str | None:
        """Return words on a reading of this age if it is overdue. `workshop_hours` are when it has been gauged."""
        if has_signal:
            if age_hours <= self._signal_limit() + ROUNDING_HOURS:
                return None
            advice = "Check the sensor."
            if self._wear.when:
                advice = "Check the sensor, and the part itself: it may be what keeps the readings from counting."
            return f"No reading for {duration(age_hours)} of running, which is unusual for this signal. {advice}"
        limit = LONE_READING_HOURS
        if len(workshop_hours) > 1:
            gaps = [later - earlier for earlier, later in pairwise(workshop_hours)]
            limit = max(OVERDUE_GAPS * max(gaps), LONE_READING_HOURS / 10)
        if age_hours <= limit:
            return None
        return f"It was last gauged {duration(age_hours)} of running ago. Gauge it again."

    def _signal_limit(self) -> float:
        return max(OVERDUE_GAPS * self._evidence.gap_hours, MIN_OVERDUE_HOURS, self._wear.window_hours / 4)


class WearPeak:
    """The worst that a part has been found to be. Wear does not heal, so a reading far below that is doubted.

    A peak stands until the part is serviced or gauged, or the profile changes how it is judged.
    """

    def __init__(self, profile: Profile, wear: Wear, life: PartLife, evidence: Evidence, hours: float) -> None:
        self._evidence = evidence
        self._window_hours = wear.window_hours
        self._terms = _terms_checksum(profile, wear, life)
        self._hours = hours

    @property
    def stands(self) -> bool:
        """Whether there is a peak in this life of the part, found on the present terms."""
        return self._evidence.terms == self._terms

    @property
    def healed_from(self) -> float | None:
        """The δ from which it has fallen too far to be believed, if it has."""
        return self._evidence.peak if self.stands and self._evidence.healed else None

    def ignores(self, read: float) -> bool:
        """Return whether this δ is too low to begin a peak. The old one is kept, in case the service is undone."""
        return not self.stands and read < HEALED_FALL

    def is_exceeded_by(self, consumed: float) -> bool:
        return not self.stands or consumed > self._evidence.peak

    def holds(self, level: Level) -> bool:
        """Return whether a raised level must stand, whatever the signal now reads."""
        if not self.stands:
            return False
        if self._evidence.healed:
            return True
        return LEVELS.index("service") <= LEVELS.index(level) <= LEVELS.index(self._evidence.level)

    def update(self, read: float, consumed: float, hours: float, is_raised: bool) -> None:
        """Take in a δ that can be believed: as it was read, and as it has been carried forward to this age."""
        evidence = self._evidence
        elapsed = hours - self._hours
        self._hours = hours
        if not self.stands:
            self._begin()
        if not is_raised and not evidence.healed:
            evidence.peak -= PEAK_FADE * elapsed / self._window_hours
        evidence.peak = max(evidence.peak, read)
        doubted_fall = HEALED_FALL_WHEN_DUE if evidence.level in ("service", "overdue") else HEALED_FALL
        if evidence.healed:
            doubted_fall /= 2  # so that a doubt does not flap
        evidence.healed = min(evidence.peak, 1.0) - consumed >= doubted_fall

    def note_level(self, level: Level, consumed: float) -> None:
        """Take note that a level's condition holds at this δ."""
        if not self.stands:
            self._begin()
        if level != "watch":
            self._evidence.peak = max(self._evidence.peak, consumed)
        self._evidence.level = max(self._evidence.level, level, key=LEVELS.index)

    def doubt(self, consumed: float) -> str | None:
        """Return words on a part that now reads this δ, if it seems to have healed."""
        if self.healed_from is None:
            return None
        return (
            f"It was {percent(self.healed_from)} worn, and now reads {percent(consumed)}. Was it changed, or has the"
            " sensor failed? Enter the service, or a workshop reading."
        )

    def _begin(self) -> None:
        evidence = self._evidence
        evidence.terms = self._terms
        evidence.peak = 0.0
        evidence.level = "ok"
        evidence.healed = False


def _terms_checksum(profile: Profile, wear: Wear, life: PartLife) -> int:
    """Return a checksum of all that a peak depends on. It is stored, so it must be the same in every release."""
    spec = profile.parts[life.part]
    terms: list[object] = [wear.signal, wear.new, wear.new_between, wear.limit, wear.limit_ratio, spec.age_hours]
    for rules in spec.alerts, profile.alerts:
        terms += [rules.watch, rules.service, rules.overdue]
    terms += [event and event.command.id for event in (life.begin, life.last_record)]
    words = [term.text if isinstance(term, Expression) else str(term) for term in terms]
    return zlib.crc32("|".join(words).encode(errors="replace"))
