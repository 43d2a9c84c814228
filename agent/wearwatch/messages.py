"""The JSON documents that leave or reach a vehicle. docs/mqtt.md describes them; fields may be added, never changed."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple, get_args
from zlib import crc32

import msgspec
from msgspec import Meta, Struct

FORMAT = 1

Level = Literal["unknown", "ok", "watch", "service", "overdue"]
RAISED_LEVELS: tuple[Level, ...] = ("watch", "service", "overdue")
LEVELS: tuple[Level, ...] = ("ok", "unknown", *RAISED_LEVELS)  # from best to worst
WORST_FIRST = RAISED_LEVELS[::-1]
DueBy = Literal["hours", "km", "calendar"]
ByRegime = dict[str, dict[str, float]]  # axis, regime, amount
Curve = list[tuple[float, float]]  # hours since fitting, δ


class WearReport(Struct, kw_only=True):
    value: float
    label: str | None = None  # what the value is of, in words
    age_hours: float  # running hours since the last reading
    consumed: float
    failure_probability: float
    consumed_by_regime: ByRegime
    new: float | None = None
    limit: float | None = None
    new_from_used_part: bool = False
    unit: str | None = None


class PartReport(Struct, kw_only=True):
    level: Level
    reason: str | None = None
    doubt: str | None = None  # why its reading should not be trusted now
    consumed: float | None = None
    basis: Literal["measured", "usage"] | None = None
    age_known: bool = False
    placeholder: bool = False
    learned: bool = False
    hours: float | None = None
    km: float | None = None
    assumed_hours: float | None = None
    hours_by_regime: ByRegime = {}
    hazard: float | None = None
    failure_probability: float | None = None
    wear: WearReport | None = None
    remaining_hours: float | None = None
    remaining_interval: tuple[float, float | None] | None = None
    remaining_km: float | None = None
    due_date: str | None = None  # YYYY-MM-DD, when the days or months of its interval run out
    start_date: str | None = None  # and when they began
    due_by: DueBy | None = None  # the limit of its interval that `consumed` is a share of
    replace_in_hours: float | None = None  # running until its cheapest change
    risk: float | None = None
    restoration: float = 1.0  # of the repair that began this life
    advice: str | None = None  # what to check


class SystemReport(Struct, kw_only=True):
    level: Level
    failure_probability: float | None = None
    risk: float | None = None
    weakest_part: str | None = None  # the one that adds most to its risk


class ChainReport(Struct, kw_only=True):
    availability: float | None = None


class LimitReport(Struct, kw_only=True, omit_defaults=True):
    level: Level
    message: str | None = None  # its alert's, while it is raised


class Context(Struct, kw_only=True):
    """The minute before a limit's or a fault code's alert."""

    seconds: list[int]  # rising to 0, which is the alert's time
    signals: dict[str, list[float | None]]  # a value for each of those seconds; None where there was none


class Fault(Struct, kw_only=True, omit_defaults=True):
    """A fault code that a control unit lists."""

    code: str
    source: int
    doubt: str | None = None  # why the code may be another, in words


class RaisedAlert(Struct, kw_only=True, omit_defaults=True):
    """An alert that has not cleared."""

    kind: Literal["fault", "agent"]
    subject: str
    level: Level
    source: int | None = None


class Message(Struct, kw_only=True):
    """What everything from a vehicle starts with. The store fills in `stream` and `sequence`."""

    format: int = FORMAT
    vehicle: str | None = None
    stream: str = ""
    sequence: int = 0
    time: str | None = None


class Report(Message, kw_only=True):
    regime: dict[str, str] = {}
    parts: dict[str, PartReport]
    systems: dict[str, SystemReport] = {}
    chains: dict[str, ChainReport] = {}
    faults: list[Fault] = []
    limits: dict[str, LimitReport] = {}  # those that can be judged
    sensors: dict[str, str] = {}  # by signal, what is wrong with each that is absent, stuck or senseless
    hours_per_day: float | None = None  # recent running, for turning hours left into a date
    odometer: float | None = None  # in km; this and the next two are the latest that were believed
    engine_hours: float | None = None
    vin: str | None = None
    # With the rest, a depot can tell what it has missed. They are None from the first release.
    raised: list[RaisedAlert] | None = None  # the alerts that no other field gives the level of
    watched_hours: float | None = None  # all the running that this state has seen itself; it never falls
    work_digest: str | None = None


class Alert(Message, kw_only=True):
    id: str = ""
    kind: Literal["part", "system", "fault", "agent"]
    subject: str
    level: Level
    message: str
    source: int | None = None  # a fault code's sender; a limit has none
    consumed: float | None = None
    basis: str | None = None
    failure_probability: float | None = None
    remaining_hours: float | None = None
    risk: float | None = None
    context: Context | None = None  # of a limit or a fault code, when it is raised


class Exposure(Struct, kw_only=True):
    regimes: dict[str, str]
    hours: float
    km: float


class Life(Message, kw_only=True):
    """A finished life. A later message with the same `id` replaces it."""

    id: str  # that of the service that ended it
    part: str
    withdrawn: bool = False  # the service was undone
    failed: bool = False
    age_known: bool = False
    restoration: float = 1.0  # of the repair that began it
    exposure: list[Exposure] = []
    curve: Curve = []
    # The rest are those of the service that ended it.
    odometer: float | None = None
    engine_hours: float | None = None
    note: str | None = None
    by: str | None = None
    cost: float | None = None


class Setup(Message, kw_only=True):
    """The profile's models, without any learned ones over them."""

    commands: bool  # whether the vehicle takes them
    understands: dict[str, list[str]] | None = None  # see `understood_fields`; None from the first release
    profile: dict[str, Any]  # TOML as JSON, less the tables about buses, signals and the broker
    profile_patch: dict[str, Any] = {}  # a JSON merge patch, with whatever a depot of 0.1 would refuse in `profile`


