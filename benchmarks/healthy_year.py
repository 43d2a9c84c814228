"""Under the `ikarus` profile, a healthy bus raises no wear alert in a simulated year, and a faulty one does.

Takes an optional seed, and exits 1 if any trial goes wrong. Only the measured parts are watched: the others
fall due by usage however sound they are.
"""

import sys
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from sim_bus import Part, Scenario, frames, truth
from wearwatch.blocks import EXTENDED, Frames
from wearwatch.messages import Alert
from wearwatch.monitor.monitor import Monitor, needed_signals
from wearwatch.profile.load import build, load_profile
from wearwatch.profile.schema import Profile
from wearwatch.runtime.persistent_monitor import PersistentMonitor
from wearwatch.runtime.pipeline import Pipeline
from wearwatch.store.state import scratch_state

DAY = 86_400
# Each measured part of the profile, and the simulated part that it should follow.
SIMULATED_PART = {
    "shock_absorbers": "dampers",
    "cylinders": "cylinder",
    "cylinder_balance": "cylinder",
    "suspension_mounts": "mount",
}


@dataclass(frozen=True)
class Trial:
    title: str
    scenarios: list[Scenario]  # one after another, on one vehicle
    faulty: frozenset[str] = frozenset()  # the parts that must reach `service`; no others may alert
    doubted: frozenset[str] = frozenset()  # the parts that get no reading, and must say so


def trials(seed: int) -> list[Trial]:
    sound = Scenario(seed=seed, cylinder=Part(), dampers=Part(), period_seconds=20)
    raw = replace(sound, raw=True, period_seconds=1)

    def after_a_sound_week(title: str, later: Scenario, *faulty: str) -> Trial:
        first = replace(later, hours=7 * 16, wear_speed=0, critical_share=sound.critical_share)
        return Trial(title, [first, replace(later, seed=seed + 1, start=first.start + 7 * DAY)], frozenset(faulty))

    critical = after_a_sound_week("Two weeks on critical roads alone", replace(sound, hours=224, critical_share=1))
    return [
        Trial("A healthy year, 16 h a day, ready-made node", [replace(sound, hours=365 * 16)]),
        Trial(
            "A healthy year, 20 min a day, raw node", [replace(raw, hours=365 / 3, shift_hours=1 / 3, shifts_per_day=1)]
        ),
        replace(critical, doubted=frozenset({"suspension_mounts"})),  # a mount is measured only on smoother roads
        after_a_sound_week(
            "A cylinder wears", replace(sound, hours=420, cylinder=Part(0, 400)), "cylinders", "cylinder_balance"
        ),
        after_a_sound_week(
            "The dampers wear until they hold no oil",
            replace(sound, hours=640, dampers=Part(0, 270)),
            "shock_absorbers",
        ),
        after_a_sound_week("A mount cracks", replace(sound, hours=560, mount=Part(0, 300)), "suspension_mounts"),
        after_a_sound_week(
            "All three at once, raw node",
            replace(raw, hours=200, cylinder=Part(0, 100), dampers=Part(0, 100), mount=Part(0, 70)),
            "cylinder_balance",
            "shock_absorbers",
            "suspension_mounts",
        ),
    ]


def measured_parts_of_ikarus() -> Profile:
    source = load_profile("ikarus").source
    parts = {name: source["parts"][name] for name in SIMULATED_PART}
    return build(
        {"vehicle": source["vehicle"], "buses": source["buses"], "regimes": source["regimes"], "parts": parts}, "ikarus"
    )


def run_scenarios(scenarios: list[Scenario]) -> tuple[list[Alert], dict[str, float]]:
    """Return the alerts, and the highest δ that each measured part showed at any minute."""
    profile, highest = measured_parts_of_ikarus(), defaultdict[str, float](float)

    def record_highest(monitor: Monitor, _: float) -> None:
        for name in SIMULATED_PART:
            consumed = monitor.parts[name].consumed()
            if consumed and consumed.is_measured:
                highest[name] = max(highest[name], consumed.share)

    pipeline = Pipeline(profile, needed_signals(profile))
    with scratch_state() as state:
        persistent = PersistentMonitor(state, profile)
        persistent.monitor.on_minute = record_highest
        for scenario in scenarios:
            for chunk in frames(scenario):
                channel = np.zeros(len(chunk), np.uint8)
                pipeline.feed(
                    Frames(chunk.time, chunk.id | EXTENDED, chunk.length, chunk.data, channel), persistent.monitor
                )
        pipeline.pause(persistent.monitor)
        persistent.save()
    return persistent.alerts, highest


def passes(trial: Trial) -> bool:
    """Run a trial, print its outcome, and return whether the right parts alerted and no others."""
    began = time.process_time()
    alerts, highest = run_scenarios(trial.scenarios)
    hours = sum(scenario.hours for scenario in trial.scenarios)
    print(f"{trial.title}: {hours:,.0f} running hours in {time.process_time() - began:.0f} s of CPU")
    print("  highest δ:", ", ".join(f"{name} {consumed:.2f}" for name, consumed in sorted(highest.items())))

    wear = [alert for alert in alerts if alert.kind == "part"]
    for alert in wear:
        true = truth(trial.scenarios[-1], at=datetime.fromisoformat(alert.time or "").timestamp())
        print(f"  {alert.subject} {alert.level}, at a true δ of {true.consumed[SIMULATED_PART[alert.subject]]:.2f}")
    never_measured = SIMULATED_PART.keys() - highest.keys() - ({"cylinders"} if trial.scenarios[0].raw else set())
    doubts = {f"{name}_reading" for name in trial.doubted}
    own = [alert for alert in alerts if alert.kind == "agent"]
    failures = [
        *(f"false alert: {alert.message}" for alert in wear if alert.subject not in trial.faulty),
        *(f"false alert: {alert.message}" for alert in own if alert.subject not in doubts),
        *(f"missed: {subject}" for subject in doubts - {alert.subject for alert in own}),
        *(f"missed: {name}" for name in trial.faulty - {a.subject for a in wear if a.level in ("service", "overdue")}),
        *(f"never measured: {name}" for name in never_measured),
    ]
    print("  " + ("\n  ".join(failures) or "as it should be"), flush=True)
    return not failures


def main() -> None:
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    outcomes = [passes(trial) for trial in trials(seed)]
    sys.exit(0 if all(outcomes) else 1)


if __name__ == "__main__":
    main()
