"""All that the depot knows of one vehicle now, and how each message changes it. No I/O: the store keeps it as JSON."""

from functools import cached_property

import msgspec
from msgspec import Raw, Struct

from wearwatch.depot.digests import digest
from wearwatch.depot.inbox import Received, Status, plausible_time
from wearwatch.depot.open_alerts import Aside, Concern, from_alert, open_concerns
from wearwatch.messages import LEVELS, Alert, Message, PartReport, Report, Setup

STANDINGS = ("ok", "unknown", "aside", "watch", "service", "overdue")  # from best to worst
QUIET_SECONDS = 3 * 86_400  # longer than a weekend in the yard
TAKE_BACK_SECONDS = 1800  # longer than a driving vehicle leaves between reports
MAX_STREAMS = 20
MAX_ALERTS = 1000  # subjects remembered for one stream

_decode_report = msgspec.json.Decoder(Report | None).decode
_decode_head = msgspec.json.Decoder(Message | None).decode  # skips the parts, which are most of the work


class SetupNote(Struct, frozen=True):
    """What a vehicle's `setup` said."""

    sequence: int
    profile: str  # its digest
    takes_commands: bool


class Stream(Struct):
    """One state file on the vehicle. Sequences can be compared only within it."""

    name: str
    sequence: int = -1
    heard_at: float = 0.0
    alerts: dict[str, Concern] = {}  # the last on each subject, cleared ones too, lest a late repeat raise them again
    setup: SetupNote | None = None


class Vehicle(Struct, dict=True):
    id: str
    online: bool | None = None
    heard_at: float | None = None
    streams: list[Stream] = []  # the current one is last
    document: Raw = Raw(b"null")  # the newest report, as it came
    asides: dict[str, Aside] = {}  # by a concern's key

    @cached_property
    def report(self) -> Report | None:
        report: Report | None = _decode_report(self.document)
        return report

    @property
    def parts(self) -> dict[str, PartReport]:
        """Worst first."""
        parts = report.parts if (report := self.report) else {}
        return dict(sorted(parts.items(), key=lambda item: (-LEVELS.index(item[1].level), -(item[1].consumed or 0))))

    @property
    def setup(self) -> SetupNote | None:
        return next((stream.setup for stream in reversed(self.streams) if stream.setup), None)

    @property
    def refuses_commands(self) -> bool:
        return self.setup is not None and not self.setup.takes_commands

    @property
    def concerns(self) -> list[Concern]:
        """The open ones, put aside or not. Until a new stream has sent a report, the last one's still counts."""
        if not self.streams:
            return []
        report, current = self.report, self.streams[-1]
        if report and report.stream != current.name:
            report = msgspec.structs.replace(report, sequence=-1)
        return open_concerns(current.alerts.values(), report)

    def aside(self, concern: Concern, now: float) -> Aside | None:
        """A system's alert only repeats its parts', so it goes aside with the last of those that can be its cause."""
        if (own := self._own_aside(concern, now)) or concern.kind != "system" or not self.asides:
            return own
        level = LEVELS.index(concern.level)
        causes = [self._own_aside(c, now) for c in self.concerns if c.kind == "part" and LEVELS.index(c.level) >= level]
        return min(filter(None, causes), key=lambda aside: aside.until, default=None) if all(causes) else None

    def _own_aside(self, concern: Concern, now: float) -> Aside | None:
        """A concern that has got worse is no longer put aside."""
        aside = self.asides.get(concern.key)
        holds = aside and now < aside.until and LEVELS.index(concern.level) <= LEVELS.index(aside.level)
        return aside if holds else None

    def pressing(self, now: float) -> list[Concern]:
        return [concern for concern in self.concerns if not self.aside(concern, now)]

    def standing(self, now: float) -> str:
        if pressing := self.pressing(now):
            return pressing[0].level
        if self.asides and self.concerns:
            return "aside"
        return "ok" if any(part.level != "unknown" for part in self.parts.values()) else "unknown"

    def is_quiet(self, now: float) -> bool:
        return self.heard_at is None or self.heard_at < now - QUIET_SECONDS

    def take(self, received: Received, now: float) -> None:
        message = received.message
        if isinstance(message, Status):
            self.online = message.online
            if message.online and not received.retained:
                self.heard_at = now
            return
        stream = self._stream(message, now)
        if message.sequence > stream.sequence:
            stream.sequence, stream.heard_at = message.sequence, now
            heard_at = min(plausible_time(message, now), now) if received.retained else now
            self.heard_at = max(heard_at, self.heard_at or 0)
        if isinstance(message, Report) and stream is self.streams[-1]:
            last = _decode_head(self.document)
            if last is None or last.stream != message.stream or last.sequence < message.sequence:
                self.document, self.report = Raw(received.document), message
        elif isinstance(message, Alert) and message.level != "unknown":
            _remember(stream, from_alert(message, plausible_time(message, now)))
        elif isinstance(message, Setup) and (stream.setup is None or stream.setup.sequence < message.sequence):
            stream.setup = SetupNote(message.sequence, digest(received.document), message.commands)
        self.forget_asides(now)

    def forget_asides(self, now: float) -> None:
        """Those that have run out, or whose concern has cleared or got worse, so that its return is seen."""
        if self.asides:
            self.asides = {c.key: aside for c in self.concerns if (aside := self._own_aside(c, now))}

    def _stream(self, message: Message, now: float) -> Stream:
        """The newest stream is current. One that goes on after the newest has stopped takes over again.

        Otherwise one replay at a desk, under this vehicle's id, would hide the real vehicle for good.
        """
        stream = next((stream for stream in self.streams if stream.name == message.stream), None)
        if stream is None:
            stream = Stream(message.stream)
        elif message.sequence <= stream.sequence or now - self.streams[-1].heard_at < TAKE_BACK_SECONDS:
            return stream
        self.streams = [*(other for other in self.streams if other is not stream), stream][-MAX_STREAMS:]
        return stream


def _remember(stream: Stream, alert: Concern) -> None:
    last = stream.alerts.get(alert.key)
    if last is None or last.sequence < alert.sequence:
        stream.alerts[alert.key] = alert
    if len(stream.alerts) > MAX_ALERTS:
        least = min(stream.alerts.values(), key=lambda other: (LEVELS.index(other.level), other.sequence))
        del stream.alerts[least.key]
