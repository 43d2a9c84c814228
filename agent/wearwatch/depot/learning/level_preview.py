"""Which vehicles' levels a model would change, judged from their last reports by their own profiles' rules."""

import math
from dataclasses import dataclass

from msgspec.structs import replace

from wearwatch.depot.learning.exposure import ExposureColumns
from wearwatch.depot.learning.groups import Group
from wearwatch.messages import LEVELS, WORST_FIRST, Level, Model, PartReport
from wearwatch.monitor.learned_models import with_model
from wearwatch.profile.schema import Part, Profile
from wearwatch.reliability.age_replacement import best_age
from wearwatch.reliability.laws import Law


@dataclass(frozen=True)
class LevelChange:
    """One vehicle's part, before and after a model that changes its level."""

    vehicle: str
    before: PartReport
    after: PartReport


def level_changes(group: Group, model: Model) -> list[LevelChange]:
    """Return the changes that `model` would cause, worst first. Raises InputError if it does not fit.

    A measured part is left out: its level goes by its readings.
    """
    spec = with_model(group.profile, group.part, model).parts[group.part]
    if spec.life is None:
        return []
    columns = ExposureColumns(group.profile, spec)
    rates, law = columns.rates(spec), Law(spec.weibull_shape, spec.normal_variation, spec.count)
    changes = []
    for member in group.members:
        before = group.running.get(member.id)
        if before and before.basis == "usage" and before.hours and before.restoration:
            age = float(columns.of_running(before) @ rates) / before.restoration
            own = replace(spec, failure_cost=member.profile.parts[group.part].failure_cost)
            after = at_age(before, age, law, member.profile.vehicle.horizon_hours, own)
            if before.due_by:  # no model changes its interval
                after.consumed = max(after.consumed or 0.0, before.consumed or 0.0)
            after.level = level_of(after, member.profile, group.part)
            if after.level != before.level:
                changes.append(LevelChange(member.id, before, after))
    return sorted(changes, key=lambda change: (-LEVELS.index(change.after.level), -(change.after.consumed or 0)))


def at_age(part: PartReport, age: float, law: Law, horizon_hours: float, spec: Part) -> PartReport:
    """Return the part's report as it would be at this age.

    A report does not give the recent mix of regimes, so the whole life's stands in for it.
    """
    consumed, pace, hazard = age / law.mean_life, age / (part.hours or math.inf), law.hazard(age)
    best = best_age(law, spec.failure_cost) if spec.failure_cost else None
    return replace(
        part,
        replace_in_hours=max(best.age - age, 0.0) / pace if best and pace else None,
        consumed=consumed,
        placeholder=spec.placeholder,
        hazard=hazard,
        failure_probability=-math.expm1(-hazard),
        remaining_hours=max(law.mean_life - age, 0.0) / pace if pace else None,
        risk=law.risk(age, pace * horizon_hours),
    )


def level_of(part: PartReport, profile: Profile, name: str) -> Level:
    """Return the level that the profile's rules give this report."""

    def lookup(field: str) -> float:
        value: object = part
        for word in field.split("."):
            value = value.get(word) if isinstance(value, dict) else getattr(value, word, None)
        return float(value) if isinstance(value, int | float) else math.nan

    is_change_due = part.replace_in_hours is not None and part.replace_in_hours <= profile.vehicle.lead_hours
    for level in WORST_FIRST:
        rule = getattr(profile.parts[name].alerts, level) or getattr(profile.alerts, level)
        if rule.holds(lookup) or (level == "service" and is_change_due):
            return "watch" if part.placeholder else level
    return "ok"
