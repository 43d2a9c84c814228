"""When the live agent publishes a report: only after a change, and within a budget of mobile data."""

import math

REPORT_BYTES_PER_HOUR = 40_000  # the longer the report, the less often it is sent
MIN_REPORT_SECONDS = 60.0


class ReportPacer:
    """Says when a report is due. Every `now` is in seconds on a monotonic clock.

    The first report is due at once, as is every change if the link is not `metered`.
    """

    def __init__(self, *, metered: bool) -> None:
        self._metered = metered
        self._outdated = True
        self._sent_at = -math.inf
        self._interval = MIN_REPORT_SECONDS
        self._connections = 1  # the first connection gets the first report

    def note_change(self) -> None:
        """Note that the last report is out of date."""
        self._outdated = True

    def note_connections(self, count: int) -> None:
        """Take the number of connections so far. After a new one, the broker may have lost its copy of the report."""
        if count > self._connections:
            self._connections = count
            self._outdated = True

    def note_sent(self, size_bytes: int, now: float) -> None:
        self._outdated = False
        self._sent_at = now
        self._interval = max(MIN_REPORT_SECONDS, 3600 * size_bytes / REPORT_BYTES_PER_HOUR)

    def force(self) -> None:
        """Make a report due at once, whatever the budget."""
        self._outdated = True
        self._sent_at = -math.inf

    def is_due(self, now: float, *, parked: bool) -> bool:
        """Return whether to report now. A parked vehicle waits only the minimum, since its power may go."""
        if not self._outdated:
            return False
        if not self._metered:
            return True
        interval = MIN_REPORT_SECONDS if parked else self._interval
        return now - self._sent_at >= interval
