"""What to simulate. The same scenario always gives the same frames."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

MAX_PERIOD_SECONDS = 20  # an agent holds a value for three periods, and never past a minute
BREAK_SECONDS = 1800  # between two shifts of one day

CrankingSignal = Literal["starter_current", "battery_voltage", "engine_speed"]
DefectName = Literal["stuck_thermostat", "failing_alternator", "air_leak", "overheat"]
DEFECT_NAMES: tuple[DefectName, ...] = get_args(DefectName)


@dataclass(frozen=True, slots=True)
class Part:
    """A part's true wear: δ begins at `consumed` and grows by 1 in `life_hours`."""

    consumed: float = 0.0
    life_hours: float = math.inf


@dataclass(frozen=True, slots=True)
class Fault:
    """A code that the engine lists in DM1 between two of the scenario's running hours."""

    spn: int
    fmi: int
    from_hour: float = 0.0
    to_hour: float = math.inf
    red_lamp: bool = False


@dataclass(frozen=True, slots=True)
class Defect:
    """Something that is broken between two of the scenario's running hours. It shows in signals, and sets no code."""

    name: DefectName
    from_hour: float = 0.0
    to_hour: float = math.inf

    def __post_init__(self) -> None:
        if self.name not in DEFECT_NAMES:
            raise ValueError(f"unknown defect '{self.name}'; choose from {', '.join(DEFECT_NAMES)}")
        if not self.from_hour < self.to_hour:
            raise ValueError(f"{self.name} must begin before it ends, not run from {self.from_hour} to {self.to_hour}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Scenario:
    hours: float = 8.0  # with the engine running; nights and breaks come on top
    seed: int = 0
    start: float = 1_772_427_600.0  # when the engine first runs, in seconds since 1970: 2 March 2026, 05:00 UTC
    shift_hours: float = 8.0
    shifts_per_day: int = 2
    critical_share: float = 0.3  # of the roads, in the long run; each shift drives a route with a share of its own

    cylinder: Part = Part(life_hours=5000)  # the one that wears, by running hours
    dampers: Part = Part(life_hours=727)  # by hours moving on average roads
    mount: Part = Part()  # by hours moving; sound unless it is given a life
    wear_speed: float = 1.0  # multiplies the wear of all three; at 0 nothing wears
    faults: tuple[Fault, ...] = ()
    defects: tuple[Defect, ...] = ()

    brake_air: bool = False  # the brake air pressures are sent, as they always are with an air leak
    period_seconds: float = 1.0  # between the frames of each slow message
    raw: bool = False  # the node sends samples, not ready-made indicators
    cranking_signal: CrankingSignal = "starter_current"  # what a raw node samples during a start

    def __post_init__(self) -> None:
        _check_range("hours", self.hours, 0.01, 100_000)
        _check_range("seed", self.seed, 0, 2**63)
        _check_range("start", self.start, 1.1e9, 4e9)
        _check_range("shifts_per_day", self.shifts_per_day, 1, 24)
        _check_range("shift_hours", self.shift_hours, 0.01, 24 / self.shifts_per_day - BREAK_SECONDS / 3600)
        _check_range("critical_share", self.critical_share, 0, 1)
        _check_range("wear_speed", self.wear_speed, 0, 1_000_000)
        _check_range("period_seconds", self.period_seconds, 0.01, MAX_PERIOD_SECONDS)


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name.replace('_', ' ')} must be from {low:,} to {high:,}, not {value}")