class Model(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """What a fleet has learned about a part. The first five go over the profile's keys of the same name."""

    rate: float | ByRegime | None = None
    life_hours: float | ByRegime | None = None
    life_km: float | ByRegime | None = None
    weibull_shape: float | None = None
    restoration: float | None = None
    curves: Annotated[list[Annotated[Curve, Meta(max_length=100)]], Meta(max_length=100)] = []


class BaseCommand(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True, tag_field="action"):
    """What every command has, whether it comes from the command line or the depot. Each `id` is applied once."""

    format: int
    id: Annotated[str, Meta(min_length=1, max_length=100)]
    part: str
    undo: bool = False  # withdraw the part's last command of this action; for a model, return to the profile
    target: str | None = None  # with `undo`: withdraw the command with this id instead
    at: str | None = None  # when the work was done, ISO 8601 with a zone

    @property
    def action(self) -> str:
        """The word that names this kind of command in JSON."""
        return str(self.__struct_config__.tag)


# The most that each detail of a service may be.
MAX_AMOUNTS = {"odometer": 1e8, "engine_hours": 1e7, "cost": 1e15}
MAX_LENGTHS = {"note": 1000, "by": 100}


class ServiceCommand(BaseCommand, kw_only=True, tag="service"):
    """A part was replaced or repaired."""

    restoration: Annotated[float, Meta(ge=0.001, le=1)] = 1.0
    failed: bool = False
    odometer: Annotated[float, Meta(ge=0, le=MAX_AMOUNTS["odometer"])] | None = None  # in km, as it stood on the day
    engine_hours: Annotated[float, Meta(ge=0, le=MAX_AMOUNTS["engine_hours"])] | None = None  # likewise
    note: Annotated[str, Meta(max_length=MAX_LENGTHS["note"])] | None = None
    by: Annotated[str, Meta(max_length=MAX_LENGTHS["by"])] | None = None  # who did the work
    cost: Annotated[float, Meta(ge=0, le=MAX_AMOUNTS["cost"])] | None = None
    sent: str | None = None  # when it was sent, by the clock that `at` is from


class RecordCommand(BaseCommand, kw_only=True, tag="record"):
    """A part was measured in the workshop."""

    value: Annotated[float, Meta(ge=-1e15, le=1e15)] | None = None
    sent: str | None = None  # when it was sent, by the clock that `at` is from


class ModelCommand(BaseCommand, kw_only=True, tag="model"):
    """A model that the fleet has learned goes over a part's profile."""

    model: Model | None = None


class ProgrammeInterval(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A part's interval, as in a profile."""

    km: float | None = None
    hours: float | None = None
    days: float | None = None
    months: int | None = None


class PartProgramme(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """What a programme sets for one part. Whatever it leaves out stays as the profile has it."""

    interval: ProgrammeInterval | None = None
    limit: Annotated[list[float], Meta(max_length=2)] = []  # of its wear: one, or the lower and the upper
    failure_cost: float | None = None


ProgrammeName = Annotated[str, Meta(min_length=1, max_length=80)]


class Programme(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A depot's rules for servicing a group of vehicles."""

    lead_hours: float | None = None
    parts: Annotated[dict[ProgrammeName, PartProgramme], Meta(max_length=500)] = {}
    limits: Annotated[dict[ProgrammeName, Annotated[str, Meta(max_length=500)]], Meta(max_length=100)] = {}  # `when`


class ProgrammeCommand(BaseCommand, kw_only=True, tag="programme"):
    """A programme goes over the profile, in place of any earlier one. An empty one returns to the profile."""

    part: Literal[""] = ""  # it is about the whole vehicle
    programme: Programme = msgspec.field(default_factory=Programme)


class PastLife(Struct, kw_only=True, forbid_unknown_fields=True):
    """The running of one life that a state has lost."""

    began_with: str | None  # the id of a service; None for the part's first life
    start: float  # in seconds since 1970
    age_known: bool
    exposure: list[Exposure]


class RestoreCommand(BaseCommand, kw_only=True, tag="restore"):
    """A part's history up to `at` comes back from the depot, and stands for whatever the state holds of that time."""

    lives: list[PastLife] = []
    commands: "list[Command]" = []  # its services, readings and model, each of which is stored as an event of its own
    value: Annotated[float, Meta(ge=-1e15, le=1e15)] | None = None  # what a measured part last read
    new: Annotated[float, Meta(ge=-1e15, le=1e15)] | None = None  # and what it read when new


Command = ServiceCommand | RecordCommand | ModelCommand | RestoreCommand | ProgrammeCommand
WORK_DETAILS = "odometer", "engine_hours", "note", "by", "cost"  # a service is worth applying without these


class ResendRequest(Struct, kw_only=True, tag_field="action", tag="resend"):
    """The depot asks for the work that it lacks. It comes on the `command` topic, but changes nothing."""

    format: int
    id: Annotated[str, Meta(min_length=1, max_length=100)]
    held: list[str]  # the key of each entry of work that need not be sent


# Format 1 allows each of these fields in a command of any action, and ignores it in all but the one named here.
_ACTION_OF_FIELD = {"restoration": "service", "failed": "service", "value": "record", "model": "model"}


def command_from(fields: dict[str, Any]) -> Command:
    """Return the command that these JSON fields describe. Raises `msgspec.ValidationError` if there is none."""
    action = fields.get("action")
    if action != "restore":
        fields = {key: value for key, value in fields.items() if _ACTION_OF_FIELD.get(key, action) == action}
    command: Command = msgspec.convert(fields, Command)
    return command


def understood_fields() -> dict[str, list[str]]:
    """Return each action that this version takes, with the fields that it has beyond those of every command."""
    understood = {"resend": ["held"]}
    for kind in get_args(Command):
        own = [name for name in kind.__struct_fields__ if name not in BaseCommand.__struct_fields__]
        understood[kind.__struct_config__.tag] = own
    understood["model"] += [f"model.{name}" for name in Model.__struct_fields__]
    return understood


def decode_command(document: bytes | str) -> Command:
    """Return the command in a JSON document. Raises `msgspec.DecodeError` if there is none."""
    return command_from(msgspec.json.decode(document, type=dict[str, Any]))


class Work(Struct, kw_only=True, omit_defaults=True):
    """A service or a workshop reading, as it stands on the vehicle."""

    id: str
    action: Literal["service", "record"]
    part: str
    at: str  # ISO 8601 with a zone
    withdrawn: bool = False
    failed: bool = False
    restoration: float = 1.0
    value: float | None = None
    odometer: float | None = None
    engine_hours: float | None = None
    note: str | None = None
    by: str | None = None
    cost: float | None = None

    @property
    def time(self) -> float:
        return datetime.fromisoformat(self.at).timestamp()

    @property
    def key(self) -> str:
        return entry_key(self.id, withdrawn=self.withdrawn)

    def command(self) -> Command:
        """Return the command that brings a state to this entry: the work itself, or its undoing."""
        fields = {"format": FORMAT, **msgspec.to_builtins(self)}
        if fields.pop("withdrawn", False):
            fields |= {"id": f"undo-{self.key}", "undo": True, "target": self.id}
        return command_from(fields)


def work_of(command: ServiceCommand | RecordCommand, at: str) -> Work:
    """Return the entry for a command whose work was done at this time."""
    return msgspec.convert(msgspec.to_builtins(command) | {"at": at}, Work)


def entry_key(id: str, *, withdrawn: bool) -> str:
    """Return eight hex digits that stand for an entry."""
    return f"{crc32(f'{id} {withdrawn:d}'.encode()):08x}"


def work_digest(keys: Iterable[str]) -> str:
    """Return eight hex digits that stand for a set of entries."""
    return f"{crc32(''.join(sorted(keys)).encode()):08x}"


class Reply(Message, kw_only=True):
    """What came of a command. Work that was given on the vehicle is told in the same way."""

    id: str  # the command's
    applied: bool
    message: str
    work: Work | None = None  # the entry that the command made or withdrew
    life: Life | None = None  # the one that a service ended, when that is sent again


class OutboxEntry(NamedTuple):
    """A message on its way from the outbox to the broker."""

    sequence: int
    leaf: str
    payload: bytes


def compact(message: Message) -> bytes:
    """JSON with no more digits than mean anything, since each byte is paid for."""
    return msgspec.json.encode(message if isinstance(message, Setup) else _rounded(msgspec.to_builtins(message)))


def _rounded(value: object) -> object:
    if isinstance(value, float):
        return float(f"{value:.7g}")
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [_rounded(item) for item in value] if isinstance(value, list | tuple) else value
