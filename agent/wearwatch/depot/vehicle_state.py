"""All that the depot knows of one vehicle now, and how each message changes it. No I/O: the store keeps it as JSON."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property

import msgspec
from msgspec import Raw, Struct
from msgspec.structs import replace

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.constants import DAY
from wearwatch.depot.calendar_count import (
    Thresholds,
    counted_to,
    level_days,
    midnight,
    next_rise,
    with_old_meters,
)
from wearwatch.depot.lost_history import Cause, LostHistory, LostPart, alerts_to_keep, lost_parts
from wearwatch.depot.message_validation import OnlineStatus, Received, plausible_time
from wearwatch.depot.open_alerts import (
    OpenAlert,
    Snooze,
    from_alert,
    of_part,
    open_alerts,
    possible_causes,
    worst_of_each,
)
from wearwatch.depot.registration import Registration
from wearwatch.depot.setups import summarised
from wearwatch.depot.streams import FIRST_RELEASE_FIELDS, ReportHead, SetupSummary, Stream
from wearwatch.findings import parts_in_order
from wearwatch.formatting import timestamp
from wearwatch.messages import LEVELS, RAISED_LEVELS, Alert, Level, Life, Message, PartReport, Reply, Report, Setup

DISPLAY_LEVELS = ("ok", "unknown", "aside", "watch", "service", "overdue")  # from best to worst
QUIET_SECONDS = 3 * DAY  # longer than a weekend in the yard
LATE_SECONDS = 60  # for which an old state file's last messages may follow a new one's first
CLONE_SECONDS = 7 * DAY  # a state that goes back twice within this is taken to be on two boards
OLD_METERS = timedelta(90)  # after which a reading by hand no longer vouches for a part; a placeholder
FIRST_DATED_TIME = timestamp(EARLIEST_DATE)
MAX_STREAMS = 20
MAX_WORK_REQUESTS = 2  # that are answered, for one digest: the depot may hold work that the board does not

_decode_report = msgspec.json.Decoder(Report | None).decode
_decode_head = msgspec.json.Decoder(ReportHead | None).decode


class Clash(Struct):
    """Two boards are using one id."""

    noticed_at: float
    streams: list[str]  # only one for a cloned card
    vins: list[str] = []  # if they differ


class Vehicle(Struct, dict=True):
    """The current state of one vehicle."""

    id: str
    online: bool | None = None
    heard_at: float | None = None
    streams: list[Stream] = []  # the current one is last
    document: Raw = Raw(b"null")  # the newest report, as it came
    snoozes: dict[str, Snooze] = msgspec.field(default_factory=dict, name="asides")  # by an open alert's key
    announced: bool = False  # it has sent a setup since it last went offline, as a replay does
    lost: LostHistory | None = None
    clash: Clash | None = None
    just_settled: bool = False  # whichever board is heard next is the one that has kept the id
    registration: Registration = Registration()
    board_id: str | None = None  # the id that its board still uses, after a rename
    book_report: Report | None = None  # what its service book and programme come to, while it has no board
    meters_read_on: date | None = None  # the newest reading that the book's report rests on
    foreign_streams: list[str] = []  # of a vehicle that had this id before, which the broker may still hold
    programme_stream: str | None = None  # the state file and profile that were last sent its group's programme
    told_alerts: dict[str, Level] = {}  # by an open alert's key; see notifications/notices.py
    told_troubles: dict[str, float] = {}  # when each began
    today: date | None = None  # up to which the calendar is counted. The store sets it on loading

    @cached_property
    def board_report(self) -> Report | None:
        """The newest report, as the board made it."""
        report: Report | None = _decode_report(self.document)
        return report

    @cached_property
    def counted_report(self) -> Report | None:
        """The board's report, or else the book's, with the calendar counted up to today."""
        return self._counted(self.board_report) if self.board_report else self._counted_book_report()

    def _counted_book_report(self) -> Report | None:
        report = self.book_report and self._counted(self.book_report)
        if report and self.today and self.meters_read_on and self.today >= self.meters_read_on + OLD_METERS:
            return with_old_meters(report, self.meters_read_on)
        return report

    @property
    def report(self) -> Report | None:
        """The report as of today, with the earlier figures of any part whose history the board has lost."""
        if self.lost and self.board_report:
            return self._counted(self.lost.laid_over(self.board_report))
        return self.counted_report

    def _counted(self, report: Report) -> Report:
        return counted_to(report, self.today, self._thresholds) if self.today else report

    @property
    def _thresholds(self) -> dict[str, Thresholds]:
        setup = self.setup
        return setup.thresholds if setup else {}

    @property
    def review_at(self) -> float | None:
        """When its alerts may next change with no message: a snooze ends, or the calendar raises a level."""
        times = [snooze.until for snooze in self.snoozes.values()]
        if self.book_report and self.today and self.meters_read_on and self.today < self.meters_read_on + OLD_METERS:
            times.append(midnight(self.meters_read_on + OLD_METERS))
        report = self.report
        rise = next_rise(report, self.today, self._thresholds) if report and self.today else None
        return min([*times, rise] if rise else times, default=None)

    @property
    def has_board(self) -> bool:
        """Whether anything has ever come from it. One that is only in the register has none."""
        return bool(self.streams) or self.online is not None

    @property
    def vin(self) -> str:
        """The VIN in the register, or else the one that its board gives."""
        return self.registration.vin or (self.streams[-1].vin if self.streams else "") or ""

    @property
    def odometer(self) -> float | None:
        """The odometer that its board or its book gives, or else the one in the register."""
        report = self.board_report or self.book_report
        return report.odometer if report and report.odometer is not None else self.registration.odometer

    @property
    def hours_per_day(self) -> float | None:
        """Its recent running, if its data has dates. The first release takes undated logs to follow without a break."""
        report = self.board_report
        return report.hours_per_day if report and (report.time or "") >= FIRST_DATED_TIME else None

    @property
    def has_reported(self) -> bool:
        return len(self.document) > len(b"null")

    @property
    def takes_programme(self) -> bool:
        """Whether its present board has said that it takes a programme."""
        if not self.streams or self.streams[-1].setup is None or self.is_retired:
            return False
        return self.understands("programme") and not self.refuses_commands

    @property
    def is_retired(self) -> bool:
        return self.registration.retired_at is not None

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

    @property
    def is_listening(self) -> bool:
        """Whether a command sent now could reach it, and no other vehicle."""
        if not self.has_board or self.is_retired:
            return False
        return (self.online is not False or self.announced) and not self.refuses_commands and not self.clash

    def understands(self, action: str, field: str | None = None) -> bool:
        """Return whether its agent knows this action, and this field of it. It refuses a command with any other."""
        known = FIRST_RELEASE_FIELDS
        if self.setup and self.setup.understands is not None:
            known = self.setup.understands
        return action in known and (field is None or field in known[action])

    @property
    def open_alerts(self) -> list[OpenAlert]:
        """The open alerts, snoozed or not, with those that stand from before a loss or from a board in a clash."""
        if self.is_retired:
            return []
        if not self.streams:
            return worst_of_each(list(self._calendar_alerts()))
        ignored_faults = self.setup.ignored_faults if self.setup else None
        report = self.board_report if self._is_reported(self.board_report) else None
        own = open_alerts(self.streams[-1].alerts.values(), report, ignored_faults)
        others = self.lost.standing_alerts() if self.lost else []
        for stream in self.streams[:-1]:
            if self.clash and stream.name in self.clash.streams:
                others += alerts_to_keep(stream.alerts.values())
        by_calendar = list(self._calendar_alerts())
        return worst_of_each(by_calendar + own + others) if others or by_calendar else own

    def _calendar_alerts(self) -> Iterator[OpenAlert]:
        """Yield the alerts of the parts that the depot has judged itself: by today's date, or from the book."""
        report = self.report
        if report is None or report is self.board_report:
            return
        told = {}
        if self.board_report:
            told = (self.lost.laid_over(self.board_report) if self.lost else self.board_report).parts
        for name, part in report.parts.items():
            if part.level in RAISED_LEVELS and (name not in told or told[name].level != part.level):
                day = dict(level_days(name, part, self._thresholds)).get(part.level)
                yield of_part(name, part, midnight(day) if day and self.today and day <= self.today else None)

    def snooze_of(self, alert: OpenAlert, now: float) -> Snooze | None:
        """Return the snooze that silences this alert, if any.

        A system's alert only repeats its parts', so it is snoozed while all those that can be its cause are.
        """
        own = self._own_snooze(alert, now)
        if own or alert.kind != "system" or not self.snoozes:
            return own
        snoozes = [self._own_snooze(cause, now) for cause in possible_causes(alert, self.open_alerts)]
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
        return self.level_with(self.open_alerts, now)

    def level_with(self, alerts: list[OpenAlert], now: float) -> str:
        """Return `display_level`, for a caller that has already worked out the open alerts."""
        for alert in alerts:
            if not self.snooze_of(alert, now):
                return alert.level
        if alerts:
            return "aside"
        if self.clash or (self.lost and self.lost.unserviced_parts):
            return "unknown"
        report = self.report
        parts = report.parts.values() if report else ()
        if any(part.doubt for part in parts) or all(part.level == "unknown" for part in parts):
            return "unknown"
        return "ok"

    def is_quiet(self, now: float) -> bool:
        """Return whether nothing has been heard from it for QUIET_SECONDS. With no board, nothing is expected."""
        if not self.has_board or self.is_retired:
            return False
        return self.heard_at is None or self.heard_at < now - QUIET_SECONDS

    def apply(self, received: Received, now: float) -> None:
        """Update the state from a message, which may be late or a repeat."""
        message = received.message
        if isinstance(message, OnlineStatus):
            self.online, self.announced = message.online, False
            if message.online and not received.retained:
                self.heard_at = now
            return
        stream = self._stream(message, now)
        last_report = self._last_report(message, stream)
        if stream is self.streams[-1] and stream.went_back(message, last_report, now):
            stream, last_report = self._rewind(now), None
        if message.sequence > stream.sequence:
            stream.sequence, stream.heard_at = message.sequence, now
            heard_at = min(plausible_time(message, now), now) if received.retained else now
            self.heard_at = max(heard_at, self.heard_at or 0)
            self.just_settled = False
        if isinstance(message, Alert) and message.level != "unknown":
            stream.remember(from_alert(message, plausible_time(message, now)))
        elif isinstance(message, Setup) and (stream.setup is None or stream.setup.sequence < message.sequence):
            stream.setup = summarised(message, received.document, now)
            self.announced = not received.retained
        elif stream is self.streams[-1]:
            if isinstance(message, Report) and (last_report is None or last_report.sequence < message.sequence):
                self._take_report(message, received.document, now)
            elif isinstance(message, Reply):
                self._take_reply(message)
            elif isinstance(message, Life) and self.lost:
                self.lost.note_life(message, plausible_time(message, now))
        self.drop_ended_snoozes(now)

    def is_its_own(self, topic_id: str, received: Received) -> bool:
        """Return whether to believe a message that came under this id, and note if its board has moved to that id.

        The broker goes on holding the last messages under an id that a board has left.
        """
        message = received.message
        if isinstance(message, OnlineStatus):
            return topic_id in (self.id, self.board_id)
        if received.retained and message.stream in self.foreign_streams:
            return False
        if topic_id != (self.board_id or self.id):
            if received.retained and topic_id != self.id:
                return False
            known = next((stream.sequence for stream in reversed(self.streams) if stream.name == message.stream), -1)
            if message.sequence > known:
                self.board_id = None if topic_id == self.id else topic_id
        return True

    def follow(self, earlier: "Vehicle", now: float) -> None:
        """Take over from the same vehicle as it was known under another id. Another card is a loss, as ever."""
        self.snoozes = earlier.snoozes | self.snoozes
        own = {stream.name for stream in self.streams}
        if earlier.streams and earlier.streams[-1].name not in own:
            earlier._note_loss("new", now)
        self.lost = self.lost or earlier.lost
        self.streams = [*(stream for stream in earlier.streams if stream.name not in own), *self.streams][-MAX_STREAMS:]

    def take_book_report(self, report: Report | None, meters_read_on: date | None) -> None:
        self.book_report, self.meters_read_on = report, meters_read_on
        self.counted_report = self._counted_book_report()

    def labelled(self, message: Message) -> Message:
        """Return a message that has been applied, with its stream named as in the store's tables."""
        stream = next(stream for stream in reversed(self.streams) if stream.name == message.stream)
        return replace(message, stream=stream.label) if stream.rewinds else message

    def settle_clash(self) -> None:
        if self.clash:
            self.clash, self.just_settled = None, True
            for stream in self.streams:
                stream.rewound_at = None

    def drop_ended_snoozes(self, now: float) -> None:
        """Drop the snoozes that have run out, or whose alert has cleared or got worse, so its return is seen."""
        if self.snoozes:
            in_force = [alert.key for alert in self.open_alerts if self._own_snooze(alert, now)]
            self.snoozes = {key: self.snoozes[key] for key in in_force}

    def _is_reported(self, report: Message | None) -> bool:
        """Return whether the stored report is from the current stream."""
        current = self.streams[-1]
        return report is not None and report.stream == current.name and not current.awaits_report

    def _last_report(self, message: Message, stream: Stream) -> ReportHead | None:
        """Return the head of the current stream's last report, where this message has to be compared with it."""
        if not isinstance(message, Report) and message.sequence > stream.sequence:
            return None
        head: ReportHead | None = _decode_head(self.document)
        return head if self._is_reported(head) else None

    def _take_report(self, report: Report, document: bytes, now: float) -> None:
        stream = self.streams[-1]
        if report.vin and stream.vin != report.vin:
            self._compare_vin(report.vin, now)
        self.document, self.board_report, stream.awaits_report = Raw(document), report, False
        self.counted_report, self.book_report = self._counted(report), None
        if report.work_digest != stream.work_digest:
            stream.work_digest, stream.work_requests = report.work_digest, MAX_WORK_REQUESTS
        if self.lost:
            self.lost.note_report(report)
            if self.lost.is_over:
                self.lost = None

    def _take_reply(self, reply: Reply) -> None:
        stream = self.streams[-1]
        if reply.id == f"resend-{stream.work_digest}":
            stream.work_requests = max(stream.work_requests - 1, 0)
        if self.lost:
            self.lost.note_reply(reply)

    def _compare_vin(self, vin: str, now: float) -> None:
        """Note the VIN that the current stream gives. One other than the last means another vehicle."""
        other = next((stream for stream in reversed(self.streams) if stream.vin), None)
        if other and other.vin and other.vin != vin:
            self._note_clash(other, now).vins = sorted([other.vin, vin])
        self.streams[-1].vin = vin

    def _stream(self, message: Message, now: float) -> Stream:
        """Return the message's stream, and make it current if it is new, or goes on after another has come."""
        stream = next((stream for stream in reversed(self.streams) if stream.name == message.stream), None)
        if not self.streams:
            self.streams = [Stream(message.stream)]
            return self.streams[0]
        current = self.streams[-1]
        if stream is current:
            return current
        if stream is None:
            stream = Stream(message.stream)
        elif message.sequence <= stream.sequence:
            return stream
        elif not self.just_settled:
            if now - current.current_since < LATE_SECONDS and not isinstance(message, Setup):
                return stream
            self._note_clash(stream, now)
        if self.lost and self.lost.stream == stream.name:
            self.lost = None
        else:
            self._note_loss("new", now)
        stream.current_since = now
        self.streams = [*(other for other in self.streams if other is not stream), stream][-MAX_STREAMS:]
        return stream

    def _rewind(self, now: float) -> Stream:
        """Begin the current stream again, and return it."""
        stream = self.streams[-1]
        self._note_loss("older", now)
        if stream.rewound_at is not None and now - stream.rewound_at < CLONE_SECONDS:
            self._note_clash(stream, now)
        self.streams[-1] = stream.rewound(now)
        return self.streams[-1]

    def _note_loss(self, cause: Cause, now: float) -> None:
        """Keep what the current stream has told, and whatever was still missing from an earlier loss."""
        report, earlier = self.board_report, self.lost
        parts = lost_parts(report, plausible_time(report, now)) if report and self._is_reported(report) else {}
        holder = self.streams[-1].name if cause == "new" else None
        if earlier:
            holder = earlier.stream
            for name, part in earlier.parts.items():
                if not part.services or name not in parts:
                    parts[name] = LostPart(part.report, part.time, part.services)
        alerts = alerts_to_keep(self.open_alerts)
        for alert in alerts:
            if alert.kind == "part" and alert.subject not in parts:  # no report came with it
                parts[alert.subject] = LostPart(PartReport(level=alert.level), alert.since or now)
        lost = LostHistory(cause, now, holder, parts, alerts)
        self.lost = None if lost.is_over else lost

    def _note_clash(self, other: Stream, now: float) -> Clash:
        """Note that `other` and the current stream are on different boards, and return the clash."""
        self.clash = self.clash or Clash(now, [])
        known = {*self.clash.streams, other.name, self.streams[-1].name}
        self.clash.streams = [stream.name for stream in self.streams if stream.name in known]
        return self.clash
