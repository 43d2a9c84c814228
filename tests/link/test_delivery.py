"""What a subscriber sees of a vehicle on a sound network."""

import json
import subprocess

from support.brokers import broker, needs_mosquitto, subscriber, url
from support.candump import running, write
from support.commands import result, started, wait_for
from support.link import PROFILE, Vehicle, messages
from wearwatch.store import outbox


def test_alerts_arrive_in_the_order_raised_and_ahead_of_the_report():
    vehicle, count = Vehicle(), 2 * outbox.BATCH_SIZE + 5
    vehicle.raise_alerts(*range(count))
    with broker() as port, subscriber(port) as listener, vehicle.linked(url(port)):
        vehicle.deliver()
        assert messages(listener, count) == [str(number) for number in range(count)]
        wait_for(lambda: listener.heard("state"))
    leaves = [message.topic.removeprefix("wearwatch/bus-17/") for message in listener.messages]
    assert leaves[: 1 + outbox.BATCH_SIZE] == ["status"] + ["alert"] * outbox.BATCH_SIZE
    sequences = [alert["sequence"] for alert in listener.heard("alert")]
    assert sequences == sorted(set(sequences))
    assert {message.qos for message in listener.messages} == {1}


def test_a_late_subscriber_gets_the_newest_report_and_no_alert(tmp_path):
    profile, log = write(tmp_path / "bus.toml", PROFILE), write(tmp_path / "trip.log", running(2600))
    with broker() as port:
        report = result("replay", log, "--profile", profile, "--mqtt", url(port))
        with subscriber(port) as late:
            wait_for(lambda: late.heard("state") and late.heard("setup"))
    assert [alert["level"] for alert in report["alerts"]] == ["watch"]
    assert sorted(message.topic for message in late.messages) == ["wearwatch/bus-17/setup", "wearwatch/bus-17/state"]
    [retained] = late.heard("state")
    assert (retained["sequence"], retained["parts"]["pump"]["level"]) == (report["sequence"], "watch")


def test_a_vehicle_that_stops_says_so():
    with broker() as port:
        with subscriber(port) as listener:
            with Vehicle().linked(url(port)):
                wait_for(lambda: listener.texts("status") == ["online"])
            wait_for(lambda: listener.texts("status")[-1] == "offline")
        with subscriber(port) as late:
            assert wait_for(lambda: late.texts("status")) == ["offline"]


def test_the_broker_says_so_for_a_vehicle_that_loses_power(tmp_path):
    profile = write(tmp_path / "bus.toml", PROFILE + '[buses.main]\ninterface = "virtual"\n')
    with broker() as port, subscriber(port) as listener:
        with started("run", "--profile", profile, "--mqtt", url(port), stderr=subprocess.DEVNULL):
            wait_for(lambda: listener.heard("state"))
            assert listener.texts("status") == ["online"]
        wait_for(lambda: listener.texts("status")[-1] == "offline")
        with subscriber(port) as late:
            assert wait_for(lambda: late.texts("status")) == ["offline"]


def test_alerts_that_waited_go_out_under_the_vehicles_new_id():
    vehicle = Vehicle(PROFILE.replace('id = "bus-17"', ""))
    vehicle.raise_alerts("raised before it had a name")
    vehicle.restart(PROFILE)
    with broker() as port, subscriber(port) as listener, vehicle.linked(url(port)):
        vehicle.deliver()
        assert wait_for(listener.alerts)[0]["vehicle"] == "bus-17"


@needs_mosquitto
def test_commands_are_heard_only_where_they_are_turned_on():
    other = Vehicle(PROFILE.replace("bus-17", "bus-18"))
    with (
        broker() as port,
        subscriber(port) as depot,
        Vehicle().linked(url(port), commands=True) as hearing,
        other.linked(url(port)) as deaf,
    ):
        wait_for(lambda: hearing.connections and deaf.connections)
        depot.publish("wearwatch/bus-18/command", "{}", 1)
        depot.publish("wearwatch/bus-17/command", json.dumps("too long" * 140_000), 1)
        depot.publish("wearwatch/bus-17/command", '{"id": "1"}', 1)
        assert hearing.commands.get(timeout=30) == b'{"id": "1"}'
        other.raise_alerts("once this is accepted, a command sent before it would have come")
        other.deliver()
        assert deaf.commands.empty()
