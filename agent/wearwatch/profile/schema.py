"""Every key of a profile, with its type and default. docs/profiles.md says what each one means."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from wearwatch.constants import KM_PER_MILE
from wearwatch.profile.expression import Expression, TimedExpression
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM, UNITS

# The bounds also keep out TOML's inf and nan.
Number = Annotated[float, Meta(ge=-1e15, le=1e15)]
Amount = Annotated[float, Meta(ge=0, le=1e15)]
Positive = Annotated[float, Meta(ge=1e-15, le=1e15)]
Share = Annotated[float, Meta(ge=0, le=1)]
Restoration = Annotated[float, Meta(ge=0.001, le=1)]
Count = Annotated[int, Meta(ge=1, le=1_000_000)]

Regimes = Mapping[str, str]  # the regime on each axis
ByRegime = dict[str, dict[str, Positive]]  # axis, regime, value
Rates = dict[str, dict[str, Amount]]

# The default of `runs`. The monitor applies its second half only to a vehicle with no engine.
VEHICLE_RUNS = Expression(f"engine_speed > {RUNNING_RPM} or vehicle_speed > {DRIVING_KMH}")


class Table(Struct, frozen=True, kw_only=True):
    """The base of every TOML table in a profile."""


class Vehicle(Table, frozen=True):
    id: str | None = None
    cylinders: Annotated[int, Meta(ge=1, le=16)] | None = None
    horizon_hours: Positive = 24.0
    lead_hours: Amount = 0.0
    unseen_limit_hours: Amount = 500.0
    unseen_limit_km: Amount = 25_000.0


class Bus(Table, frozen=True):
    interface: str = "socketcan"
    channel: str | int = "can0"
    bitrate: Annotated[int, Meta(gt=0)] | None = None
    data_bitrate: Annotated[int, Meta(gt=0)] | None = None  # of CAN FD
    options: dict[str, Any] = {}  # further arguments for the python-can interface
    decode: tuple[str, ...] = ("j1939", "obd")
    poll: bool = False
    requests_per_second: Annotated[float, Meta(ge=0.1, le=20)] = 5.0
    parked_request_seconds: Annotated[float, Meta(ge=5, le=86_400)] | None = None


class Accelerometer(Table, frozen=True):
    device: str
    axis: Literal["x", "y", "z"] = "z"
    samples_per_second: Annotated[float, Meta(ge=50, le=1000)] = 200.0


class Mqtt(Table, frozen=True):
    url: str | None = None
    ca_file: str | None = None
    certificate_file: str | None = None
    key_file: str | None = None
    username: str | None = None
    password_file: str | None = None
    commands: bool = False
    home_assistant: bool = False


class Signal(Table, frozen=True):
    """A derived signal: one entry of `[signals]`."""

    value: Expression
    when: Expression | None = None

    @property
    def inputs(self) -> list[str]:
        return self.value.names + (self.when.names if self.when else [])


class Axis(Table, frozen=True):
    """A set of regimes of which one holds at a time, such as road or climate: one table of `[regimes]`."""

    default: str
    when: dict[str, Expression] = {}
    hold_seconds: Amount = 0.0

    @property
    def regimes(self) -> list[str]:
        """The names of its regimes, the default first."""
        return list(dict.fromkeys([self.default, *self.when]))

    @property
    def inputs(self) -> list[str]:
        return [name for condition in self.when.values() for name in condition.names]


class Wear(Table, frozen=True):
    """How a part's wear is measured, and its values when new and at the limit."""

    new: Number | Literal["learn"]
    new_between: tuple[Number, ...] | None = None  # the lowest and highest that may be learned
    limit: Number | tuple[Number, ...] | None = None  # two, for a part that can go wrong either way
    limit_ratio: Positive | None = None
    signal: Expression | None = None
    when: TimedExpression | None = None
    window_hours: Positive = 5.0
    quantile: Share = 0.5
    unit: Annotated[str, Meta(max_length=20)] | None = None
    label: Annotated[str, Meta(max_length=80)] | None = None

    @property
    def reading_label(self) -> str | None:
        """Its `label`, or else its signal in words."""
        if self.label is None and self.signal:
            return self.signal.text.replace("_", " ")
        return self.label

    @property
    def reading_unit(self) -> str | None:
        """Its `unit`, or else that of its signal, if that is a standard one."""
        if self.unit is None and self.signal:
            return UNITS.get(self.signal.text) or None
        return self.unit

    def limits(self, new: float) -> tuple[float, ...]:
        """Return its limit, or its lower and upper limits, for a part that reads `new` when new."""
        if self.limit is None:
            return (new * (self.limit_ratio or 0),)
        return self.limit if isinstance(self.limit, tuple) else (self.limit,)

    def limit_towards(self, value: float, new: float) -> float:
        """Return the limit that a reading is judged against."""
        limits = self.limits(new)
        return limits[0] if value < new else limits[-1]


class Rules(Table, frozen=True):
    """One part's own conditions for each level. What it leaves out comes from `[alerts]`."""

    watch: Expression | None = None
    service: Expression | None = None
    overdue: Expression | None = None
    due_hours: Amount | None = None


