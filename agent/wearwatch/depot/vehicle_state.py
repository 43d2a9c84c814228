"""All that the depot knows of one vehicle now, and how each message changes it. No I/O: the store keeps it as JSON."""

from functools import cached_property

import msgspec
from msgspec import Raw, Struct

from wearwatch.depot.digests import digest
from wearwatch.depot.message_validation import OnlineStatus, Received, plausible_time
from wearwatch.depot.open_alerts import OpenAlert, Snooze, from_alert, open_alerts
from wearwatch.findings import parts_in_order
from wearwatch.messages import LEVELS, Alert, Message, PartReport, Report, Setup

DISPLAY_LEVELS = ("ok", "unknown", "aside", "watch", "service", "overdue")  # from best to worst
QUIET_SECONDS = 3 * 86_400  # longer than a weekend in the yard
TAKE_BACK_SECONDS = 1800  # longer than a driving vehicle leaves between reports
MAX_STREAMS = 20
MAX_ALERTS = 1000  # subjects remembered for one stream

# What a vehicle understands if its `setup` does not say.
FIRST_RELEASE_FIELDS = {
    "service": ["restoration", "failed"],
    "record": ["value"],
    "model": [
        "model",
        *(f"model.{name}" for name in ("rate", "life_hours", "life_km", "weibull_shape", "restoration", "curves")),
    ],
}

_decode_report = msgspec.json.Decoder(Report | None).decode
_decode_head = msgspec.json.Decoder(Message | None).decode  # skips the parts, which are most of the work


class SetupSummary(Struct, frozen=True):
    """What a vehicle's `setup` said."""

    sequence: int
    profile: str  # its digest
    takes_commands: bool
    understands: dict[str, list[str]] | None = None


class Stream(Struct):
    """One state file on the vehicle. Sequences can be compared only within it."""

    name: str
    sequence: int = -1
    heard_at: float = 0.0
    alerts: dict[str, OpenAlert] = {}  # the last on each subject, cleared ones too, lest a late repeat raise them again
    setup: SetupSummary | None = None


class Vehicle(Struct, dict=True):
    """The current state of one vehicle."""

    id: str
    online: bool | None = None
    heard_at: float | None = None
    streams: list[Stream] = []  # the current one is last
    document: Raw = Raw(b"null")  # the newest report, as it came
    snoozes: dict[str, Snooze] = msgspec.field(default_factory=dict, name="asides")  # by an open alert's key

    @cached_property
    def report(self) -> Report | None:
        report: Report | None = _decode_report(self.document)
        return report

    @property
    def parts(self) -> dict[str, PartReport]:
        """The parts in the newest report, in the order in which they are shown."""
        return parts_in_order(self.report.parts) if self.report else {}

    @property
    def doubted_parts(self) -> dict[str, PartReport]:
        """The parts whose readings are in doubt."""
        return {name: part for name, part in self.parts.items() if part.doubt}

    @property
    def setup(self) -> SetupSummary | None:
        return next((stream.setup for stream in reversed(self.streams) if stream.setup), None)

    @property
    def refuses_commands(self) -> bool:
        return self.setup is not None and not self.setup.takes_commands

    def understands(self, action: str, field: str | None = None) -> bool:
        """Return whether its agent knows this action, and this field of it. It refuses a command with any other."""
        known = FIRST_RELEASE_FIELDS
        if self.setup and self.setup.understands is not None:
            known = self.setup.understands
        return action in known and (field is None or field in known[action])

    @property
    def open_alerts(self) -> list[OpenAlert]:
        """The open alerts, snoozed or not. Until a new stream has sent a report, the last one's still counts."""
        if not self.streams:
            return []
        report, current = self.report, self.streams[-1]
        if report and report.stream != current.name:
            report = msgspec.structs.replace(report, sequence=-1)
        return open_alerts(current.alerts.values(), report)

    def snooze_of(self, alert: OpenAlert, now: float) -> Snooze | None:
        """Return the snooze that silences this alert, if any.

        A system's alert only repeats its parts', so it is snoozed while all those that can be its cause are.
        """
        own = self._own_snooze(alert, now)
        if own or alert.kind != "system" or not self.snoozes:
            return own
        level = LEVELS.index(alert.level)
        causes = [other for other in self.open_alerts if other.kind == "part" and LEVELS.index(other.level) >= level]
        snoozes = [self._own_snooze(cause, now) for cause in causes]
        if not all(snoozes):
            return None
        return min(filter(None, snoozes), key=lambda snooze: snooze.until, default=None)

    def _own_snooze(self, alert: OpenAlert, now: float) -> Snooze | None:
        """Return this alert's own snooze, unless that has run out or the alert has got worse."""
        snooze = self.snoozes.get(alert.key)
        if snooze and now < snooze.until and LEVELS.index(alert.level) <= LEVELS.index(snooze.level):
            return snooze
        return None

    def active_alerts(self, now: float) -> list[OpenAlert]:
        """Return the open alerts that are not snoozed, worst first."""
        return [alert for alert in self.open_alerts if not self.snooze_of(alert, now)]

    def display_level(self, now: float) -> str:
        """Return the one of DISPLAY_LEVELS under which the vehicle is listed."""
        active_alerts = self.active_alerts(now)
        if active_alerts:
            return active_alerts[0].level
        if self.snoozes and self.open_alerts:
            return "aside"
        if self.doubted_parts or all(part.level == "unknown" for part in self.parts.values()):
            return "unknown"
        return "ok"

    def is_quiet(self, now: float) -> bool:
        """Return whether nothing has been heard from it for QUIET_SECONDS."""
        return self.heard_at is None or self.heard_at < now - QUIET_SECONDS

    def apply(self, received: Received, now: float) -> None:
        """Update the state from a message, which may be late or a repeat."""
        message = received.message
        if isinstance(message, OnlineStatus):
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
            stream.setup = SetupSummary(
                message.sequence, digest(received.document), message.commands, message.understands
            )
        self.drop_ended_snoozes(now)

    def drop_ended_snoozes(self, now: float) -> None:
        """Drop the snoozes that have run out, or whose alert has cleared or got worse, so its return is seen."""
        if self.snoozes:
            in_force = [alert.key for alert in self.open_alerts if self._own_snooze(alert, now)]
            self.snoozes = {key: self.snoozes[key] for key in in_force}

    def _stream(self, message: Message, now: float) -> Stream:
        """Return the message's stream, and make it current if it is new, or goes on after the newest has stopped.

        Otherwise one replay on a laptop, under this vehicle's id, would hide the real vehicle for good.
        """
        stream = next((stream for stream in self.streams if stream.name == message.stream), None)
        if stream is None:
            stream = Stream(message.stream)
        elif message.sequence <= stream.sequence or now - self.streams[-1].heard_at < TAKE_BACK_SECONDS:
            return stream
        self.streams = [*(other for other in self.streams if other is not stream), stream][-MAX_STREAMS:]
        return stream


def _remember(stream: Stream, alert: OpenAlert) -> None:
    """Keep this alert if it is the latest on its subject. Past MAX_ALERTS, the mildest and oldest goes."""
    last = stream.alerts.get(alert.key)
    if last is None or last.sequence < alert.sequence:
        stream.alerts[alert.key] = alert
    if len(stream.alerts) > MAX_ALERTS:
        least = min(stream.alerts.values(), key=lambda other: (LEVELS.index(other.level), other.sequence))
        del stream.alerts[least.key]
