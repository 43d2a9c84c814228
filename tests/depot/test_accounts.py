"""Accounts: signing in and out, what each role may do, and the record of who did what."""

import copy
import json
import time

import pytest
from argon2 import PasswordHasher

from support.commands import refusal, result, run
from support.depots import DAY, Depot, alert, hidden_fields, report, setup, words
from wearwatch.depot import accounts as rules
from wearwatch.depot.store import accounts
from wearwatch.depot.web import guessing

PASSWORD, TOKEN = "correct horse battery", "a token of some length"
PEOPLE = {"Ada": "administrator", "Mel": "mechanic", "Vic": "viewer"}
OWN_CHANGES = {"session.sign_in", "session.sign_out", "accounts.change_own_password"}
MECHANICS_BLUEPRINTS = {"forms", "api"}


@pytest.fixture(autouse=True)
def cheap_hash(monkeypatch):
    monkeypatch.setattr(rules, "HASHER", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))


def add_people(depot):
    with depot.store.writing() as connection:
        for name, role in PEOPLE.items():
            accounts.add(connection, rules.Account(name, role, rules.hash_password(PASSWORD)))
    depot.hear(setup("bus"), report("bus", 1, 0.95), alert("bus", 2, "service"))
    return depot


@pytest.fixture
def staffed(depot):
    return add_people(depot)


def sign_in(depot, name, password=PASSWORD, address="127.0.0.1", **fields):
    data = {"name": name, "password": password, **fields}
    return depot.client.post("/sign-in", data=data, environ_base={"REMOTE_ADDR": address})


def browser_of(depot, name):
    """Another browser at the same depot, signed in."""
    browser = copy.copy(depot)
    browser.client = depot.client.application.test_client()
    assert sign_in(browser, name).status_code == 303
    return browser


def test_each_role_is_refused_every_change_above_it(staffed):
    for name in "Vic", "Mel":
        browser = browser_of(staffed, name)
        key = hidden_fields(browser.get("/"), "sign-out")[1]
        for rule in browser.client.application.url_map.iter_rules():
            allowed = name == "Mel" and rule.endpoint.partition(".")[0] in MECHANICS_BLUEPRINTS
            for method in rule.methods - {"GET", "HEAD", "OPTIONS"} if rule.endpoint not in OWN_CHANGES else ():
                answer = browser.client.open(f"{rule.rule}?id=bus", method=method, data=key)
                assert ("needs the role" in answer.text) != allowed, (name, rule)
                assert allowed or answer.status_code == 403
        assert browser.client.get("/accounts").status_code == 403
    assert staffed.sent() == []


def test_a_viewer_is_shown_no_form_but_their_own(staffed):
    staffed.hear(report("bus", 1, stream="new card"))
    browser = browser_of(staffed, "Vic")
    for rule in browser.client.application.url_map.iter_rules():
        if "GET" in rule.methods and rule.endpoint not in ("static", "accounts.settings_page"):
            page = browser.client.get(rule.rule, query_string={"id": "bus"}).text
            assert page.count('method="post"') == page.count("/sign-out"), rule
    assert "/vehicle/service" in browser_of(staffed, "Mel").get("/vehicle", id="bus")


def test_accounts_guard_every_route_and_the_token_still_opens_them(staffed):
    client = Depot(staffed.store, TOKEN).client
    for rule in client.application.url_map.iter_rules():
        if rule.endpoint != "static":
            method = "POST" if "POST" in rule.methods else "GET"
            assert staffed.client.open(rule.rule, method=method).status_code == 401, rule
    assert "bus" in client.get("/api/vehicles", headers={"Authorization": f"Bearer {TOKEN}"}).text
    assert client.post("/sign-in", data={"token": TOKEN}).status_code == 303
    assert client.get("/accounts").status_code == 200
    assert staffed.client.post("/sign-in", data={"token": ""}).status_code == 401


@pytest.mark.parametrize("token", [None, TOKEN])
def test_a_script_without_an_account_needs_no_cookies(depot, token):
    depot.hear(report("bus", 1))
    client = Depot(depot.store, token).client.application.test_client(use_cookies=False)
    headers = {"Authorization": f"Bearer {token}"}
    address, fields = hidden_fields(client.get("/vehicle?id=bus", headers=headers).text, "service")
    assert client.post(address, data=fields | {"part": "pump", "reason": "failed"}, headers=headers).status_code == 303


