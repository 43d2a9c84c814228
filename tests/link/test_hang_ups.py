"""A broker, or a poor network, that drops the connection whenever one leaf is sent."""

from contextlib import contextmanager

import pytest

from support.brokers import broker, needs_mosquitto, url
from support.link import Network, Vehicle, server
from wearwatch.link import vehicle_client

pytestmark = needs_mosquitto


class DroppingSocket:
    """A vehicle's connection, which reads as closed when `drops` is true of the bytes that came."""

    def __init__(self, connection, drops):
        self._connection, self._drops = connection, drops
        self.fileno, self.sendall = connection.fileno, connection.sendall

    def recv(self, size):
        data = self._connection.recv(size)
        return b"" if self._drops(data) else data


@contextmanager
def hanging_up(leaf, times):
    """Yields the URL of a broker that hangs up on a leaf so many times, and a list that counts them."""
    dropped = []

    def drops(data):
        if len(dropped) == times or f"wearwatch/bus-17/{leaf}".encode() not in data:
            return False
        dropped.append(data)
        return True

    with broker() as port, server(lambda peer: Network(port).carry(DroppingSocket(peer, drops))) as near_port:
        yield url(near_port), dropped


@pytest.fixture(autouse=True)
def quick_reconnection(monkeypatch):
    monkeypatch.setattr(vehicle_client, "MIN_RECONNECT_SECONDS", 0.2)
    monkeypatch.setattr(vehicle_client, "MAX_RECONNECT_SECONDS", 0.2)


@pytest.mark.parametrize(("leaf", "times", "held"), [("alert", 4, []), ("state", 2, []), ("state", 3, ["state"])])
def test_three_hang_ups_hold_a_leaf_unless_it_is_the_alerts(caplog, leaf, times, held):
    vehicle = Vehicle()
    vehicle.raise_alerts("first")
    with hanging_up(leaf, times) as (address, dropped), vehicle.linked(address):
        vehicle.work_until(lambda: not vehicle.waiting() or "hangs up" in caplog.text)
        assert (len(dropped), vehicle.waiting()) == (times, held)
        vehicle.raise_alerts("second")
        vehicle.work_until(lambda: vehicle.waiting() == held)
