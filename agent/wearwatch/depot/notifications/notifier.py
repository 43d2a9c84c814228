"""The thread that sends the waiting notices, and looks for what only the clock brings about."""

import hmac
import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from datetime import time as TimeOfDay

from sqlalchemy.exc import DBAPIError

from wearwatch.depot.due_parts import due_parts, falling_due
from wearwatch.depot.miles import in_miles
from wearwatch.depot.notifications.composing import MORNING_DAYS, compose, morning_list
from wearwatch.depot.notifications.destinations import Destination
from wearwatch.depot.notifications.notices import Notice
from wearwatch.depot.store import destinations, notices, vehicles
from wearwatch.depot.store.database import Store, cause
from wearwatch.messages import Level

log = logging.getLogger(__name__)

STEP_SECONDS = 1.0
REVIEW_SECONDS = 10  # also before the first review, so that the broker's backlog is in before any vehicle is quiet
LULL_SECONDS = 5  # a message waits for this long a pause in the notices, so that a storm makes one
MAX_GATHER_SECONDS = 45
MIN_GAP_SECONDS = 30  # between messages to one destination
FIRST_RETRY_SECONDS, MAX_RETRY_SECONDS = 10, 300
STOP_SECONDS = 10  # for a message that is on its way


@dataclass(frozen=True)
class NotifySettings:
    """Whom to tell, of what, and when. With no destinations, nobody is told."""

    destinations: Sequence[Destination] = ()
    level: Level = "service"
    morning: TimeOfDay | None = None
    miles: bool = False


