"""The broker as the installer sets it up at a depot."""

import subprocess
import sys
from contextlib import closing, contextmanager

from paho.mqtt.enums import MQTTProtocolVersion

from support.brokers import mosquitto_with, subscriber
from support.certificates import DEPLOY, files_in
from support.commands import wait_for
from wearwatch.link.broker import Broker
from wearwatch.link.connection import Connection
from wearwatch.link.embedded import free_port
from wearwatch.profile.schema import Mqtt

DEPOT = "etc/wearwatch-depot"


class Site:
    """Only the paths and the address differ from a real depot's."""

    def __init__(self, fleet, folder):
        self.fleet, self.folder, self.port = fleet, folder, free_port()
        self.url = f"mqtts://127.0.0.1:{self.port}"

    def broker(self, settings=""):
        config = (DEPLOY / "depot/mosquitto.conf").read_text()
        config = config.replace("/etc/mosquitto/conf.d/wearwatch.acl", str(DEPLOY / "depot/mosquitto.acl"))
        config = config.replace(" /etc/mosquitto/", f" {self.fleet}/etc/mosquitto/")
        assert config.count("listener") == config.count("listener 8883\n") == 1
        config = config.replace("listener 8883", f"listener {self.port} 127.0.0.1")
        return mosquitto_with(f"persistence_location {self.folder}/\n{config}{settings}", self.port)

    @contextmanager
    def saving_alerts(self, broker):
        """Run what `wearwatch-save-alerts.service` runs, from its first save on."""
        (pid_file := self.folder / "pid").write_text(f"{broker.pid}\n")
        before = self.last_save()
        command = sys.executable, DEPLOY / "depot/save_alerts.py", self.url, self.fleet / DEPOT, pid_file
        with subprocess.Popen(command) as process:
            try:
                wait_for(lambda: self.last_save() != before)
                yield
            finally:
                process.kill()

    def saved(self):
        return (self.folder / "mosquitto.db").read_bytes()

    def last_save(self):
        return [path.stat().st_mtime_ns for path in self.folder.glob("mosquitto.db")]

    def login(self, who):
        return Broker.from_settings(Mqtt(url=self.url, **files_in(self.fleet / who)))

    def listener(self, who):
        return subscriber(self.port, lambda client: client.tls_set_context(self.login(who).tls))

    @contextmanager
    def connection(self, login):
        with closing(Connection(login, "", MQTTProtocolVersion.MQTTv5)) as connection:
            connection.open(30)
            yield connection
