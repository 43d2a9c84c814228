"""What a group's lives say about its part: each figure old against new, and the model that carries the new ones."""

from dataclasses import dataclass, field

import numpy as np
from sqlalchemy import Connection

from wearwatch.depot.learning.exposure import ExposureColumns
from wearwatch.depot.learning.groups import Group
from wearwatch.depot.learning.wear_curves import wear_curves
from wearwatch.messages import Model
from wearwatch.reliability.fitting import Estimate, Learned, Lives, learn
from wearwatch.reliability.laws import Law

MIN_FAILURES_FOR_PLACEHOLDER = 5  # a learned life can take a vehicle off the road, which a guess never does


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
    learned = learn(lives, rates, Law(spec.weibull_shape, spec.normal_variation, spec.count), restoration)
    held_back = _why_held_back(learned, rates, spec.placeholder)
    if not held_back:
        life = columns.as_life([rate.value for rate in learned.rates])
        if spec.rate is not None:
            model.rate = life
        elif spec.life_km:
            model.life_km = life
        else:
            model.life_hours = life
        model.weibull_shape = learned.weibull_shape and round(learned.weibull_shape.value, 2)
        model.restoration = learned.restoration and round(learned.restoration.value, 3)
    return PartFit(model, _figures(group, columns, learned), learned.lives, learned.failures, held_back)


def _lives(group: Group, columns: ExposureColumns) -> tuple[Lives, list[float]]:
    """Return the group's finished and running lives, and the restoration that was stated for each repair."""
    running = [member.running for member in group.members if member.running]
    exposure = [*map(columns.of_finished, group.lives), *map(columns.of_running, running)]
    began = [(life.age_known, life.restoration) for life in group.lives]
    began += [(part.age_known, part.restoration) for part in running]
    lives = Lives(
        exposure=np.array(exposure).reshape(-1, len(columns.regimes)).round(6),  # a speck of time would overflow
        failed=np.array([life.failed for life in group.lives] + [False] * len(running), bool),
        age_known=np.array([age_known for age_known, _ in began], bool),
        repaired=np.array([restoration < 1 for _, restoration in began], bool),
    )
    return lives, [restoration for _, restoration in began if restoration < 1]


def _why_held_back(learned: Learned, rates: list[float], placeholder: bool) -> str | None:
    if placeholder and learned.failures < MIN_FAILURES_FOR_PLACEHOLDER:
        return f"The profile's life is a guess. It takes {MIN_FAILURES_FOR_PLACEHOLDER} failures to replace it."
    agrees = all(new.low <= old <= new.high for old, new in zip(rates, learned.rates, strict=True))
    if agrees and not learned.failures:
        return "No failure counts yet, and the running so far does not contradict the profile."
    return None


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
