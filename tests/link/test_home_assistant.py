"""Discovery for Home Assistant, from a replay through a broker."""

import json
import re

import jinja2
import pytest

from support.brokers import broker, needs_mosquitto, subscriber, url
from support.candump import running, write
from support.commands import run, wait_for
from wearwatch.link import home_assistant

pytestmark = needs_mosquitto

CAR = '[vehicle]\nid = "car-1"\n[mqtt]\nhome_assistant = true\n[parts.pump]\nrate = 60\n'
TOPIC = "homeassistant/device/wearwatch/car-1/config"


@pytest.fixture
def replay(tmp_path):
    def replay(profile, port):
        log, path = write(tmp_path / "trip.log", running(30)), write(tmp_path / "car.toml", profile)
        done = run("replay", log, "--profile", path, "--mqtt", url(port))
        assert done.exit_code == 0, done.output
        return done.stderr

    return replay


def hearing_discovery(port):
    def prepare(client):
        client.on_connect = lambda *_: client.subscribe("#", 1)

    return subscriber(port, prepare)


def shown(config, report, key="value_template"):
    """Return what each entity shows, by its name."""
    entities = [entity for entity in config["components"].values() if key in entity]
    return {entity["name"]: jinja2.Template(entity[key]).render(value_json=report) for entity in entities}


def test_the_device_shows_each_part_and_is_retained(replay):
    with broker() as port:
        replay(CAR + "[parts.oil]\ninterval = { hours = 100, months = 12 }\n", port)
        with hearing_discovery(port) as late:
            wait_for(lambda: late.heard("config") and late.heard("state"))
    [config], [report] = late.heard("config"), late.heard("state")
    states = shown(config, report)
    assert (states["Pump level"], states["Fault"], states["Fault codes"]) == ("ok", "OFF", "no codes")
    doubted = report | {"faults": [{"code": "SPN 1 FMI 3", "source": 0, "doubt": "Old."}]}
    assert shown(config, doubted)["Fault codes"] == "SPN 1 FMI 3 (some in doubt)"
    assert float(states["Pump used"]) == pytest.approx(50, abs=2)
    assert float(states["Oil time left"]) == pytest.approx(100, abs=0.1)
    assert (states["Oil due"], states["Odometer"]) == (report["parts"]["oil"]["due_date"], "None")
    assert json.loads(shown(config, report, "json_attributes_template")["Pump level"])["basis"] == "usage"
    assert config["components"]["fault"]["availability_topic"] == "wearwatch/car-1/status"
    assert "home_assistant" not in late.texts("setup")[0]


def test_it_is_off_by_default(replay):
    with broker() as port, hearing_discovery(port) as listener:
        replay(CAR.replace("home_assistant = true", ""), port)
        wait_for(lambda: listener.heard("state"))
    assert not listener.heard("config")


def test_entities_come_and_go_with_the_parts(replay):
    with broker() as port, hearing_discovery(port) as listener:
        for profile in CAR, CAR, CAR.replace("pump", "belt"):
            replay(profile, port)
        wait_for(lambda: len(listener.heard("state")) == 3)
    first, removing, last = (config["components"] for config in listener.heard("config"))
    assert "part_pump_level" in first and "part_belt_level" not in first
    assert removing["part_pump_level"] == {"platform": "sensor"}
    assert "part_belt_level" in last and not any("pump" in key for key in last)


def test_a_denied_discovery_is_named_and_holds_up_no_report(replay, tmp_path):
    acl = write(tmp_path / "acl", "topic readwrite wearwatch/#\n")
    with broker(settings=f"allow_anonymous true\nacl_file {acl}") as port, subscriber(port) as listener:
        warnings = replay(CAR, port)
        wait_for(lambda: listener.heard("state"))
    assert f"refuses {TOPIC} (Not authorized)" in warnings and "not all was delivered" not in warnings


@pytest.mark.parametrize("retained", [None, b"", b"\xff", b"[]", b'{"components": {"a": 1}}'])
def test_any_names_and_any_retained_message_give_sound_entities(retained):
    names = ["a b", "a_b", "a.b", "items", "l'huile \\ \"}} {% ü 🛞"]
    report = {"parts": {name: {"level": "watch", "consumed": 0.75} for name in names}, "faults": [], "time": None}
    [payload] = home_assistant.updates("Škoda 1.9", json.dumps(report).encode(), retained)
    config = json.loads(payload)
    assert re.fullmatch(r"homeassistant/device/wearwatch/[\w-]+/config", home_assistant.config_topic("Škoda 1.9"), re.A)
    assert all(re.fullmatch(r"[\w-]+", key, re.A) for key in config["components"])
    for key, value in ("level", "watch"), ("used", "75.0"), ("hours", "None"):
        entities = [each for name, each in config["components"].items() if re.fullmatch(f"part_.*_{key}", name)]
        templates = [jinja2.Template(entity["value_template"]) for entity in entities]
        assert [template.render(value_json=report) for template in templates] == [value] * len(names)
        assert {template.render(value_json={"parts": {}}) for template in templates} == {"None"}


@pytest.mark.parametrize(("level", "state"), [("ok", "None"), ("service", "service")])
def test_a_part_in_doubt_is_not_shown_as_ok(level, state):
    report = {"parts": {"pump": {"level": level, "doubt": "No reading for 9 h."}}, "faults": [], "time": None}
    [payload] = home_assistant.updates("car-1", json.dumps(report).encode(), None)
    assert shown(json.loads(payload), report)["Pump level"] == state
