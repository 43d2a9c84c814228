"""What the monitor keeps between runs. The store saves these as they are, so a change here is a change of format."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from wearwatch.messages import Alert, ByRegime, Command, Level, Life
from wearwatch.sensors import SensorHistory

ENTRY = np.dtype([("span", "i4"), ("situation", "i4"), ("seconds", "f8"), ("km", "f8")])


class Situation(Struct, frozen=True, omit_defaults=True):
    """All that matters about one second of running. The ledger counts seconds and km in each situation."""

    regimes: tuple[tuple[str, str], ...]
    guessed: tuple[str, ...]  # axes whose regime could not be told
    running: tuple[str, ...]  # parts
    engine_on: bool  # or the drive of an electric vehicle
    speed_known: bool
    unseen: bool = False  # booked from a counter
    repeated: bool = False  # what a second recording added to a time that was already booked
    electric: bool = False  # driving, in a vehicle whose engine has not been seen to run

    @property
    def is_first_hand(self) -> bool:
        return not (self.unseen or self.repeated)


class Span(NamedTuple):
    """A stretch of the ledger, within one day and with no long stop. Spans are numbered in the order they came."""

    number: int
    start: float
    end: float
    live: bool  # watched as it happened, not replayed
    late: bool = False  # replayed, and shown by a counter to be older than spans that came before it


CommandT = TypeVar("CommandT", bound=Command, covariant=True)


class Event(NamedTuple, Generic[CommandT]):
    """A command, and where it falls in the ledger."""

    number: int
    span: int  # the newest span when it was given
    time: float  # of the work, on the clock of the vehicle's data
    command: CommandT
    immediate: bool = False  # it was reported as it was done
    # These two are not stored; see `meters.placed`.
    by_meter: bool = False  # `time` is when the vehicle's meter showed the command's reading
    date: float | None = None  # what `time` was before that, if the command has a date

    @property
    def has_date(self) -> bool:
        return self.command.at is not None

    @property
    def is_timed(self) -> bool:
        """Whether its time is that of the work, and not merely the latest that the state held."""
        return self.has_date or self.by_meter

    @property
    def follows_all_held(self) -> bool:
        return self.immediate or not self.is_timed


class Reading(NamedTuple):
    """One reading that is kept for the estimate of S, standing for `weight` of them."""

    part: str
    span: int
    time: float
    clock: int  # seconds; see `ReadingWindow`
    value: float
    weight: int


class Point(NamedTuple):
    """A point of a part's wear curve."""

    part: str
    number: int
    span: int
    time: float
    hours: float  # of all the lives of this part together
    value: float  # S
    since: float  # the time of the oldest reading behind S
    settled: bool  # S rests on enough readings to be learned as `new`
    growth: ByRegime  # of S, since the point before


class OpenFault(Struct, omit_defaults=True):
    """A fault code that one sender has listed, and that has not yet cleared."""

    code: str
    source: int
    level: Level  # "ok" while it has raised no alert
    listed_in: list[str]  # the kinds of list that last had it
    left_out_at: float | None = None  # on the running clock
    in_doubt: bool = False  # as last listed; see `FaultList`


class LimitState(Struct, omit_defaults=True):
    """A limit that is raised, or has lately been judged. Its seconds are of running."""

    level: Level = "ok"
    message: str | None = None  # of its alert, while it is raised
    within_seconds: int = 0  # since it was last exceeded
    unjudged_seconds: int = 0  # in a row


class SensorState(Struct, omit_defaults=True):
    """What is known of a sensor that a part or a limit reads; see `sensor_watch.py`. Its seconds are of running."""

    problem: str | None = None
    failed: bool = False  # it worked before the problem, so an alert is open
    working_seconds: int = 0
    missing_seconds: int = 0  # in a row
    recovered_seconds: int = 0  # since it failed, or was last rejected


