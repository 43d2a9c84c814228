"""Whether the vehicle is running: while its engine does, or while it drives if it has none."""

from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.signals import COUNTED_RUNNING, COUNTED_SPEED, DRIVING_KMH, RUNNING_RPM

MIN_ENGINE_SECONDS = 60  # of running, to show that there is an engine: a few wild samples do not


class RunningClassifier:
    """Tells, tick by tick, whether the vehicle runs, and on what.

    An electric vehicle sends no engine speed, or 0. So does a hybrid at times, but its engine has been seen to run.
    """

    def __init__(self, engine_seconds: float = 0) -> None:
        self._engine_seconds = engine_seconds

    def classify(self, values: Mapping[str, Floats]) -> tuple[Bools, Bools]:
        """Return whether the vehicle runs at each tick, and whether it does so with no engine."""
        engine_on = values["engine_speed"] > RUNNING_RPM
        if COUNTED_RUNNING in values:
            engine_on = np.where(np.isnan(values[COUNTED_RUNNING]), engine_on, values[COUNTED_RUNNING] > 0)
        running = engine_on | (values[COUNTED_SPEED] > 0) if COUNTED_SPEED in values else engine_on
        if self._engine_seconds >= MIN_ENGINE_SECONDS:
            return running, np.zeros(engine_on.size, bool)
        has_engine = self._engine_seconds + engine_on.cumsum() >= MIN_ENGINE_SECONDS
        self._engine_seconds += int(engine_on.sum())
        electric = (running | (np.abs(booked_speed(values)) > DRIVING_KMH)) & ~engine_on & ~has_engine
        return running | electric, electric


def booked_speed(values: Mapping[str, Floats]) -> Floats:
    """Return the speed by which distance is booked. Between the rows of a sparse table, that is the odometer's."""
    if COUNTED_SPEED not in values:
        return values["vehicle_speed"]
    return np.where(np.isnan(values[COUNTED_SPEED]), values["vehicle_speed"], values[COUNTED_SPEED])
