"""A vehicle's outbox joined to a broker, and a network between them that can fail."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

from support.commands import wait_for
from support.rig import Rig
from wearwatch.link.broker import Broker
from wearwatch.link.vehicle_client import VehicleClient
from wearwatch.messages import Alert
from wearwatch.profile.schema import Mqtt
from wearwatch.runtime.outbox_relay import OutboxRelay

PROFILE = '[vehicle]\nid = "bus-17"\n[parts.pump]\nrate = 1\n'


class Vehicle(Rig):
    """A rig whose outbox can be linked to a broker."""

    def __init__(self, profile=PROFILE, state=None):
        super().__init__(profile, state)

    def raise_alerts(self, *messages):
        for message in messages:
            self.persistent.enqueue(Alert(kind="part", subject="pump", level="watch", message=str(message)))
        self.persistent.save()

    def waiting(self):
        """Return the kind of each message in the outbox."""
        return [leaf for (leaf,) in self.state.db.execute("SELECT leaf FROM outbox ORDER BY sequence")]

    @contextmanager
    def linked(self, url, commands=False, **settings):
        broker = Broker.from_settings(Mqtt(url=url, **settings))
        with VehicleClient(broker, self.profile.vehicle.id, live=True, commands=commands) as client:
            self.relay = OutboxRelay(self.state, client)
            yield client

    def work_until(self, condition):
        """Do what the agent's loop does for the link, until `condition` holds."""

        def step():
            self.relay.exchange()
            return condition()

        wait_for(step)

    def deliver(self):
        self.work_until(lambda: not self.waiting())


def messages(listener, count):
    """Wait for `count` alerts, and return the text of each."""
    wait_for(lambda: len(listener.alerts()) >= count)
    return [alert["message"] for alert in listener.alerts()]


@contextmanager
def server(handle):
    """Run a TCP server that calls `handle` with each connection, in a thread. Yield its port."""

    def serve(connection, *_):
        with suppress(OSError):
            handle(connection)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), serve) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield listener.server_address[1]
        finally:
            listener.shutdown()


class Network:
    """Carries bytes to the broker and back, until `lose` makes the open connections drop them in silence."""

    def __init__(self, broker_port):
        self._broker_port, self._losing = broker_port, []
        self.lost = b""

    def lose(self, *directions):
        for losing in self._losing:
            losing.update(directions)

    def carry(self, vehicle):
        self._losing.append(losing := set())
        with socket.create_connection(("127.0.0.1", self._broker_port)) as broker:
            ends = {vehicle: ("out", broker), broker: ("back", vehicle)}
            while ends:
                for end in select.select(list(ends), [], [])[0]:
                    direction, other = ends[end]
                    data = end.recv(65536)
                    if direction in losing:
                        self.lost += data
                        if not data:
                            del ends[end]  # even the hanging up is lost
                    elif data:
                        other.sendall(data)
                    else:
                        return
