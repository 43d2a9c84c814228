"""Who is let in, what may change things, and text staying text."""

import csv
import html
import io
import re
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.commands import refusal
from support.depots import Depot, alert, hidden_fields, life, part, report, setup
from wearwatch.cli import depot as depot_command
from wearwatch.link.embedded import free_port

TOKEN = "correct horse battery"
MARKUP = "\"'><img src=x onerror=alert(1)>{{7*7}}\\"


@pytest.mark.parametrize(
    ("host", "code"),
    [("localhost:8080", 200), ("127.0.0.1", 200), ("[::1]:80", 200), ("evil.test", 403), ("127.0.0.1.evil.test", 403)],
)
def test_without_a_token_only_loopback_names_are_answered(depot, host, code):
    for path in "/", "/api/vehicles", "/metrics":
        assert depot.client.get(path, headers={"Host": host}).status_code == code


def test_a_token_guards_everything_but_signing_in(depot):
    depot.hear(report("secret-bus", 1))
    guarded = Depot(depot.store, TOKEN)
    client = guarded.client
    for rule in client.application.url_map.iter_rules():
        if rule.endpoint != "static":
            for headers in {}, {"Authorization": "Bearer wröng"}:
                response = client.open(rule.rule, method="POST" if "POST" in rule.methods else "GET", headers=headers)
                assert response.status_code == 401, rule
                assert "secret-bus" not in response.text
    headers = {"Authorization": f"Bearer {TOKEN}", "Host": "depot.test"}
    assert "secret-bus" in client.get("/api/vehicles", headers=headers).text
    assert client.post("/sign-in", data={"token": TOKEN}).status_code == 303
    assert "secret-bus" in guarded.get("/")

    cookie = client.get_cookie(f"wearwatch-{depot.store.name}")
    assert cookie.http_only
    for token, code in (TOKEN, 200), (TOKEN + " staple", 401):
        restarted = Depot(depot.store, token).client
        restarted.set_cookie(cookie.key, cookie.value)
        assert restarted.get("/").status_code == code


def test_a_change_needs_a_post_from_our_own_page(depot):
    depot.hear(report("bus", 1))
    address, fields = hidden_fields(depot.get("/vehicle", id="bus"), "service")
    fields |= {"part": "pump", "reason": "failed"}
    assert depot.client.get(address, data=fields).status_code == 405
    for origin in "cross-site", "same-site":
        assert depot.client.post(address, data=fields, headers={"Sec-Fetch-Site": origin}).status_code == 403
    for rule in depot.client.application.url_map.iter_rules():
        if "POST" in rule.methods and rule.endpoint != "session.sign_in":
            assert depot.client.post(f"{rule.rule}?id=bus", data=fields | {"key": "guessed"}).status_code == 403
    assert depot.sent() == []
    assert depot.client.post(address, data=fields, headers={"Sec-Fetch-Site": "same-origin"}).status_code == 303


def test_text_from_vehicles_stays_text_in_pages_and_metrics(either):
    regimes = {"regime": {MARKUP: MARKUP}, "faults": [{"code": MARKUP, "source": 0}]}
    parts = {MARKUP: part(0.95, hours_by_regime={MARKUP: {MARKUP: 1}}), "x": {"level": "unknown", "reason": MARKUP}}
    either.hear(setup(MARKUP, {"parts": {MARKUP: {"rate": 1}}}), life(MARKUP, 1, 5, part=MARKUP, id=MARKUP))
    for k in 2, 3:
        either.hear(report(MARKUP, k, parts=parts, systems={MARKUP: {"level": "watch"}}, **regimes), ago=100 / k)
    either.hear(alert(MARKUP, 4, "overdue", subject=MARKUP, message=MARKUP + "\0"))

    vehicle_page = html.unescape(re.search(r'href="(/vehicle[^"]*)"', either.get("/"))[1])
    assert either.submit(either.get(vehicle_page), "aside", days=1, note=MARKUP).status_code == 303
    for path in "/", vehicle_page, "/workshop", "/learning", *either.fit_addresses():
        page = either.get(path)
        assert "<img" not in page
        assert MARKUP in html.unescape(page)
    assert "<img" not in either.get("/", q=MARKUP)

    samples = {s.name: s for family in text_string_to_metric_families(either.get("/metrics")) for s in family.samples}
    assert samples["wearwatch_part_consumed"][1:3] == ({"vehicle": MARKUP, "part": MARKUP}, 0.95)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", 'a;"=1'])
def test_a_spreadsheet_finds_no_formula_in_the_csv(depot, name):
    depot.hear(report("@bus", 1, parts={name: part(1.0)}))
    for table in "due", "spares":
        text = depot.get(f"/workshop/{table}.csv")
        [row] = csv.DictReader(io.StringIO(text.removeprefix("\ufeff")))
        assert row["part"].replace("'", "") == name
        for delimiter in ",;":
            cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
            assert not any(cell.strip(' "').startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize(
    "path", ["/?page=0", "/?show=odd", "/vehicle?id=%00", "/workshop?weeks=1e9", "/api/alerts?after=" + "9" * 5000]
)
def test_a_bad_query_is_refused(depot, path):
    assert depot.client.get(path).status_code == 400


@pytest.fixture
def refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(depot_command.TOKEN_VARIABLE, raising=False)
    usual = "--mqtt", f"mqtt://127.0.0.1:{free_port()}", "--store", "fleet.db", "--listen", "127.0.0.1:0"
    return lambda *arguments: refusal("depot", *usual, *arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--listen", "0.0.0.0:8080"], "needs a token"),
        (["--listen", "8080"], "HOST:PORT"),
        (["--listen", "127.0.0.1:99999"], "HOST:PORT"),
        (["--token-file", "absent.txt"], "absent.txt"),
        (["--store", "absent/fleet.db"], "absent/fleet.db"),
        (["--store", "mysql://127.0.0.1/fleet"], "postgresql://"),
        (["--store", ""], "give a file"),
        (["--notify-file", "absent.txt"], "absent.txt"),
        (["--morning-list", "6 am"], "06:30"),
        (["--mqtt", "127.0.0.1"], "mqtt://"),
    ],
)
def test_bad_options_are_named(refused, arguments, words):
    assert words in refused(*arguments)


def test_an_empty_token_file_does_not_open_the_door(refused, tmp_path):
    (tmp_path / "token").write_text("\n")
    assert "at least 16" in refused("--token-file", "token")


def test_a_port_in_use_is_named(refused):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in refused("--listen", f"127.0.0.1:{taken.getsockname()[1]}")


def test_a_database_that_is_away_is_named_without_its_password(refused):
    message = refused("--store", f"postgresql://depot:hunter2@127.0.0.1:{free_port()}/fleet?password=hunter2")
    assert "127.0.0.1" in message
    assert "hunter2" not in message


def test_a_missing_extra_is_named(refused, monkeypatch):
    monkeypatch.setattr(depot_command, "find_spec", lambda name: name != "flask")
    assert "wearwatch[depot]" in refused()
