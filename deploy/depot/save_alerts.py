"""Has Mosquitto save its file after each message that a vehicle sends only once: an alert, a life or a reply.

A save rewrites all that the broker holds. Mosquitto can save at every change or by the clock, but not by topic.
"""

import os
import signal
import sys
import time
from pathlib import Path

from paho.mqtt.enums import MQTTProtocolVersion

from wearwatch.errors import InputError
from wearwatch.link.broker import Broker
from wearwatch.link.connection import Connection, LinkError
from wearwatch.link.topics import topic
from wearwatch.profile.schema import Mqtt

LEAVES = "alert", "life", "reply"
MIN_SECONDS_BETWEEN_SAVES = 1.0  # so that a burst of alerts shares its saves
ANSWER_SECONDS = 30


def keep_saved(connection: Connection, broker_pid: int) -> None:
    """Ask for saves until the connection is lost, which raises LinkError."""
    is_unsaved, next_save = True, 0.0  # an alert may have come before the subscriptions

    def note(_payload: bytes) -> None:
        nonlocal is_unsaved
        is_unsaved = True

    for leaf in LEAVES:
        connection.subscribe(topic("+", leaf), note, ANSWER_SECONDS)
    while True:
        if is_unsaved and time.monotonic() >= next_save:
            os.kill(broker_pid, signal.SIGUSR1)
            is_unsaved, next_save = False, time.monotonic() + MIN_SECONDS_BETWEEN_SAVES
        connection.listen()


def main(url: str, certificates: str, pid_file: str) -> None:
    settings = Mqtt(
        url=url,
        ca_file=f"{certificates}/ca.pem",
        certificate_file=f"{certificates}/certificate.pem",
        key_file=f"{certificates}/key.pem",
    )
    connection = Connection(Broker.from_settings(settings), "", MQTTProtocolVersion.MQTTv5)
    connection.open(ANSWER_SECONDS)
    keep_saved(connection, int(Path(pid_file).read_text()))


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (InputError, LinkError, OSError) as error:
        sys.exit(f"error: cannot have the broker save its alerts: {error}")
