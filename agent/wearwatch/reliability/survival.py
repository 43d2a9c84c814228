"""Systems through time: reliability at any hour, what a standby gains by waiting, and mean life."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.diagrams import Diagram, hazard_of
from wearwatch.reliability.lifetimes import Lifetime
from wearwatch.reliability.systems import Structure

HazardFunction = Callable[[Floats], Floats]  # H at each of many hours

_LOG_HOURS = np.arange(-60.0, 101.0, 4.0)  # wider than any life that a profile can give
_MIN_HAZARD, _MAX_HAZARD = math.exp(-40), 700.0
_TOLERANCE = 1e-4  # in ln H, where that matters most; a table ends up about four times better
_MAX_POINTS = 3000
# Pieces of ln H over which a life is smooth enough for four Gauss points each.
_PIECE_EDGES = np.array([-30, -20, -14, -10, -7, -5, -3.5, -2, -1, 0, 0.7, 1.4, 2, 2.6, 3.2, 3.7])
# The four-point Gauss-Legendre rule, moved from [−1, 1] to [0, 1].
_POINTS = (1 + np.array([-0.8611363116, -0.3399810436, 0.3399810436, 0.8611363116])) / 2
_WEIGHTS = np.array([0.3478548451, 0.6521451549, 0.6521451549, 0.3478548451]) / 2


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """Any life distribution, as a table of ln H against ln t.

    That is a Weibull plot, on which most lives are nearly straight.
    """

    log_hours: Floats
    log_hazards: Floats

    def hazards(self, hours: Floats) -> Floats:
        return np.exp(np.interp(np.log(np.maximum(hours, 1e-300)), self.log_hours, self.log_hazards))

    def hazard(self, hours: float) -> float:
        hazard = float(self.hazards(np.array([hours]))[0])
        return hazard if hazard > 2 * _MIN_HAZARD else 0.0

    def hours_at(self, log_hazards: Floats) -> Floats:
        return np.exp(np.interp(log_hazards, self.log_hazards, self.log_hours))

    @property
    def mean_hours(self) -> float:
        """The mean life, ∫R dt. It is infinite for a system that need never fail."""
        if self.log_hazards[-1] < _PIECE_EDGES[-1]:
            return math.inf
        hours, weights = _gauss_quadrature(self.log_hours)
        hours = np.exp(hours)
        return float((np.exp(-self.hazards(hours)) * hours) @ weights)


def survival_curves(
    structure: Structure, parts: Mapping[str, Lifetime], horizon_hours: float
) -> dict[str, SurvivalCurve]:
    """Return a curve for each system that has a lifetime for all its parts.

    The horizon is a point of every table, so no interpolation is needed there.
    """
    hazards: dict[str, HazardFunction] = {name: lifetime.hazards for name, lifetime in parts.items()}
    systems: dict[str, SurvivalCurve] = {}
    for name, layout in structure.layouts.items():
        if not all(unit in hazards for unit in layout.units):
            continue
        if layout.idle_factor < 1:
            so_far, *spares = (systems.get(unit) or tabulate(hazards[unit], horizon_hours) for unit in layout.units)
            for spare in spares:
                so_far = tabulate(partial(_standby_hazards, so_far, spare, layout.idle_factor), horizon_hours)
            systems[name] = so_far
        else:
            units = [hazards[unit] for unit in layout.units]
            systems[name] = tabulate(partial(_diagram_hazards, layout.diagram, units), horizon_hours)
        hazards[name] = systems[name].hazards
    return systems


def tabulate(hazards: HazardFunction, horizon_hours: float) -> SurvivalCurve:
    """Return a hazard function as a table.

    Intervals are halved for as long as a straight line across them would be wrong where it matters.
    """

    def log_hazards_at(log_hours: Floats) -> Floats:
        within: Floats = hazards(np.exp(log_hours)).clip(_MIN_HAZARD, _MAX_HAZARD)
        return np.log(within)

    x = np.unique(np.append(_LOG_HOURS, math.log(horizon_hours)))
    y = log_hazards_at(x)
    unresolved = np.flatnonzero(np.diff(y) > 0)
    while len(unresolved) and len(x) < _MAX_POINTS:
        middle_x = (x[unresolved] + x[unresolved + 1]) / 2
        left, middle, right = y[unresolved], log_hazards_at(middle_x), y[unresolved + 1]
        hazard = np.exp(np.clip(0.0, left, right))
        importance = np.sqrt(hazard) * np.exp((1 - hazard) / 4)  # low where failure is remote, or long past
        too_coarse = (np.abs(middle - (left + right) / 2) * importance > _TOLERANCE) | (
            (right - left) * importance > 0.25
        )
        halved = (unresolved + np.arange(len(unresolved)))[too_coarse & (x[unresolved + 1] - x[unresolved] > 1e-6)]
        x, y = np.insert(x, unresolved + 1, middle_x), np.insert(y, unresolved + 1, middle)
        unresolved = np.column_stack([halved, halved + 1]).ravel()
    return SurvivalCurve(x, np.maximum.accumulate(y))


def _diagram_hazards(diagram: Diagram, units: Sequence[HazardFunction], hours: Floats) -> Floats:
    return diagram.hazard(np.array([hazards(hours) for hazards in units]))


def _standby_hazards(working: SurvivalCurve, spare: SurvivalCurve, idle_factor: float, hours: Floats) -> Floats:
    """Return the hazards of a working unit backed by one spare.

    If the working unit fails at s, the spare is t − (1 − idle_factor)·s old by time t. So

        Q(t) = ∫ Q_spare(t − (1 − idle_factor)·s) dQ_working(s), over s from 0 to t.

    The variable of integration is y = ln H_working(s), for which dQ = exp(y − eʸ) dy whatever the law.
    """
    time, saved = hours[:, None], 1 - idle_factor
    own = working.hazards(time)
    spare_pieces = np.log(working.hazards((time - spare.hours_at(_PIECE_EDGES)) / saved))
    edges = np.hstack([np.broadcast_to(_PIECE_EDGES, spare_pieces.shape), spare_pieces, np.log(own)])
    y, weights = _gauss_quadrature(np.sort(np.minimum(edges.clip(_PIECE_EDGES[0], _PIECE_EDGES[-1]), np.log(own))))
    weights *= np.exp(y - np.exp(y))
    spare_hazards = spare.hazards(time - saved * working.hours_at(y))
    fails = (weights * -np.expm1(-spare_hazards)).sum(axis=1)
    works = (weights * np.exp(-spare_hazards)).sum(axis=1) + np.exp(-own[:, 0])
    return hazard_of(fails, works)


def _gauss_quadrature(edges: Floats) -> tuple[Floats, Floats]:
    """Return points and weights for integrating piece by piece between the edges, along the last axis."""
    widths, shape = np.diff(edges)[..., None], (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * _POINTS).reshape(shape), (widths * _WEIGHTS).reshape(shape)
