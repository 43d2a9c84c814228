"""What has happened to each of the demo's buses. All of it is invented."""

import random
from dataclasses import dataclass, field, replace
from pathlib import Path

from sim_bus import Defect, Fault, Part, Scenario
from wearwatch.constants import DAY, HOUR
from wearwatch.profile.load import build, load_profile
from wearwatch.profile.merge import Toml, extended, merged
from wearwatch.profile.schema import Profile

DAYS, SHIFTS_PER_DAY, SHIFT_HOURS = 5, 2, 2
FIRST_SHIFT_SECONDS = 5 * HOUR
FAILED_PART = "steering_joint_boots"  # on this fleet they last far less than the profile says, for the depot to learn
STOCK_WINDOW_HOURS = {"cooling_system": 4, "charging_system": 2}  # the parts taken from `generic`, judged sooner

USUAL = Scenario(
    hours=DAYS * SHIFTS_PER_DAY * SHIFT_HOURS,
    shift_hours=SHIFT_HOURS,
    shifts_per_day=SHIFTS_PER_DAY,
    period_seconds=20,
    brake_air=True,
    cylinder=Part(0.2, life_hours=5000),
    dampers=Part(0.15, life_hours=727),
)
USUAL_AGE_HOURS = {"cylinders": 1000, "shock_absorbers": 110}  # as that wear has it


@dataclass(frozen=True)
class Story:
    """One bus's simulated days, and the ages of its parts before them."""

    vehicle: str
    scenario: Scenario
    failed_after_hours: float  # FAILED_PART, which was replaced just before the first day
    age_hours: dict[str, float | None] = field(default_factory=dict)  # None for unknown; other parts are fairly young

    def until_yesterday(self, now: float) -> Scenario:
        return replace(self.scenario, start=(now // DAY - DAYS) * DAY + FIRST_SHIFT_SECONDS)

    def profile(self) -> Profile:
        shared = load_profile(str(Path(__file__).with_name("bus.toml")))
        rng = random.Random(self.vehicle)
        ages: dict[str, float | None] = {name: rng.randrange(60, 400) for name in shared.parts}
        ages |= {**USUAL_AGE_HOURS, **self.age_hours, FAILED_PART: None}
        own = {
            "vehicle": {"id": self.vehicle},
            "buses": {"main": {"channel": self.vehicle}},
            "parts": {name: {"age_hours": hours} for name, hours in ages.items() if hours},
        }
        return build(extended(extended(shared.source, _stock_diagnosis()), own), self.vehicle)


def _stock_diagnosis() -> Toml:
    """Return the limits and parts of `generic` that show the simulator's defects."""
    generic = load_profile("generic").source
    parts = {
        name: merged(generic["parts"][name], {"wear": {"window_hours": hours}})
        for name, hours in STOCK_WINDOW_HOURS.items()
    }
    return {"limits": generic["limits"], "parts": parts}


STORIES = (
    Story("bus-11", replace(USUAL, seed=1), 310),
    Story("bus-12", replace(USUAL, seed=2, cylinder=Part(0.6, life_hours=40)), 220, {"cylinders": None}),
    Story("bus-14", replace(USUAL, seed=3, dampers=Part(0.6, life_hours=45)), 455, {"shock_absorbers": None}),
    Story("bus-15", replace(USUAL, seed=4, faults=(Fault(spn=102, fmi=3, from_hour=11),)), 90),
    Story("bus-16", replace(USUAL, seed=5, critical_share=0.9), 160, {"control_arm_bushings": 695}),
    Story("bus-17", replace(USUAL, seed=6, defects=(Defect("stuck_thermostat", 10), Defect("air_leak", 19))), 380),
    Story(
        "bus-18", replace(USUAL, seed=7, defects=(Defect("overheat", 7.7, 8), Defect("failing_alternator", 16))), 270
    ),
)
