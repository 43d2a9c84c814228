"""The classic trends: a curve fitted to the readings by least squares and solved for the limit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.result import Forecast, student_cdf
from wearwatch.reliability.forecast.wear_history import History

COEFFICIENT_COUNTS = {"linear": 2, "quadratic": 3, "cubic": 4, "power": 3}
AHEAD = np.concatenate(([0.0], np.geomspace(1e-4, 1e3, 2000)))  # in lengths of the history; further is not in sight
EXPONENT_RANGE = (0.1, 10.0)  # the least and most that the power trend tries

Basis = Callable[[Floats], Floats]  # times to a row of terms for each


def extrapolate_trend(history: History, trend: str) -> Forecast:
    """Return when the named trend reaches the limit, with the interval in which its confidence band does."""
    needed = COEFFICIENT_COUNTS[trend]
    if len(history) < needed:
        return Forecast(None, None, trend, f"a {trend} trend needs {needed} readings, and there are {len(history)}")
    start = 0.0 if trend == "power" else history.time[0]
    span = history.time[-1] - start
    time = (history.time - start) / span
    basis = _power_basis(time, history.consumed) if trend == "power" else _polynomial_basis(needed)
    pseudo_inverse = np.linalg.pinv(basis(time))
    coefficients = pseudo_inverse @ history.consumed
    future = basis(1 + AHEAD)
    past_limit = future @ coefficients - 1
    remaining = _first_zero(past_limit, AHEAD * span)
    reason = "this trend does not reach the limit" if remaining is None else None

    dof = len(history) - needed
    if dof == 0:
        return Forecast(remaining, None, trend, reason or "one more reading is needed for an interval")
    residuals = basis(time) @ coefficients - history.consumed
    noise = max(float(np.sqrt(residuals @ residuals / dof)), 1e-9)
    standard_error = noise * np.linalg.norm(future @ np.linalg.qr(pseudo_inverse.T).R.T, axis=1)
    probability = np.maximum.accumulate(student_cdf(past_limit / standard_error, dof))
    result = Forecast.from_cdf(AHEAD * span, probability, trend, reason)
    if remaining is None or result.interval is None:
        return replace(result, remaining=None)
    low, high = result.interval  # only as fine as AHEAD, so a near-perfect fit's may just miss the exact answer
    if high:
        high = max(high, remaining)
    return replace(result, remaining=remaining, interval=(min(low, remaining), high))


def _first_zero(rising: Floats, ahead: Floats) -> float | None:
    """Return the time at which `rising` first reaches 0, or None if it never does."""
    first = int(np.argmax(rising >= 0))
    if rising[first] < 0:
        return None
    around = slice(max(first - 1, 0), first + 1)
    return float(np.interp(0, rising[around], ahead[around]))


def _polynomial_basis(count: int) -> Basis:
    return lambda at: np.vander(at, count)


def _power_basis(time: Floats, consumed: Floats) -> Basis:
    """Return the terms of a₀ + a₁tᵇ at the best b, and its derivative by b, which carries the uncertainty of b."""

    def misfit(exponent: float) -> float:
        powers = time**exponent
        powers -= powers.mean()
        return -(float(powers @ consumed) ** 2) / max(float(powers @ powers), 1e-300)

    low, high = EXPONENT_RANGE
    for _ in range(6):
        tried = np.geomspace(low, high, 21)
        best = int(np.argmin([misfit(exponent) for exponent in tried]))
        low, high = tried[max(best - 1, 0)], tried[min(best + 1, 20)]
    exponent = float(tried[best])
    within_range = EXPONENT_RANGE[0] * 1.001 < exponent < EXPONENT_RANGE[1] / 1.001

    def basis(at: Floats) -> Floats:
        powers = at**exponent
        derivative = powers * np.log(np.maximum(at, 1e-300)) if within_range else np.zeros_like(at)
        return np.column_stack([np.ones_like(at), powers, derivative])

    return basis
