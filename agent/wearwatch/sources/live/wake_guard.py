"""When a vehicle whose engine has stopped may be asked whether it runs again.

A request can wake a parked car, so one is sent only while something else shows that the car is awake. Requests may
also be what keeps it awake, so the gaps between them grow until it can fall asleep in one.
"""

import math

# All placeholders: no real vehicle's sleep has been timed against them.
GRACE_SECONDS = 20.0  # after the last sign that the engine runs or is being started
START_STOP_SECONDS = 120.0  # the longest wait at the lights, for as long as an ECU answers
MIN_GAP_SECONDS, MAX_GAP_SECONDS = 2.0, 1800.0
QUIET_SECONDS = 2.5  # a bus this long silent is asleep
AWAKE_SECONDS = 5.0  # a shorter burst of traffic is a parked car turning in its sleep
CHARGING_VOLTS, JUMP_VOLTS = 13.2, 0.5  # twice as much in a 24 V vehicle


def is_charging(volts: float) -> bool:
    return volts >= CHARGING_VOLTS * _batteries(volts)


def _batteries(volts: float) -> int:
    return 2 if volts > 18 else 1


class WakeGuard:
    """Gathers signs that a vehicle is awake, and decides from them when it may be probed."""

    def __init__(self, probe_seconds: float | None = None) -> None:
        self._probe_seconds = probe_seconds or math.inf
        self._stopped_at: float | None = None
        self._awake_until = self._probed_at = self._traffic_from = self._traffic_until = -math.inf
        self._volts: float | None = None

    def mark_active(self, now: float) -> None:
        """Note that the engine runs, or may just have been started."""
        self._stopped_at, self._awake_until = now, now + GRACE_SECONDS

    def hear_standing_engine(self, now: float) -> None:
        if self._stopped_at is not None:
            self._awake_until = min(now + GRACE_SECONDS, self._stopped_at + START_STOP_SECONDS)

    def hear_traffic(self, now: float) -> None:
        if now - self._traffic_until > QUIET_SECONDS:
            self._traffic_from = now
            if self._stopped_at is not None and now - self._probed_at > QUIET_SECONDS:  # it was not we who woke it
                self._stopped_at = now
        self._traffic_until = now

    def hear_battery(self, volts: float, now: float) -> None:
        """Note the battery's voltage. A charger raises it too, so it is a reason to ask, and proves nothing."""
        if self._volts is not None and abs(volts - self._volts) >= JUMP_VOLTS * _batteries(volts):
            self.mark_active(now)
        if is_charging(volts):
            self.hear_traffic(now)
        self._volts = volts

    def may_probe(self, now: float) -> bool:
        """Return whether to ask now. A yes counts as having asked."""
        if self._stopped_at is None:  # the agent has just started, as it does with the ignition
            self._stopped_at, self._awake_until = now, now + GRACE_SECONDS
        busy = now - self._traffic_until < QUIET_SECONDS and self._traffic_until - self._traffic_from >= AWAKE_SECONDS
        gap = self._probe_seconds
        if busy or now < self._awake_until:
            gap = min(gap, max((now - self._stopped_at) / 4, MIN_GAP_SECONDS), MAX_GAP_SECONDS)
        if now - self._probed_at < gap or gap == math.inf:
            return False
        self._probed_at = now
        return True