class Anchor(Struct):
    """A counter's value at a moment when the ledger agreed with it."""

    value: float
    booked: float  # the ledger's own count then
    time: float  # when the two last agreed
    # The latest values that disagree, and by how much.
    steps: list[tuple[float, float]] = msgspec.field(default_factory=list, name="doubts")
    # Format 1 did not keep the rest.
    latest: float | None = None  # the value at `time`
    since: float | None = None  # the time of `value`
    first: tuple[float, float] | None = None  # the earliest value that is known, and its time
    former: "Anchor | None" = None  # the one that it replaced in a replay, in case the log was another vehicle's

    @property
    def reading(self) -> float:
        """The latest value that was believed."""
        return self.latest or self.value


class Evidence(Struct, omit_defaults=True):
    """What is needed to tell whether a measured part's reading can be trusted; see `doubt.py`."""

    gap_hours: float = 0.0  # the longest that its signal usually goes without a reading
    peak: float = 0.0  # the highest δ that was believed
    level: Level = "ok"  # the highest that it has reached
    healed: bool = False  # it has fallen too far from that peak
    terms: int = 0  # a checksum of the events and profile keys under which those three were found
    doubted_since: float | None = None  # in hours of all its lives together


class Checkpoint(Struct, omit_defaults=True):
    """All that cannot be worked out again from the ledger, mostly what has already been announced."""

    time: float | None = None
    event: int = 0  # the number of the last one that was acted on
    regimes: dict[str, str] = {}
    seen: set[str] = set()  # signals that have ever had a value
    parts: dict[str, dict[Level, float | None]] = {}  # raised levels, and the hours at which each turned false
    systems: dict[str, Level] = {}
    notices: dict[str, Level] = {}
    faults: list[OpenFault] = []
    limits: dict[str, LimitState] = {}
    sensors: dict[str, SensorState] = {}
    sensor_histories: dict[str, SensorHistory] = {}
    anchors: dict[str, Anchor] = {}
    evidence: dict[str, Evidence] = {}  # by part
    vin: str | None = None
    renamed: list[str] = []  # parts that have yet to be announced under their new names

    def newest_anchor(self, counter: str) -> Anchor | None:
        """Return the anchor of the sender that last gave a believed value of a counter."""
        own = [anchor for key, anchor in self.anchors.items() if key.startswith(counter)]
        return max(own, key=lambda anchor: anchor.time, default=None)

    def reading_of(self, counter: str) -> float | None:
        anchor = self.newest_anchor(counter)
        return round(anchor.reading, 3) if anchor else None


@dataclass(frozen=True)
class Snapshot:
    """All that a monitor starts from. Wear records are many, so they are fetched part by part, oldest first."""

    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    situations: Sequence[Situation] = ()
    spans: Sequence[Span] = ()
    entries: NDArray[np.void] = field(default_factory=lambda: np.empty(0, ENTRY))
    events: Sequence[Event[Command]] = ()
    readings: Callable[[str], Iterable[Reading]] = lambda _: ()
    points: Callable[[str], Iterable[Point]] = lambda _: ()


@dataclass
class Changes:
    """What a monitor has learned since it was last asked. Each record replaces the one with its key."""

    checkpoint: Checkpoint
    situations: dict[int, Situation] = field(default_factory=dict)
    spans: dict[int, Span] = field(default_factory=dict)
    entries: dict[tuple[int, int], tuple[float, float]] = field(default_factory=dict)
    readings: defaultdict[str, deque[Reading]] = field(default_factory=lambda: defaultdict(deque))  # by part
    expired: dict[str, int] = field(default_factory=dict)  # for each part, the clock before which readings may go
    points: dict[tuple[str, int], Point] = field(default_factory=dict)
    messages: list[Alert | Life] = field(default_factory=list)

    def expire(self, part: str, clock: int) -> None:
        """Let go of a part's readings from before `clock`.

        A replay saves only at the end of a log, which may hold years, so the unsaved ones go at once.
        """
        self.expired[part] = clock
        unsaved = self.readings[part]
        while unsaved and unsaved[0].clock < clock:
            unsaved.popleft()

    def clear(self) -> None:
        """Forget all that has been saved."""
        for records in self.situations, self.spans, self.entries, self.readings, self.expired, self.points:
            records.clear()
        self.messages.clear()
