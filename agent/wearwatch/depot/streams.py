"""What the depot knows of one state file on a vehicle, and how it tells that the file has gone back in time."""

import msgspec
from msgspec import Raw, Struct
from msgspec.structs import replace

from wearwatch.depot.calendar_count import Thresholds
from wearwatch.depot.message_validation import plausible_time
from wearwatch.depot.open_alerts import OpenAlert
from wearwatch.messages import LEVELS, Alert, Message, PartReport, Report, Setup

MAX_ALERTS = 1000  # subjects remembered for one stream
CLOCK_SLACK_SECONDS = 60
MAX_BEHIND_SECONDS = 1800  # longer than any backlog takes to read
ROUNDING_HOURS = 0.01

# What a vehicle understands if its `setup` does not say.
FIRST_RELEASE_FIELDS = {
    "service": ["restoration", "failed"],
    "record": ["value"],
    "model": [
        "model",
        *(f"model.{name}" for name in ("rate", "life_hours", "life_km", "weibull_shape", "restoration", "curves")),
    ],
}


class ReportHead(Message, kw_only=True):
    """The few fields of a report that the next is compared with. The parts are most of the work, so they wait."""

    watched_hours: float | None = None
    parts: Raw = Raw(b"{}")


class SetupSummary(Struct, frozen=True):
    """What a vehicle's `setup` said."""

    sequence: int
    profile: str  # its digest
    takes_commands: bool
    understands: dict[str, list[str]] | None = None
    ignored_faults: list[str] | None = None  # None in a store of format 1
    time: float | None = None
    ages: dict[str, dict[str, float]] = {}  # each part's `age_hours` and `age_km`, which are this vehicle's own
    thresholds: dict[str, Thresholds] = {}  # those that are not the usual ones


class Stream(Struct, omit_defaults=True):
    """One state file on the vehicle. Sequences can be compared only within it."""

    name: str
    sequence: int = -1
    heard_at: float = 0.0
    alerts: dict[str, OpenAlert] = {}  # the last on each subject, cleared ones too, lest a late repeat raise them again
    setup: SetupSummary | None = None
    vin: str | None = None
    current_since: float = 0.0
    rewinds: int = 0  # how often an older copy of the file has taken its place
    rewound_at: float | None = None
    awaits_report: bool = False  # the stored report is from before the last rewind
    behind: tuple[float, int] | None = None  # since when reports have come with too low a sequence, and the last one's
    work_digest: str | None = None  # the last that a report gave
    work_requests: int = 0  # how many more times to ask for the work behind that digest

    @property
    def label(self) -> str:
        """Its name in the store's tables, which changes at each rewind, because sequences then repeat."""
        return f"{self.name}/{self.rewinds}" if self.rewinds else self.name

    def went_back(self, message: Message, last_report: ReportHead | None, now: float) -> bool:
        """Return whether this message comes from an older copy of the state file, and is not just late."""
        if isinstance(message, Setup):
            setup = self.setup
            return setup is not None and message.sequence <= setup.sequence and _is_later(message, setup.time, now)
        if last_report is None or not isinstance(message, Report | Alert):
            return False
        if message.sequence > last_report.sequence:
            self.behind = None
            return isinstance(message, Report) and _has_forgotten_running(message, last_report, now)
        if isinstance(message, Alert) and message.kind == "agent":
            return False  # it goes by the board's clock, and a report by its data
        if _is_later(message, plausible_time(last_report, now), now):
            return True
        return isinstance(message, Report) and message.sequence < last_report.sequence and self._lags(message, now)

    def _lags(self, report: Report, now: float) -> bool:
        """Note a report with too low a sequence, and return whether new ones have kept coming. It needs no clock."""
        since, last_sequence = self.behind or (now, -1)
        if report.sequence <= last_sequence:
            return False
        self.behind = since, report.sequence
        return now - since >= MAX_BEHIND_SECONDS

    def rewound(self, now: float) -> "Stream":
        """Return this stream begun again, so that any sequence is believed."""
        setup = self.setup and replace(self.setup, sequence=-1)
        return Stream(
            self.name, setup=setup, vin=self.vin, rewinds=self.rewinds + 1, rewound_at=now, awaits_report=True
        )

    def remember(self, alert: OpenAlert) -> None:
        """Keep this alert if it is the latest on its subject. Past MAX_ALERTS, the mildest and oldest goes."""
        last = self.alerts.get(alert.key)
        if last is None or last.sequence < alert.sequence:
            self.alerts[alert.key] = alert
        if len(self.alerts) > MAX_ALERTS:
            least = min(self.alerts.values(), key=lambda other: (LEVELS.index(other.level), other.sequence))
            del self.alerts[least.key]


def _is_later(message: Message, earlier: float | None, now: float) -> bool:
    """Return whether the message bears a believable time that is clearly after `earlier`."""
    time = plausible_time(message, now)
    return earlier is not None and time != now and time > earlier + CLOCK_SLACK_SECONDS


def _has_forgotten_running(report: Report, last: ReportHead, now: float) -> bool:
    """Return whether running has gone missing. Each start skips sequences, so an older copy's need not be lower.

    The first release gives no total. A part's hours then tell, if the data has gone back in time as well.
    """
    if report.watched_hours is not None and last.watched_hours is not None:
        return report.watched_hours < last.watched_hours - ROUNDING_HOURS
    if not _is_later(last, plausible_time(report, now), now):
        return False
    before = msgspec.json.decode(last.parts, type=dict[str, PartReport])
    hours = [(part.hours, before[name].hours) for name, part in report.parts.items() if name in before]
    return any(new and old and new < old - ROUNDING_HOURS for new, old in hours)