def test_one_persons_form_key_is_no_use_to_another(staffed):
    address, fields = hidden_fields(browser_of(staffed, "Mel").get("/vehicle", id="bus"), "service")
    answer = browser_of(staffed, "Ada").client.post(address, data=fields | {"part": "pump", "reason": "failed"})
    assert answer.status_code == 403


def test_signing_in_returns_to_the_page_that_was_asked_for(staffed):
    page = staffed.client.get("/vehicle?id=b%C3%BCs+1&part=pump").text
    wrong = staffed.submit(page, "sign-in", name="Mel", password="wrong")
    assert "do not match" in wrong.text
    answer = staffed.submit(wrong.text, "sign-in", name=" mel ", password=PASSWORD)
    assert answer.location == "/vehicle?id=b%C3%BCs+1&part=pump"


def test_a_change_while_signed_out_returns_to_its_page(staffed):
    page = staffed.client.post("/vehicle/service?id=bus", headers={"Referer": "http://localhost/vehicle?id=bus"}).text
    assert "that change was not made" in page
    assert staffed.submit(page, "sign-in", name="Mel", password=PASSWORD).location == "/vehicle?id=bus"


def test_signing_in_never_leads_to_another_site(staffed):
    for address in "//evil.test", "https://evil.test", "/\\evil.test", "/\t/evil.test", "/a\r\nb: c", "":
        assert sign_in(staffed, "Mel", next=address).location == "/"


def test_signing_out_ends_the_session_even_for_a_copy_of_its_cookie(either):
    browser = browser_of(add_people(either), "Mel")
    cookie = browser.client.get_cookie(f"wearwatch-{either.store.name}")
    either.client.set_cookie(cookie.key, cookie.value)
    assert "Mel" in either.text("/")
    assert browser.submit(browser.get("/"), "sign-out").status_code == 303
    assert [one.client.get("/").status_code for one in (browser, either)] == [401, 401]


def test_a_session_ends_after_a_month_unused(staffed, monkeypatch):
    browser, now = browser_of(staffed, "Vic"), time.time()
    for days, code in (20, 200), (40, 200), (72, 401):
        monkeypatch.setattr(time, "time", lambda days=days: now + days * DAY)
        assert browser.client.get("/").status_code == code


def test_guessing_is_stopped_without_locking_the_owner_out(staffed, monkeypatch):
    for name in "Mel", "nobody":
        codes = [sign_in(staffed, name, "guess", "192.0.2.1").status_code for _ in range(6)]
        assert codes == [401] * 5 + [429]
    right = sign_in(staffed, "MEL", address="192.0.2.1")
    assert (right.status_code, "15 minutes" in right.text) == (429, True)
    assert sign_in(staffed, "Mel", address="192.0.2.2").status_code == 303
    later = time.time() + 901
    monkeypatch.setattr(time, "time", lambda: later)
    assert sign_in(staffed, "Mel", address="192.0.2.1").status_code == 303


def test_guessing_from_many_addresses_or_at_many_names_is_stopped():
    limits = guessing.GuessLimits()
    for n in range(guessing.MAX_GUESSES_AT_ACCOUNT):
        limits.count_wrong("mel", f"192.0.2.{n}")
    for n in range(guessing.MAX_GUESSES_FROM_ADDRESS):
        limits.count_wrong(f"name {n}", "guesser")
    assert limits.wait_seconds("mel", "new") > 0
    assert limits.wait_seconds("new", "guesser") > 0
    assert limits.wait_seconds("new", "new") == 0


def test_a_new_password_lifts_the_limit_and_signs_the_account_out(staffed):
    mel, ada = browser_of(staffed, "Mel"), browser_of(staffed, "Ada")
    for _ in range(5):
        sign_in(staffed, "Mel", "guess")
    ada.submit(ada.get("/accounts"), "accounts/password", name="Mel", password="pässwörd two")
    assert mel.client.get("/").status_code == 401
    assert sign_in(staffed, "Mel").status_code == 401
    assert sign_in(staffed, "Mel", "pa\u0308sswo\u0308rd two").status_code == 303


