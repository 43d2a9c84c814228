"""Debouncing: telling a failure that deserves an alert from a passing one."""

from dataclasses import dataclass


@dataclass(slots=True)
class Debouncer:
    """Adds up an amount, such as seconds without an adapter. It warns at `limit`, and resets after a quiet spell."""

    limit: float
    quiet_seconds: float
    quiet_since: float
    total: float = 0.0
    level: str | None = None  # unknown at first: an alert may still stand from before a restart

    def add(self, amount: float, now: float) -> None:
        self.total += amount
        self.quiet_since = now

    def update(self, now: float) -> str | None:
        """Return the new level, if it has changed."""
        before = self.level
        if now - self.quiet_since >= self.quiet_seconds:
            self.total, self.level = 0.0, "ok"
        elif self.total >= self.limit:
            self.level = "watch"
        return self.level if self.level != before else None
