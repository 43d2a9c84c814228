"""Ride indicators, from windows of a body accelerometer's samples taken on the move."""

from collections.abc import Collection, Mapping

import numpy as np

from wearwatch.blocks import Series
from wearwatch.measure.damping import body_damping
from wearwatch.measure.finding import Finding, Outcomes, Refusal, SensorFault
from wearwatch.measure.health import ABSENT_SECONDS, MOVING_KMH, RECOVERY_SECONDS, Health, Silence
from wearwatch.measure.recent import Recent, between, held
from wearwatch.measure.spectrum import TAPER_TIMES, WINDOW_SECONDS, Spectrum, spectrum_of
from wearwatch.signals import RIDE

STEP_SECONDS = WINDOW_SECONDS // 2  # windows end on multiples of this, wherever blocks are cut
SPEED_SECONDS = 60
REFERENCE_KMH = 36
DAMPING_WINDOWS = 30  # two minutes of driving, with any number of stops between
MIN_DAMPING_WINDOWS = 12


class Ride:
    INPUTS = ("vertical_acceleration", "vehicle_speed")

    def __init__(self, needed: Collection[str]) -> None:
        self._needed = needed
        self._acceleration = Recent(WINDOW_SECONDS)
        self._speed = Recent(SPEED_SECONDS)
        self._until = -np.inf
        self._spectra: list[Spectrum] = []
        self._damping_tried = False
        self._has_raw_samples = False  # taken on the move, since the sensor was last found absent
        self._silence = Silence({"vertical_acceleration", *needed})
        self._health = Health("accelerometer", 30 // STEP_SECONDS, RECOVERY_SECONDS // STEP_SECONDS)

    def measure(self, signals: Mapping[str, Series], until: float) -> list[Finding]:
        self._acceleration.add(signals.get("vertical_acceleration"), until)
        self._speed.add(signals.get("vehicle_speed"), until)
        ends = self._window_ends(until)
        self._until = until
        verdicts = self._silence.verdicts(signals) if self._needed else []
        events: list[tuple[float, bool | None]] = [*((end, None) for end in ends), *verdicts]
        events.sort(key=lambda event: event[0])
        return [self._window(time) if absent is None else self._presence(time, absent) for time, absent in events]

    def pause(self, time: float) -> list[Finding]:
        self._acceleration.clear()
        self._speed.clear()
        self._silence.pause()
        self._until = -np.inf
        findings = [Finding(time, self._damping())] if len(self._spectra) >= MIN_DAMPING_WINDOWS else []
        self._spectra = []
        return findings

    def _window_ends(self, until: float) -> list[float]:
        """Those that this block completes, and that have samples in both halves."""
        if until // STEP_SECONDS == self._until // STEP_SECONDS:
            return []
        steps = np.unique(self._acceleration.series.time // STEP_SECONDS)
        ends = (steps[1:][np.diff(steps) == 1] + 1) * STEP_SECONDS
        return [float(end) for end in ends if self._until < end <= until]

    def _presence(self, time: float, absent: bool) -> Finding:
        if not absent:  # Raw samples are judged window by window. Ready-made indicators need only keep coming.
            return Finding(time, {}, None if self._has_raw_samples else self._health.clear(time))
        self._has_raw_samples = False
        why = f"no vertical_acceleration in {ABSENT_SECONDS // 60} minutes of driving: check the sensor and its wiring"
        return Finding(time, dict.fromkeys(RIDE, why), self._health.warn(time, why))

    def _window(self, end: float) -> Finding:
        begin = end - WINDOW_SECONDS
        speed = held(between(self._speed.series, end - SPEED_SECONDS, end), begin + TAPER_TIMES)
        if np.isnan(speed).all():
            return Finding(end, dict.fromkeys(RIDE, "there is no vehicle_speed to tell driving from standing"))
        if not (speed > MOVING_KMH).all():
            return Finding(end, {} if self._has_raw_samples else dict.fromkeys(RIDE, "the vehicle was not moving"))
        self._has_raw_samples = True
        window = between(self._acceleration.series, begin, end)
        try:
            spectrum = spectrum_of(Series(window.time - begin, window.value))
        except SensorFault as fault:
            return Finding(end, dict.fromkeys(RIDE, str(fault)), self._health.failed(end, str(fault)))

        # On a given road the mean square grows in step with speed.
        mean_speed = np.average(speed, weights=spectrum.taper**2)
        outcomes: dict[str, float | str] = {
            "vibration_rms": spectrum.rms,
            "road_roughness": spectrum.rms * np.sqrt(REFERENCE_KMH / mean_speed),
        }
        self._spectra.append(spectrum)
        if len(self._spectra) == DAMPING_WINDOWS:
            outcomes |= self._damping()
        elif not self._damping_tried:
            outcomes["body_damping"] = "it takes a minute or two of driving"
        return Finding(end, outcomes, self._health.passed(end))

    def _damping(self) -> Outcomes:
        spectra, self._spectra, self._damping_tried = self._spectra, [], True
        try:
            return {"body_damping": body_damping(spectra)}
        except Refusal as refusal:
            return {"body_damping": str(refusal)}