def test_ones_own_password_needs_the_current_one(staffed):
    here, elsewhere = browser_of(staffed, "Vic"), browser_of(staffed, "Vic")
    page, new = here.get("/settings"), {"password": "another good one", "again": "another good one"}
    assert here.submit(page, "settings/password", current="wrong", **new).status_code == 400
    assert here.submit(page, "settings/password", current=PASSWORD, **new).status_code == 303
    assert [one.client.get("/").status_code for one in (here, elsewhere)] == [200, 401]


def test_the_first_administrator_is_made_on_the_page_and_the_last_one_stays(either):
    add = {"name": "<b>Ada", "password": PASSWORD}
    assert "must be an administrator" in either.submit(either.get("/accounts"), "add", role="viewer", **add).text
    assert either.submit(either.get("/accounts"), "add", role="administrator", **add).status_code == 303
    assert Depot(either.store).client.get("/").status_code == 401
    page = either.get("/accounts")
    assert "<b>Ada" not in page + either.get("/activity")
    assert "only administrator" in either.submit(page, "accounts/role", role="viewer").text
    assert "only administrator" in either.submit(page, "accounts/remove").text


def test_a_lower_role_and_a_removal_hold_at_once(staffed):
    mel, ada = browser_of(staffed, "Mel"), browser_of(staffed, "Ada")
    page = mel.get("/vehicle", id="bus")
    ada.submit(ada.get("/accounts"), "accounts/role", name="Mel", role="viewer")
    assert mel.submit(page, "service", part="pump", reason="failed").status_code == 403
    ada.submit(ada.get("/accounts"), "accounts/remove", name="Mel")
    ada.submit(ada.get("/accounts"), "accounts/add", name="Mel", role="viewer", password=PASSWORD)
    assert mel.client.get("/").status_code == 401


def test_a_bad_account_is_refused_with_the_cause(staffed):
    ada = browser_of(staffed, "Ada")
    page, good = ada.get("/accounts"), {"name": "New", "role": "viewer", "password": PASSWORD}
    for fields, cause in [
        ({"name": " ADA"}, "already an account"),
        ({"name": " "}, "1 to 60"),
        ({"name": "a\u202eb"}, "printable"),
        ({"role": "root"}, "one of viewer"),
        ({"password": "short"}, "10 to 200"),
        ({"again": "something else"}, "differ"),
    ]:
        answer = ada.submit(page, "accounts/add", **good | fields)
        assert (answer.status_code, cause in answer.text) == (400, True)


def test_the_record_says_who_did_what(depot):
    mel = browser_of(add_people(depot), "Mel")
    page = mel.get("/vehicle", id="bus")
    mel.submit(page, "aside", days=3, note="<i>ordered")
    mel.submit(page, "service", part="pump", reason="failed")
    mel.submit(page, "service", part="no such part", reason="failed")
    shown = words(browser_of(depot, "Vic").get("/activity", id="bus"))
    assert shown.count("Mel") == 2
    assert "Put aside for 3 days: pump. Note: <i>ordered" in shown
    assert "Pump: replaced after a failure" in shown


def test_the_command_makes_an_administrator_and_resets_a_password_beside_a_running_depot(either, place):
    assert (
        run("account", "add", "Ada", "--role", "administrator", "--store", place, typed=f"{PASSWORD}\r\n").exit_code
        == 0
    )
    assert sign_in(either, "Ada").status_code == 303
    assert run("account", "password", "ada", "--store", place, typed="the second password").exit_code == 0
    assert either.client.get("/").status_code == 401
    assert sign_in(either, "Ada", "the second password").status_code == 303
    listed = result("account", "list", "--store", place)
    assert listed == {"accounts": [{"name": "Ada", "role": "administrator"}]}
    assert "argon" not in json.dumps(listed) + either.get("/accounts")
    assert "no account named 'Bob'" in refusal("account", "password", "Bob", "--store", place)


def test_the_command_names_a_mistake(tmp_path):
    store = tmp_path / "absent.db"
    assert "no such store" in refusal("account", "password", "Ada", "--store", store)
    assert "--role" in refusal("account", "add", "Ada", "--store", store)
    assert not store.exists()
