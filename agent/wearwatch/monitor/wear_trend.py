"""The trend in a part's wear curve, as against one step in it, such as a change of route or load makes."""

from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.messages import Curve

# These are placeholders.
MIN_STEP = 0.05  # of δ; a smaller one hardly bends a trend
SMALL_STEP = 0.5  # a larger rise that has not yet ended may be the part giving way
STEP_RATIO = 2.0  # a rise is a step if it is this many times as steep as the curve on either side
MIN_TREND_HOURS = 24.0  # a part has no pace of its own until it has been watched this long


class WearTrend(NamedTuple):
    """A wear curve with its step taken out."""

    hours: Floats
    consumed: Floats
    step: float  # the δ that was taken out
    is_mid_rise: bool = False  # it ends in a large rise, which is left in: a step, or the part giving way

    @property
    def watched_hours(self) -> float:
        return float(self.hours[-1] - self.hours[0])

    @property
    def pace(self) -> float:
        """The δ gained in a running hour; 0 if the curve is too short to tell."""
        if self.watched_hours < MIN_TREND_HOURS:
            return 0.0
        return max(float(self.consumed[-1] - self.consumed[0]), 0.0) / self.watched_hours

    def rescaled(self) -> Floats:
        """Return the curve as if the step had moved `new`, so that it still reaches the limit at 1."""
        return self.consumed / max(1 - self.step, 1e-6)


def wear_trend(curve: Curve, window_hours: float) -> WearTrend:
    """Return a curve's trend.

    The estimate of S spreads a step over one window. So the window in which δ rose most is given the pace of its
    neighbours, if it is much steeper than both.
    """
    hours, consumed = np.array(curve).T
    starts = np.clip(np.concatenate([hours, hours - window_hours]), hours[0], max(hours[-1] - window_hours, hours[0]))
    rises = np.interp(starts + window_hours, hours, consumed) - np.interp(starts, hours, consumed)
    start, rise = float(starts[rises.argmax()]), float(rises.max())
    end = start + window_hours

    def rise_beside(first: float, last: float) -> float:
        """Return the rise for a whole window at the pace between two times; 0 if too little of it was watched."""
        first, last = max(first, hours[0]), min(last, hours[-1])
        if last - first < window_hours / 4:
            return 0.0
        before, after = np.interp([first, last], hours, consumed)
        return max(float(after - before), 0.0) * window_hours / (last - first)

    usual_rise = max(rise_beside(start - window_hours, start), rise_beside(end, end + window_hours))
    step = rise - usual_rise
    has_ended = hours[-1] - end >= window_hours / 4
    if step < MIN_STEP or rise < STEP_RATIO * usual_rise:
        return WearTrend(hours, consumed, 0.0)
    if step >= SMALL_STEP and not has_ended:
        return WearTrend(hours, consumed, 0.0, is_mid_rise=True)
    at_start = float(np.interp(start, hours, consumed))
    within = at_start + usual_rise * (hours - start) / min(window_hours, hours[-1] - start)
    without_step = np.select([hours <= start, hours < end], [consumed, within], consumed - step)
    return WearTrend(hours, without_step, step)
