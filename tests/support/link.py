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
    def __init__(self, profile=PROFILE, state=None):
        super().__init__(profile, state)

    def raise_alerts(self, *messages):
        for message in messages:
            self.keeper.post(Alert(kind="part", subject="pump", level="watch", message=str(message)))
        self.keeper.save()

    def waiting(self):
        """The kind of each message in the outbox."""
        return [leaf for (leaf,) in self.state.db.execute("SELECT leaf FROM outbox ORDER BY sequence")]

    @contextmanager
    def linked(self, url, commands=False, **settings):
        broker = Broker.from_settings(Mqtt(url=url, **settings))
        with VehicleClient(broker, self.profile.vehicle.id, present=True, commands=commands) as courier:
            self.post = OutboxRelay(self.state, courier)
            yield courier

    def work_until(self, condition):
        """Does what the agent's loop does for the link."""

        def step():
            self.post.exchange()
            return condition()

        wait_for(step)

    def deliver(self):
        self.work_until(lambda: not self.waiting())


def messages(listener, count):
    """The words of each alert, once there are so many."""
    wait_for(lambda: len(listener.alerts()) >= count)
    return [alert["message"] for alert in listener.alerts()]


@contextmanager
def server(handle):
    """Calls `handle` with each connection, in a thread. Yields the port."""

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
    """Carries bytes to the broker and back, until `lose` makes the present connections drop them in silence."""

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
