"""What the depot keeps of a vehicle's `setup` message."""

from functools import lru_cache

import msgspec

from wearwatch.depot.calendar_count import Thresholds, unusual_thresholds
from wearwatch.depot.digests import digest
from wearwatch.depot.message_validation import plausible_time
from wearwatch.depot.streams import SetupSummary
from wearwatch.messages import Setup
from wearwatch.profile.load import build


def summarised(setup: Setup, document: bytes, now: float) -> SetupSummary:
    """Return the summary of a setup whose profile is this JSON document."""
    ignored_faults = setup.profile.get("alerts", {}).get("ignore_faults", [])
    time = plausible_time(setup, now)
    own = _ages(setup), _thresholds_in(document)
    return SetupSummary(setup.sequence, digest(document), setup.commands, setup.understands, ignored_faults, time, *own)


@lru_cache(maxsize=32)
def _thresholds_in(profile: bytes) -> dict[str, Thresholds]:
    return unusual_thresholds(build(msgspec.json.decode(profile), "its profile"))


def _ages(setup: Setup) -> dict[str, dict[str, float]]:
    """Return how old the parts were when the vehicle was first watched, for those that were not new."""
    ages: dict[str, dict[str, float]] = {}
    for name, part in setup.profile.get("parts", {}).items():
        for key in "age_hours", "age_km":
            if isinstance(part.get(key), int | float) and 0 < part[key] <= 1e15:
                ages.setdefault(name, {})[key] = float(part[key])
    return ages
