"""What a group's lives say about its part: each figure old against new, and the model that carries the new ones."""

from dataclasses import dataclass, field, replace

import numpy as np
from sqlalchemy import Connection

from wearwatch.blocks import Floats
from wearwatch.depot.learning.exposure import ExposureColumns
from wearwatch.depot.learning.groups import Group
from wearwatch.depot.learning.wear_curves import wear_curves
from wearwatch.formatting import counted
from wearwatch.messages import Model
from wearwatch.reliability.fitting import Estimate
from wearwatch.reliability.laws import Law
from wearwatch.reliability.learning import Learned, Lives, learn

MIN_FAILURES_FOR_PLACEHOLDER = 5  # a learned life can take a vehicle off the road, which a guess never does
MIN_FAILURES_TO_LENGTHEN = 5
MIN_FAILED_SHARE = 0.1  # of finished lives; with fewer, next to nothing is known of ages past those seen


@dataclass(frozen=True)
class Figure:
    """One parameter of a part's model: the profile's value, and the fleet's estimate."""

    name: str
    unit: str
    old: float | None
    new: Estimate


@dataclass(frozen=True)
class PartFit:
    """The result of fitting one part's model to a group's lives."""

    model: Model  # empty if there is nothing to send
    figures: list[Figure] = field(default_factory=list)
    lives: int = 0  # that the fit used, running ones too
    failures: int = 0
    held_back: str | None = None  # why the figures are not in the model
    notes: list[str] = field(default_factory=list)  # where caution has overruled the lives


def fit_part(connection: Connection, group: Group) -> PartFit:
    """Return the fit of the group's part, starting from its profile."""
    spec, model = group.spec, Model(curves=wear_curves(connection, group))
    if spec.life is None:
        return PartFit(model)
    columns = ExposureColumns(group.profile, spec)
    rates = columns.rates(spec).tolist()
    lives, stated = _lives(group, columns)
    # Where the profile says nothing of repairs, the mechanics' own figures are the best guess.
    restoration = spec.restoration if spec.restoration < 1 or not stated else float(np.mean(stated))
    law = Law(spec.weibull_shape, spec.normal_variation, spec.count)
    learned = learn(lives, rates, law, restoration)
    held_back = _why_held_back(learned, spec.placeholder)
    notes = []
    if learned.early_failures:
        early = counted(learned.early_failures, "failure")
        notes.append(f"The shape leaves out {early} that came too young to be wear. Look at the batch and the fitting.")
    if not held_back:
        cautious = _without_unproven_gains(learned, lives, rates, law, restoration, len(group.lives))
        if cautious != learned:
            notes.append("A life is held shorter than these lives suggest, since too few failures bear that out.")
        learned = cautious
        life = columns.as_life([rate.value for rate in learned.rates])
        if spec.rate is not None:
            model.rate = life
        elif spec.life_km:
            model.life_km = life
        else:
            model.life_hours = life
        model.weibull_shape = learned.weibull_shape and round(learned.weibull_shape.value, 2)
        model.restoration = learned.restoration and round(learned.restoration.value, 3)
    return PartFit(model, _figures(group, columns, learned), learned.lives, learned.failures, held_back, notes)


def _lives(group: Group, columns: ExposureColumns) -> tuple[Lives, list[float]]:
    """Return the group's finished and running lives, and the restoration that was stated for each repair."""
    running = group.running.values()
    exposure = [*map(columns.of_finished, group.lives), *map(columns.of_running, running)]
    began = [(life.age_known, life.restoration) for life in group.lives]
    began += [(part.age_known, part.restoration) for part in running]
    rounded = np.array(exposure).reshape(-1, len(columns.regimes)).round(6)  # a speck of time would overflow
    lives = Lives(
        exposure=rounded,
        entry=np.minimum(_entries(group, columns).round(6), rounded),
        failed=np.array([life.failed for life in group.lives] + [False] * len(running), bool),
        age_known=np.array([age_known for age_known, _ in began], bool),
        repaired=np.array([restoration < 1 for _, restoration in began], bool),
    )
    return lives, [restoration for _, restoration in began if restoration < 1]


def _entries(group: Group, columns: ExposureColumns) -> Floats:
    """Return the exposure that each finished and running life had when first seen. Only a vehicle's first has any."""
    running = list(group.running)
    first_rows: dict[str | None, int] = {vehicle: len(group.lives) + row for row, vehicle in enumerate(running)}
    newest_first = sorted(enumerate(group.lives), key=lambda pair: (pair[1].time or "", pair[1].sequence), reverse=True)
    first_rows |= {life.vehicle: row for row, life in newest_first}
    entries = np.zeros((len(group.lives) + len(running), len(columns.regimes)))
    for vehicle in group.vehicles.values():
        ages = vehicle.setup.ages.get(group.part) if vehicle.setup else None
        if ages and vehicle.id in first_rows:
            entries[first_rows[vehicle.id]] = columns.before_first_seen(ages)
    return entries


def _why_held_back(learned: Learned, placeholder: bool) -> str | None:
    if placeholder and learned.failures < MIN_FAILURES_FOR_PLACEHOLDER:
        return f"The profile's life is a guess. It takes {MIN_FAILURES_FOR_PLACEHOLDER} failures to replace it."
    if not learned.failures:
        return "No failure counts yet, and parts that were changed in time do not show how long they would have lasted."
    return None


def _without_unproven_gains(
    learned: Learned, lives: Lives, rates: list[float], law: Law, restoration: float, finished: int
) -> Learned:
    """Return the fit with no life made longer than failures bear out.

    Survivors alone always lengthen a life, and without end, though the part may be just about to wear out.
    """
    new_law = Law(learned.weibull_shape.value, count=law.count) if learned.weibull_shape else law
    old_rates = np.array(rates) / law.mean_life * new_law.mean_life
    oldest = float((lives.exposure @ rates).max()) / law.mean_life  # in the profile's mean lives
    cautious = []
    for new, old, failures in zip(learned.rates, old_rates.tolist(), learned.failures_by_regime, strict=True):
        least = 0.0
        if learned.failures < MIN_FAILURES_TO_LENGTHEN or failures < 1:
            least = old
        elif learned.failures < MIN_FAILED_SHARE * finished:
            least = old / max(oldest, 1.0)
        cautious.append(new._replace(value=max(new.value, least)))
    repair = learned.restoration
    if repair and not (lives.failed & lives.repaired).any():
        repair = repair._replace(value=min(repair.value, restoration))
    return replace(learned, rates=cautious, restoration=repair)


def _figures(group: Group, columns: ExposureColumns, learned: Learned) -> list[Figure]:
    """Return the figures to show. Rates are given as mean lives, which a mechanic can judge."""
    spec, figures = group.spec, []
    for regime, old, new in zip(columns.regimes, columns.rates(spec).tolist(), learned.rates, strict=True):
        if new.low > 0:
            name = f"Mean life, {columns.axis} {regime}".replace("_", " ") if columns.axis else "Mean life"
            life = Estimate(1 / new.value, 1 / new.high, 1 / new.low)
            figures.append(Figure(name, "km" if spec.life_km else "h", 1 / old, life))
    if learned.weibull_shape:
        old_shape = None if spec.normal_variation else spec.weibull_shape or 1.0
        figures.append(Figure("Weibull shape (above 1, it wears out)", "", old_shape, learned.weibull_shape))
    if learned.restoration:
        figures.append(Figure("Share of a new life after a repair, η", "", spec.restoration, learned.restoration))
    return figures
