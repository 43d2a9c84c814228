"""When the live agent saves its running time: often enough for a power cut, seldom enough for an SD card."""

SAVE_SECONDS = 27.0  # with a step and a tick, the most that a power cut can lose stays under 30 s
STOPPED_SECONDS = 3.0  # with nothing running for this long the key is off, and the power may be next


class SaveTimer:
    """Says when unsaved running is due to be saved. Every `now` is in seconds on a monotonic clock."""

    def __init__(self, running_seconds: float, now: float) -> None:
        self._running_seconds = running_seconds
        self._ran_at = now
        self._saved_at = now

    def note_running(self, running_seconds: float, now: float) -> None:
        """Take the engine's total running time. If it has changed, the engine is running now."""
        if running_seconds != self._running_seconds:
            self._running_seconds = running_seconds
            self._ran_at = now

    def note_saved(self, now: float) -> None:
        self._saved_at = now

    def engine_stopped(self, now: float) -> bool:
        return now - self._ran_at > STOPPED_SECONDS

    def is_due(self, now: float) -> bool:
        """Return whether the interval is up, or the engine has stopped since the last save."""
        stopped_at = self._ran_at + STOPPED_SECONDS
        just_stopped = self._saved_at <= stopped_at <= now
        return just_stopped or now - self._saved_at >= SAVE_SECONDS