class Notifier(threading.Thread):
    """Sends each destination its notices. Every message has a thread of its own, so a slow service holds up nothing."""

    def __init__(self, store: Store, settings: NotifySettings) -> None:
        super().__init__(name="notifier", daemon=True)
        self._store, self._settings = store, settings
        self._destinations = {self._key(destination): destination for destination in settings.destinations}
        self._senders: dict[str, threading.Thread] = {}
        self._stopping = threading.Event()
        self._review_at = time.time() + REVIEW_SECONDS
        self._adopt_settings(time.time())

    def stop(self) -> None:
        self._stopping.set()
        self.join()
        self.wait_for_senders(STOP_SECONDS)

    def wait_for_senders(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        for sender in self._senders.values():
            sender.join(max(deadline - time.monotonic(), 0))

    def run(self) -> None:
        last_problem = None
        while not self._stopping.wait(STEP_SECONDS):
            try:
                self.step(time.time())
                last_problem = None
            except Exception as error:  # a dead thread would pass for a fleet with nothing to tell
                problem = cause(error) if isinstance(error, DBAPIError) else repr(error)
                if problem != last_problem:
                    log.warning("notifications are held up: %s; trying again", problem)
                last_problem = problem

    def step(self, now: float) -> None:
        """Start the messages that are due, and make the notices that are."""
        states = self._states(now)
        self._senders = {key: sender for key, sender in self._senders.items() if sender.is_alive()}
        for state in states:
            if state.key in self._senders:
                with self._store.writing() as connection:
                    destinations.keep_holding(connection, state.key, now)
            elif state.held_until <= now:
                self._start_sending(state, now)
        if now >= self._review_at:
            self._review_at = now + REVIEW_SECONDS
            vehicles.review(self._store, now)
            self._queue_morning_list(states, now)

    def _key(self, destination: Destination) -> str:
        return hmac.new(self._store.secret.encode(), destination.identity.encode(), "sha256").hexdigest()[:32]

    def _adopt_settings(self, now: float) -> None:
        """Make the store's destinations those of this process."""
        with self._store.reading() as connection:
            was_on = any(state.since is not None for state in destinations.every(connection))
        if self._destinations and not was_on:
            vehicles.review(self._store, now)  # what the clock has brought about until now is the past
        with self._store.writing() as connection:
            if not self._destinations:
                destinations.turn_off(connection)
                return
            dropped = destinations.replace_all(connection, self._entries(), now)
        if dropped:
            log.warning("dropped %d notices that were waiting for a URL which has left the notify file", dropped)

    def _entries(self) -> list[destinations.Entry]:
        level = self._settings.level
        return [destinations.Entry(key, one.line, one.service_name, level) for key, one in self._destinations.items()]

    def _states(self, now: float) -> list[destinations.State]:
        """Return the state of this process's destinations, and turn on any that another process has turned off."""
        if not self._destinations:
            return []
        with self._store.reading() as connection:
            found = destinations.every(connection)
        states = [state for state in found if state.key in self._destinations and state.since is not None]
        if len(states) < len(self._destinations):
            with self._store.writing() as connection:
                destinations.turn_on(connection, self._entries(), now)
        return states

    def _start_sending(self, state: destinations.State, now: float) -> None:
        """Start the destination's next message, if one is due and no other process has it."""
        if not state.waiting or (now < state.send_at and not state.has_test):
            return
        with self._store.reading() as connection:
            batch = _next_batch(notices.waiting_for(connection, state.key), now)
        if not batch:
            return
        with self._store.writing() as connection:
            if not destinations.hold(connection, state, now):
                return
        self._senders[state.key] = threading.Thread(target=self._send, args=(state, batch), name="sender", daemon=True)
        self._senders[state.key].start()

    def _send(self, state: destinations.State, batch: list[notices.Waiting]) -> None:
        destination = self._destinations[state.key]
        told = [waiting.notice for waiting in batch]
        if self._settings.miles:
            told = [notice._replace(text=in_miles(notice.text)) for notice in told]
        message = compose(told, destination.max_characters)
        problem, now = destination.send(message), time.time()
        name = f"{destination.service_name} (line {destination.line} of the notify file)"
        if problem and problem != state.problem:
            log.warning("a message to %s did not go: %s", name, problem)
        elif state.problem and not problem:
            log.info("messages go to %s again", name)
        try:
            with self._store.writing() as connection:
                if not problem or message.subject == "test":  # a test is tried once
                    notices.remove(connection, batch)
                if problem:
                    wait = min(FIRST_RETRY_SECONDS * 2 ** min(state.failures, 10), MAX_RETRY_SECONDS)
                    destinations.note_failure(connection, state.key, problem, now + wait)
                else:
                    gap = 0 if message.subject in ("test", "morning") else MIN_GAP_SECONDS
                    destinations.note_success(connection, state.key, now, now + gap)
        except DBAPIError as error:
            log.warning("a message to %s may be sent twice, as the store cannot be written: %s", name, cause(error))

    def _queue_morning_list(self, states: list[destinations.State], now: float) -> None:
        """Give today's list to each destination that was on at its hour, and has not had it."""
        if self._settings.morning is None:
            return
        hour = datetime.combine(datetime.fromtimestamp(now), self._settings.morning).timestamp()
        keys = [state.key for state in states if state.listed_at < hour <= now]
        if not keys:
            return
        with self._store.reading() as connection:
            due = falling_due(vehicles.figures(connection), MORNING_DAYS)
            text = morning_list(due_parts(connection, due, MORNING_DAYS))
        with self._store.writing() as connection:
            for key in sorted(keys):
                if destinations.take_morning(connection, key, hour):
                    notices.replace(connection, key, Notice("morning", None, text, now))


def _next_batch(waiting: list[notices.Waiting], now: float) -> list[notices.Waiting]:
    """Return the notices for the next message: a test, else the vehicles' once they have paused, else the list."""
    tests = [one for one in waiting if one.notice.subject == "test"]
    of_vehicles = [one for one in waiting if one.notice.vehicle is not None]
    if tests or not of_vehicles:
        return tests or waiting
    times = [one.queued_at for one in of_vehicles]
    is_ready = now >= min(max(times) + LULL_SECONDS, min(times) + MAX_GATHER_SECONDS)
    return of_vehicles if is_ready else []
