"""Passing over a steady part changes nothing but the cost."""

import msgspec
import numpy as np

from support.rig import Rig
from wearwatch.monitor.levels import LevelTracker

PROFILE = """
[vehicle]
lead_hours = 0.5
[parts]
belt = { life_hours = 6, weibull_shape = 3, failure_cost = 4 }
guess = { life_hours = 5, placeholder = true }
exact = { life_hours = 4, alerts = { watch = "consumed > 0.25", service = "consumed >= 0.5" } }
tyres = { life_km = 200 }
late = { life_hours = 2, wear = { signal = "gap", new = 0, limit = 1, window_hours = 0.2 } }
rising.wear = { signal = "play", new = 0, limit = 1, window_hours = 0.2 }
healing.wear = { signal = "shake", new = 0, limit = 1, window_hours = 0.2 }
silent.wear = { signal = "leak", new = 0, limit = 1, window_hours = 0.2 }
"""


def outcome():
    rig = Rig(PROFILE)
    rig.drive(
        16,
        period=40,
        vehicle_speed=lambda hours: np.where(hours < 1, np.nan, 40),
        gap=lambda hours: np.where(hours < 3, np.nan, 0.1),
        play=lambda hours: hours / 7,
        shake=lambda hours: np.where((hours > 2) & (hours < 3), 0.6, 0.05),
        leak=lambda hours: np.where((hours > 1) & (hours < 14), np.nan, 0.1),
    )
    alerts = [(alert.time, alert.subject, alert.level, alert.message) for alert in rig.alerts]
    return alerts, rig.report().parts, msgspec.to_builtins(rig.monitor.changes.checkpoint.evidence)


def test_alerts_are_those_of_judging_every_part_in_every_minute(monkeypatch):
    alerts, *rest = outcome()
    monkeypatch.setattr(LevelTracker, "is_steady", lambda _: False)
    assert outcome() == (alerts, *rest)
    subjects = {subject for _, subject, _, _ in alerts}
    assert subjects >= {"belt", "guess", "exact", "tyres", "late", "rising", "healing_reading", "silent_reading"}


def test_parts_far_from_any_level_are_hardly_judged(monkeypatch):
    rig = Rig('[parts]\nbelt.life_hours = 900\npump.wear = { signal = "play", new = 0, limit = 1 }')
    judged = []
    update = LevelTracker.update
    monkeypatch.setattr(LevelTracker, "update", lambda tracker: judged.append(update(tracker)))
    rig.drive(3, period=20, play=0.1)
    assert len(judged) < 10
    assert rig.part("belt").level == rig.part("pump").level == "ok"
