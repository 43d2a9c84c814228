"""Whether the vehicle is running: while its engine does, or while it drives if it has none."""

from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM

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
        if self._engine_seconds >= MIN_ENGINE_SECONDS:
            return engine_on, np.zeros(engine_on.size, bool)
        has_engine = self._engine_seconds + engine_on.cumsum() >= MIN_ENGINE_SECONDS
        self._engine_seconds += int(engine_on.sum())
        electric = (np.abs(values["vehicle_speed"]) > DRIVING_KMH) & ~engine_on & ~has_engine
        return engine_on | electric, electric