class Alerts(Table, frozen=True):
    watch: Expression = Expression("consumed >= 0.7")
    service: Expression = Expression("consumed >= 0.9")
    overdue: Expression = Expression("consumed >= 1")
    due_hours: Amount | None = None
    ignore_faults: tuple[str, ...] = ()


class Interval(Table, frozen=True):
    """A maker's or a depot's rule for servicing a part: at whichever of these comes first."""

    km: Positive | None = None
    miles: Positive | None = None
    hours: Positive | None = None
    days: Annotated[float, Meta(ge=1, le=36_500)] | None = None
    months: Annotated[int, Meta(ge=1, le=1200)] | None = None

    @property
    def distance_km(self) -> float | None:
        return self.miles * KM_PER_MILE if self.miles else self.km

    @property
    def has_calendar(self) -> bool:
        return bool(self.days or self.months)


class Part(Table, frozen=True):
    runs: Expression = VEHICLE_RUNS
    rate: Amount | Rates | None = None
    life_hours: Positive | ByRegime | None = None
    life_km: Positive | ByRegime | None = None
    interval: Interval | None = None
    factor: Rates = {}
    placeholder: bool = False
    count: Count = 1
    weibull_shape: Annotated[float, Meta(ge=0.2, le=20)] | None = None
    normal_variation: Annotated[float, Meta(ge=0.01, le=1)] | None = None
    age_hours: Amount | None = None
    age_km: Amount | None = None
    was: str | None = None  # its earlier name
    restoration: Restoration = 1.0
    repair_hours: Amount | None = None
    failure_cost: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    optional: bool = False
    advice: Annotated[str, Meta(max_length=300)] | None = None
    wear: Wear | None = None
    alerts: Rules = Rules()

    @property
    def life(self) -> float | ByRegime | None:
        """Whichever of `rate`, `life_hours` and `life_km` is given."""
        return self.life_hours or self.life_km or self.rate  # only a rate can be 0

    @property
    def axes(self) -> list[str]:
        """The axes that its rate depends on."""
        return list(dict.fromkeys([*(self.life if isinstance(self.life, dict) else ()), *self.factor]))

    def severity(self, regimes: Regimes) -> float:
        """Return how many hours or km of its interval one counts for. Easy duty does not stretch a rule."""
        return max(math.prod(factors.get(regimes[axis], 1.0) for axis, factors in self.factor.items()), 1.0)

    @property
    def shown_by(self) -> Expression:
        """The expression whose signals show that a vehicle has this part."""
        return self.wear.signal if self.wear and self.wear.signal else self.runs

    def pace(self, regimes: Regimes) -> float:
        """Return the share of one new element's mean life used in an hour or, with `life_km`, in a km.

        It is 0 for a part with no life.
        """
        life = self.life
        if life is None:
            return 0.0
        if isinstance(life, dict):
            [(axis, by_regime)] = life.items()
            life = by_regime[regimes[axis]]
        pace = life if self.rate is not None else 1 / life
        for axis, factors in self.factor.items():
            pace *= factors.get(regimes[axis], 1.0)
        return pace


class Limit(Table, frozen=True):
    """A condition that needs someone now, whatever the wear."""

    when: Expression
    hold_seconds: Annotated[float, Meta(ge=0, le=86_400)] = 10.0
    level: Literal["watch", "service", "overdue"] = "service"
    message: Annotated[str, Meta(max_length=300)] = ""


class System(Table, frozen=True):
    series: tuple[str, ...] | None = None
    parallel: tuple[str, ...] | None = None
    standby: tuple[str, ...] | None = None
    needs: Count | None = None
    idle_factor: Share | None = None


class Transition(Table, frozen=True):
    source: str = field(name="from")
    to: str
    rate: Amount | str


class Chain(Table, frozen=True):
    """A Markov chain, and the states in which it counts as available."""

    up: tuple[str, ...]
    transitions: tuple[Transition, ...]


class Tables(Table, frozen=True):
    """What a profile's file may hold."""

    vehicle: Vehicle = Vehicle()
    buses: dict[str, Bus] = {}
    accelerometer: Accelerometer | None = None
    mqtt: Mqtt = Mqtt()
    signals: dict[str, Signal] = {}
    senders: dict[str, Annotated[int, Meta(ge=0, le=0x7FF)]] = {}
    columns: dict[str, str] = {}
    regimes: dict[str, Axis] = {}
    parts: dict[str, Part] = {}
    limits: dict[str, Limit] = {}
    systems: dict[str, System] = {}
    chains: dict[str, Chain] = {}
    alerts: Alerts = Alerts()


class Profile(Tables, frozen=True, kw_only=True):
    """A whole profile, merged and checked."""

    name: str  # the path or built-in name, for messages
    source: dict[str, Any]  # the TOML after `extends`, from which `build` makes this profile again

    @property
    def buses_in_use(self) -> dict[str, Bus]:
        """Its buses or, if it names none, the default one."""
        return self.buses or {"main": Bus()}

    @property
    def default_regimes(self) -> dict[str, str]:
        return {name: axis.default for name, axis in self.regimes.items()}
