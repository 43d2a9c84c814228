"""The thread that keeps the depot connected to the broker, whatever happens to the broker or the store."""

import logging
import threading
from contextlib import closing, suppress

from paho.mqtt.enums import MQTTProtocolVersion
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from wearwatch.depot.mqtt_session import SESSION_SECONDS, BrokerRefused, MqttSession
from wearwatch.depot.receiver import Receiver
from wearwatch.depot.store.database import Store, cause
from wearwatch.depot.store.schema import vehicles
from wearwatch.formatting import duration
from wearwatch.link.broker import Broker

log = logging.getLogger(__name__)

RETRY_SECONDS = 2.0


class MqttThread(threading.Thread):
    """Runs one MQTT session after another until it is stopped."""

    def __init__(self, broker: Broker, store: Store) -> None:
        super().__init__(name="mqtt_thread", daemon=True)
        self._broker, self._store = broker, store
        self._stopping = threading.Event()
        self._subscribed_as: int | None = None  # the instance number of the last session that was subscribed
        self._kept_seconds = SESSION_SECONDS
        self.receiver = Receiver(store)
        self.problem: str | None = "it has not connected yet"  # why no messages are coming in
        self.tried = threading.Event()  # set once it has subscribed, or failed to

    def stop(self) -> None:
        self._stopping.set()
        self.join()

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                with (
                    self._store.instance_number() as instance_number,
                    closing(self._connect(instance_number)) as session,
                ):
                    is_lost = not session.was_resumed and self._had_session(instance_number)
                    while not self._stopping.is_set():
                        session.step()
                        if self.problem and session.subscribed:
                            self._warn_of_session(session, is_lost)
                            self._subscribed_as = instance_number
                            self._set_problem(None)
            except BrokerRefused as error:
                self._set_problem(f"the broker at {self._broker} refuses the depot: {error}")
            except OSError as error:
                self._set_problem(f"the broker at {self._broker} cannot be reached: {error.strerror or error}")
            except DBAPIError as error:
                self._set_problem(f"the store cannot be written: {cause(error)}")
            except Exception as error:  # a dead thread behind a live page would pass for a healthy fleet
                self._set_problem(f"receiving failed: {error!r}")
            self._stopping.wait(RETRY_SECONDS)

    def _connect(self, instance_number: int) -> MqttSession:
        """Return an open session, on MQTT 5 if possible. A broker without it may say so, hang up or stay silent."""
        if self._broker.speaks_5:
            with suppress(BrokerRefused):
                return self._open(MQTTProtocolVersion.MQTTv5, instance_number)
        session = self._open(MQTTProtocolVersion.MQTTv311, instance_number)
        if self._store.shared:
            log.warning("the broker has no MQTT 5, so every depot process receives every report")
        return session

    def _open(self, version: MQTTProtocolVersion, instance_number: int) -> MqttSession:
        session = MqttSession(self._broker, version, instance_number, self._store, self.receiver)
        try:
            session.open()
        except BaseException:
            session.close()
            raise
        return session

    def _had_session(self, instance_number: int) -> bool:
        """Return whether the broker should know this depot. A further process on a shared store may be a new one."""
        if self._subscribed_as == instance_number:
            return True
        with self._store.reading() as connection:
            reported = connection.scalar(select(vehicles.c.id).where(vehicles.c.reported).limit(1))
        return instance_number == 0 and reported is not None

    def _warn_of_session(self, session: MqttSession, is_lost: bool) -> None:
        if is_lost:
            log.warning(
                "the broker has lost the depot's session, and any alerts that it kept for it; each vehicle's next"
                " report makes up for them. Check the broker's persistence"
            )
        if session.kept_seconds < SESSION_SECONDS and session.kept_seconds != self._kept_seconds:
            log.warning(
                "the broker shortens the depot's session to %s: if the depot is down for longer, alerts are lost."
                " Raise the broker's limit",
                duration(session.kept_seconds / 3600),
            )
        self._kept_seconds = session.kept_seconds

    def _set_problem(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("%s; trying again", problem)
        elif not problem and self.tried.is_set():
            log.info("receiving from the broker again")
        self.problem = problem
        self.tried.set()
