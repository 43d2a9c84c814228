"""What the depot's broker writes for a backlog of reports, and what it loses when it is killed.

The baseline is a broker that saves at every change. It only drains the backlog: building it would take far longer.
"""

import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from support.certificates import authority
from support.commands import wait_for
from support.depot_site import DEPOT, Site
from wearwatch.depot.mqtt_session import MAX_IN_FLIGHT, SESSION_SECONDS

REPORTS, REPORT, REPORTS_PER_ALERT = 6000, b"r" * 4000, 100
KILL_DELAYS = 0, 0.5, 2  # seconds after the last alert
EVERY_CHANGE = "autosave_on_changes true\nautosave_interval 1\n"
MAX_SHARE_OF_BASELINE = 0.1


def written_megabytes(pid: int) -> float:
    """Return all that a process has written, to sockets too."""
    return int(Path(f"/proc/{pid}/io").read_text().split("wchar:")[1].split()[0]) / 1e6


def drain(site: Site) -> list[bytes]:
    """Return the backlog, taken in a lasting session as the depot takes it."""
    heard: list[bytes] = []
    client: Client = site.login(DEPOT).client("depot", MQTTProtocolVersion.MQTTv5)
    client.on_message = lambda _client, _data, message: heard.append(message.payload)
    properties = Properties(PacketTypes.CONNECT)
    properties.SessionExpiryInterval, properties.ReceiveMaximum = SESSION_SECONDS, MAX_IN_FLIGHT
    client.connect("127.0.0.1", site.port, clean_start=False, properties=properties)
    client.subscribe("wearwatch/#", 1)
    client.publish("wearwatch/bus-17/command", b"end", 1)
    while heard[-1:] != [b"end"]:
        client.loop()
    client.disconnect()
    return heard[:-1]


def queue(site: Site, reports: int) -> None:
    with site.connection(site.login("bus-17")) as bus:
        for number in range(1, reports + 1):
            bus.publish("wearwatch/bus-17/state", REPORT, False, 60)
            if number % REPORTS_PER_ALERT == 0:
                bus.publish("wearwatch/bus-17/alert", f"alert {number} of {reports}".encode(), False, 60)


def measure(site: Site) -> bool:
    """Print the figures, and return whether they are within their limits."""
    saved, backlog = site.folder / "mosquitto.db", site.folder / "backlog.db"
    with site.broker() as broker, site.saving_alerts(broker):
        drain(site)
        queue(site, REPORTS)
        wait_for(lambda: f"alert {REPORTS} of".encode() in site.saved())
        shutil.copy(saved, backlog)
        queued = written_megabytes(broker.pid)
        count = len(drain(site))
        drained = written_megabytes(broker.pid) - queued
    print(f"A backlog of {count:,} messages, {backlog.stat().st_size / 1e6:.0f} MB")
    print(f"  {queued:,.0f} MB written to queue it, and {drained:,.0f} MB to drain it", flush=True)

    for delay in KILL_DELAYS:
        shutil.copy(backlog, saved)
        with site.broker() as broker, site.saving_alerts(broker):
            queue(site, 10 * REPORTS_PER_ALERT)
            time.sleep(delay)
            queue(site, 20)
            broker.kill()
        with site.broker():
            heard = drain(site)
        lost_reports = REPORTS + 10 * REPORTS_PER_ALERT + 20 - heard.count(REPORT)
        lost_alerts = REPORTS // REPORTS_PER_ALERT + 10 - (len(heard) - heard.count(REPORT))
        print(f"  killed {delay} s after 10 more alerts: {lost_alerts} of them lost, and {lost_reports} reports")

    shutil.copy(backlog, saved)
    with site.broker(EVERY_CHANGE) as broker:
        drain(site)
        baseline = written_megabytes(broker.pid)
    print(f"  the baseline wrote {baseline:,.0f} MB to drain it")
    return lost_alerts == 0 and drained < MAX_SHARE_OF_BASELINE * baseline


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        sys.exit(not measure(Site(authority(Path(folder), "bus-17"), Path(folder))))
