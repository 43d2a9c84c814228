"""Ride indicators, from windows of a body accelerometer's samples taken on the move."""

from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Series
from wearwatch.measure.damping import body_damping
from wearwatch.measure.meter import Measurement, Meter, MeterSettings, Outcomes, SensorFault, Unmeasurable
from wearwatch.measure.sensor_health import ABSENT_SECONDS, MOVING_KMH, RECOVERY_SECONDS, SensorHealth, SilenceDetector
from wearwatch.measure.series import SlidingBuffer, between, values_at
from wearwatch.measure.spectrum import TAPER_TIMES, WINDOW_SECONDS, Spectrum, spectrum_of
from wearwatch.signals import RIDE

STEP_SECONDS = WINDOW_SECONDS // 2  # windows end on multiples of this, wherever blocks are cut
SPEED_SECONDS = 60
REFERENCE_KMH = 36
DAMPING_WINDOWS = 30  # two minutes of driving, with any number of stops between
MIN_DAMPING_WINDOWS = 12


class RideMeter(Meter):
    """Measures vibration in each window, and damping over many windows."""

    INPUTS = ("vertical_acceleration", "vehicle_speed")

    def __init__(self, settings: MeterSettings) -> None:
        self._needed = settings.needed
        self._acceleration = SlidingBuffer(WINDOW_SECONDS)
        self._speed = SlidingBuffer(SPEED_SECONDS)
        self._until = -np.inf
        self._spectra: list[Spectrum] = []
        self._damping_tried = False
        self._has_raw_samples = False  # taken on the move, since the sensor was last found absent
        self._silence = SilenceDetector({"vertical_acceleration", *settings.needed})
        self._health = SensorHealth(
            "accelerometer", faults_to_warn=30 // STEP_SECONDS, passes_to_clear=RECOVERY_SECONDS // STEP_SECONDS
        )

    def measure(self, signals: Mapping[str, Series], until: float) -> list[Measurement]:
        self._acceleration.add(signals.get("vertical_acceleration"), until)
        self._speed.add(signals.get("vehicle_speed"), until)
        ends = self._window_ends(until)
        self._until = until
        verdicts = self._silence.verdicts(signals) if self._needed else []
        events: list[tuple[float, bool | None]] = [*((end, None) for end in ends), *verdicts]
        events.sort(key=lambda event: event[0])
        return [
            self._measure_window(time) if absent is None else self._judge_presence(time, absent)
            for time, absent in events
        ]

    def pause(self, time: float) -> list[Measurement]:
        self._acceleration.clear()
        self._speed.clear()
        self._silence.pause()
        self._until = -np.inf
        measurements = [Measurement(time, self._measure_damping())] if len(self._spectra) >= MIN_DAMPING_WINDOWS else []
        self._spectra = []
        return measurements

    def _window_ends(self, until: float) -> list[float]:
        """Return the ends of the windows that this block completes, and that have samples in both halves."""
        times = self._acceleration.series.time
        if not times.size or until // STEP_SECONDS == self._until // STEP_SECONDS:
            return []
        steps = times // STEP_SECONDS
        ends = (steps[1:][np.diff(steps) == 1] + 1) * STEP_SECONDS
        return [float(end) for end in ends if self._until < end <= until]

    def _judge_presence(self, time: float, absent: bool) -> Measurement:
        if not absent:  # Raw samples are judged window by window. Ready-made indicators need only keep coming.
            return Measurement(time, {}, None if self._has_raw_samples else self._health.clear(time))
        self._has_raw_samples = False
        why = f"no vertical_acceleration in {ABSENT_SECONDS // 60} minutes of driving: check the sensor and its wiring"
        return Measurement(time, dict.fromkeys(RIDE, why), self._health.warn(time, why))

    def _measure_window(self, end: float) -> Measurement:
        begin = end - WINDOW_SECONDS
        speed = values_at(between(self._speed.series, end - SPEED_SECONDS, end), begin + TAPER_TIMES)
        if np.isnan(speed).all():
            return Measurement(end, dict.fromkeys(RIDE, "there is no vehicle_speed to tell driving from standing"))
        if not (speed > MOVING_KMH).all():
            return Measurement(end, {} if self._has_raw_samples else dict.fromkeys(RIDE, "the vehicle was not moving"))
        self._has_raw_samples = True
        window = between(self._acceleration.series, begin, end)
        try:
            spectrum = spectrum_of(Series(window.time - begin, window.value))
        except SensorFault as fault:
            return Measurement(end, dict.fromkeys(RIDE, str(fault)), self._health.failed(end, str(fault)))

        # On a given road the mean square grows in step with speed.
        mean_speed = np.average(speed, weights=spectrum.taper**2)
        outcomes: dict[str, float | str] = {
            "vibration_rms": spectrum.rms,
            "road_roughness": spectrum.rms * np.sqrt(REFERENCE_KMH / mean_speed),
        }
        self._spectra.append(spectrum)
        if len(self._spectra) == DAMPING_WINDOWS:
            outcomes |= self._measure_damping()
        elif not self._damping_tried:
            outcomes["body_damping"] = "it takes a minute or two of driving"
        return Measurement(end, outcomes, self._health.passed(end))

    def _measure_damping(self) -> Outcomes:
        spectra, self._spectra, self._damping_tried = self._spectra, [], True
        try:
            return {"body_damping": body_damping(spectra)}
        except Unmeasurable as reason:
            return {"body_damping": str(reason)}
