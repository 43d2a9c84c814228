"""Vehicles' messages, and a depot with no broker to give them to."""

import html
import json
import math
import re
import time
from urllib.request import ProxyHandler, build_opener

from wearwatch.depot.message_validation import read
from wearwatch.depot.mqtt_thread import MqttThread
from wearwatch.depot.store import commands, vehicles
from wearwatch.depot.store.ingestion import ingest
from wearwatch.depot.web.app import create_app
from wearwatch.formatting import timestamp
from wearwatch.link.broker import Broker

DAY = 86_400
RATES = {"average": 0.001, "critical": 0.003}
ROAD = {"road": {"default": "average", "when": {"critical": "road_roughness > 1"}}}


def message(leaf, vehicle, sequence, stream="a", **fields):
    """A topic and a payload."""
    head = {"format": 1, "vehicle": vehicle, "stream": stream, "sequence": sequence, "time": timestamp(time.time())}
    return f"wearwatch/{vehicle}/{leaf}", json.dumps(head | fields).encode()


def status(vehicle, word):
    return f"wearwatch/{vehicle}/status", word.encode()


def part(consumed, life=1000, **fields):
    """The report of a part with a constant rate, under the default rules."""
    thresholds = {"overdue": 1, "service": 0.9, "watch": 0.7}
    level = next((level for level, threshold in thresholds.items() if consumed >= threshold), "ok")
    usage = {"hours": consumed * life, "km": 0.0, "remaining_hours": max(1 - consumed, 0) * life}
    return {"level": level, "consumed": consumed, "basis": "usage", "age_known": True, **usage, **fields}


def report(vehicle, sequence, consumed=0.1, **fields):
    return message("state", vehicle, sequence, **{"parts": {"pump": part(consumed)}, **fields})


def alert(vehicle, sequence, level, stream="a", **fields):
    about = {"id": f"{stream}-{sequence}", "kind": "part", "subject": "pump", "message": f"alert {sequence}"}
    return message("alert", vehicle, sequence, stream, level=level, **about | fields)


def setup(vehicle, profile=None, takes_commands=True, sequence=0):
    profile = profile or {"parts": {"pump": {"life_hours": 1000}}}
    return message("setup", vehicle, sequence, commands=takes_commands, profile=profile)


def life(vehicle, sequence, hours, failed=True, regimes=None, **fields):
    exposure = [{"regimes": regimes or {}, "hours": hours, "km": 0}]
    about = {"id": f"service-{sequence}", "part": "pump", "age_known": True, "exposure": exposure}
    return message("life", vehicle, sequence, failed=failed, **about | fields)


def reply(vehicle, command, applied=True, text="done"):
    return message("reply", vehicle, 0, id=command["id"], applied=applied, message=text)


def profile_of(**pump):
    return {"regimes": ROAD, "parts": {"pump": pump}}


def drive(vehicle, hours, random, true_rates, shape=1.0, repair=1.0):
    """A vehicle's messages after this long. Its parts are changed at 1.5 true mean lives if they last that long."""
    rough = random.uniform()
    shares = {"average": 1 - rough, "critical": rough}
    pace = sum(share * true_rates[regime] for regime, share in shares.items())
    messages, restoration = [], 1.0
    while True:
        lasts = restoration * random.weibull(shape) / math.gamma(1 + 1 / shape) / pace
        run = min(lasts, 1.5 / pace, hours)
        by_road = {regime: share * run for regime, share in shares.items()}
        if run == hours:
            running = part(0.1, hours=run, hours_by_regime={"road": by_road}, restoration=restoration)
            return [*messages, report(vehicle, len(messages) + 1, parts={"pump": running})]
        exposure = [{"regimes": {"road": regime}, "hours": amount, "km": 0} for regime, amount in by_road.items()]
        failed = bool(run == lasts)
        messages.append(life(vehicle, len(messages) + 1, 0, failed, exposure=exposure, restoration=restoration))
        hours, restoration = hours - run, random.choice([1.0, repair])


def fetch(url, seconds=60):
    with build_opener(ProxyHandler({})).open(url, timeout=seconds) as response:
        return response.read().decode()


def words(page):
    """A page's text, as a reader sees it."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def hidden_fields(page, action):
    """Of the first form whose address has `action` in it, with that address."""
    address, form = re.search(rf'action="([^"]*{action}[^"]*)"(.*?)</form>', page, re.DOTALL).groups()
    fields = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form)
    return html.unescape(address), {name: html.unescape(value) for name, value in fields}


class Depot:
    def __init__(self, store, token=None, url_prefix="", miles=False):
        self.store = store
        self.mqtt_thread = MqttThread(Broker("127.0.0.1", 1), store)  # never started
        self.mqtt_thread.problem = None
        self.client = create_app(store, self.mqtt_thread, token, url_prefix, miles).test_client()

    def hear(self, *messages, ago=0, retained=False):
        return ingest(self.store, [read(*message, retained) for message in messages], time.time() - ago)

    def vehicle(self, id):
        with self.store.reading() as connection:
            return vehicles.one(connection, id)

    def get(self, path, **query):
        response = self.client.get(path, query_string=query or None)
        assert response.status_code == 200, words(response.text)
        return response.text

    def text(self, path, **query):
        return words(self.get(path, **query))

    def listed(self, name, **query):
        return json.loads(self.get(f"/api/{name}", **query))[name]

    def fit_addresses(self):
        return [html.unescape(found) for found in re.findall(r'href="(/learning/part[^"]*)"', self.get("/learning"))]

    def submit(self, page, action, **answers):
        address, fields = hidden_fields(page, action)
        return self.client.post(address, data=fields | answers)

    def sent(self, later=0):
        """The commands that would be published now."""
        return [(vehicle, json.loads(text)) for vehicle, text in commands.take_due(self.store, time.time() + later)]
