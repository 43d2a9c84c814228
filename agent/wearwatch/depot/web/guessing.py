"""Limits on guessing passwords. The counts are in this process's memory."""

import math
import threading
import time

from limits import RateLimitItem, RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter

WINDOW_MINUTES = 15
MAX_GUESSES = 5  # at one account from one address, so that a guesser elsewhere does not lock its owner out
MAX_GUESSES_AT_ACCOUNT = 25
MAX_GUESSES_FROM_ADDRESS = 50


class GuessLimits:
    """The recent wrong guesses, by account and by address."""

    def __init__(self) -> None:
        self._limiter = MovingWindowRateLimiter(MemoryStorage())
        self.turn = threading.Lock()  # held from asking to counting, so that guesses sent together are all counted

    def wait_seconds(self, account: str, address: str) -> int:
        """Return how long this address must wait before it may try this account: 0 if it may now."""
        windows = [self._limiter.get_window_stats(limit, *keys) for limit, keys in _limits(account, address)]
        ends = [window.reset_time for window in windows if not window.remaining]
        return max(math.ceil(max(ends) - time.time()), 1) if ends else 0

    def count_wrong(self, account: str, address: str) -> None:
        for limit, keys in _limits(account, address):
            self._limiter.hit(limit, *keys)

    def count_right(self, account: str, address: str) -> None:
        limit, keys = _limits(account, address)[0]
        self._limiter.clear(limit, *keys)


def _limits(account: str, address: str) -> list[tuple[RateLimitItem, tuple[str, ...]]]:
    return [
        (RateLimitItemPerMinute(MAX_GUESSES, WINDOW_MINUTES), (account, address)),
        (RateLimitItemPerMinute(MAX_GUESSES_AT_ACCOUNT, WINDOW_MINUTES), (account,)),
        (RateLimitItemPerMinute(MAX_GUESSES_FROM_ADDRESS, WINDOW_MINUTES), (address,)),
    ]
