"""The pages in Chromium, with a real agent and broker behind them."""

import shutil
import time
from contextlib import contextmanager
from datetime import date, timedelta

import pytest
from argon2 import PasswordHasher
from playwright.sync_api import expect, sync_playwright

from support.brokers import broker, needs_mosquitto, subscriber, url
from support.commands import result, run, started, wait_for
from support.depots import alert, fetch, life, part, report, setup
from wearwatch.depot.accounts import Account
from wearwatch.depot.serve import running_depot
from wearwatch.depot.store import accounts
from wearwatch.depot.store.opening import open_store
from wearwatch.link.broker import Broker

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
TOKEN = "correct horse battery"
PROFILE = """
vehicle.id = "bus-17"
buses.main = { interface = "virtual", channel = "quiet" }
mqtt.commands = true
parts.pump = { life_hours = 1000, age_hours = 1100 }
parts.belt = { life_hours = 1000, age_hours = 600 }
"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


@pytest.fixture
def page(browser):
    """On a phone. Its pauses between updates are cut short."""
    with browser.new_context(viewport={"width": 360, "height": 740}) as context:
        context.add_init_script("const later = setTimeout; window.setTimeout = (f, ms) => later(f, Math.min(ms, 300))")
        yield context.new_page()


@contextmanager
def depot_with_broker(tmp_path, token=None):
    with broker() as port, running_depot(Broker("127.0.0.1", port), str(tmp_path / "fleet.db"), token=token) as address:
        yield port, address


def agent(tmp_path, port):
    (tmp_path / "bus.toml").write_text(PROFILE)
    return started("run", "--profile", tmp_path / "bus.toml", "--state", tmp_path / "bus.db", "--mqtt", url(port))


def on_board(tmp_path, name):
    return result("status", "--state", tmp_path / "bus.db")["parts"][name]


@needs_mosquitto
def test_a_service_recorded_on_the_page_clears_the_alert_once_the_vehicle_is_back(page, tmp_path):
    with depot_with_broker(tmp_path) as (port, address):
        page.goto(address)
        with agent(tmp_path, port):
            expect(page.locator("tr.overdue")).to_contain_text("Pump")
            expect(page.locator("tr.overdue")).to_contain_text("110 %")
        expect(page.locator("tr.overdue")).to_contain_text("heard")

        page.get_by_role("link", name="bus-17").click()
        page.get_by_role("combobox", name="Part").select_option("pump")
        page.get_by_label("It had failed").check()
        page.get_by_role("button", name="Record service").click()
        expect(page.locator("#record")).to_contain_text("Pending")
        expect(page.locator("#alerts .alert")).to_have_count(1)

        with agent(tmp_path, port):
            expect(page.locator("#record")).to_contain_text("after 1,100 h of running")
            expect(page.locator("#alerts .alert")).to_have_count(0)
            assert not on_board(tmp_path, "pump")["hours"]

            page.get_by_role("button", name="Undo").click()
            expect(page.locator("#record")).to_contain_text("Undone")
            expect(page.locator("#alerts")).to_contain_text("Overdue")


@needs_mosquitto
def test_a_learned_model_does_on_the_vehicle_what_the_page_said_it_would(page, tmp_path):
    with depot_with_broker(tmp_path) as (port, address), subscriber(port) as other, agent(tmp_path, port):
        wait_for(lambda: "110 %" in fetch(address))
        other.publish(*setup("bus-2", {"parts": {"belt": {"life_hours": 1000}}}, takes_commands=False), 1)
        for k in range(1, 5):
            other.publish(*life("bus-2", k, 100 * k, part="belt"), 1)
        wait_for(lambda: fetch(f"{address}learning").count('"Failures">4<'))
        page.goto(f"{address}learning")
        page.get_by_role("link", name="Belt").click()
        level, percent, *_ = page.locator("#changes td").last.inner_text().split()

        page.get_by_role("button", name="Send to 1 vehicle").click()
        expect(page.locator("#delivery")).to_contain_text("1 of 2")
        belt = on_board(tmp_path, "belt")
        assert belt["level"] == level.lower() != "ok"
        assert belt["consumed"] == pytest.approx(int(percent) / 100, abs=0.005)

        page.get_by_role("button", name="Withdraw").click()
        expect(page.locator("#delivery")).to_contain_text("0 of 2")
        assert run("status", "--state", tmp_path / "bus.db").stdout.count("learned") == 0


@needs_mosquitto
def test_a_book_a_programme_a_new_board_and_a_mechanics_service(page, tmp_path):
    def sign_in(name):
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(TOKEN)
        page.get_by_role("button", name="Sign in").click()

    with open_store(str(tmp_path / "fleet.db")) as store, store.writing() as connection:
        for name, role in ("Ada", "administrator"), ("Mel", "mechanic"):
            accounts.add(connection, Account(name, role, PasswordHasher(1, 8, 1).hash(TOKEN)))
    (tmp_path / "book.csv").write_text(f"Vehicle,Part,Date,Note\nBus 17,Pump,{date.today() - timedelta(30)},Seals\n")
    drive = tmp_path / "drive.csv"
    drive.write_text("time,engine_speed\n" + "".join(f"{time.time() - ago:.0f},1200\n" for ago in range(1200, 600, -5)))
    (tmp_path / "bus.toml").write_text(PROFILE)
    result("replay", drive, "--profile", tmp_path / "bus.toml", "--state", tmp_path / "bus.db")
    with depot_with_broker(tmp_path) as (port, address):
        page.goto(address)
        sign_in("Ada")
        with agent(tmp_path, port):
            expect(page.locator("tr.overdue")).to_contain_text("Pump")
            page.get_by_role("link", name="Book").click()
            page.get_by_label("CSV or Excel").set_input_files(tmp_path / "book.csv")
            page.get_by_role("button", name="Preview").click()
            page.get_by_role("button", name="Load the book").click()
            wait_for(lambda: on_board(tmp_path, "pump")["level"] == "ok")

            page.get_by_role("link", name="Register").click()
            page.get_by_label("Tick bus-17").check()
            page.get_by_label("Move to the group").fill("City")
            page.get_by_role("button", name="Move the ticked").click()
            page.get_by_role("link", name="Its programme").click()
            page.get_by_label("Pump: days").fill("20")
            page.get_by_role("button", name="Preview").click()
            expect(page.locator("#preview")).to_contain_text("Overdue")
            assert page.evaluate("document.documentElement.scrollWidth") == 360
            page.get_by_role("button", name="Send to City").click()
            expect(page.locator("#states")).to_contain_text("In use")
            page.goto(f"{address}vehicle?id=bus-17")
            expect(page.locator("#alerts")).to_contain_text("Overdue")

        for file in tmp_path.glob("bus.db*"):
            file.unlink()
        with agent(tmp_path, port):
            page.get_by_role("button", name="Send its wear").click()
            wait_for(lambda: on_board(tmp_path, "pump")["start_date"] == str(date.today() - timedelta(30)))
            expect(page.locator("#alerts")).to_contain_text("Overdue")

            page.get_by_role("button", name="Sign out").click()
            page.goto(f"{address}vehicle?id=bus-17")
            sign_in("Mel")
            page.get_by_role("combobox", name="Part").select_option("pump")
            page.get_by_label("Preventive").check()
            page.get_by_role("button", name="Record service").click()
            expect(page.locator("#alerts .alert")).to_have_count(0)
            expect(page.locator("#record")).to_contain_text("by Mel")


def test_the_pages_fit_a_phone_need_no_internet_and_keep_what_is_typed(page, tmp_path):
    name, requests, complaints = "<b>" + "W" * 60, [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("console", lambda message: "Security" in message.text and complaints.append(message.text))
    with depot_with_broker(tmp_path, TOKEN) as (port, address), subscriber(port) as client:
        page.goto(address)
        page.get_by_label("token").fill(TOKEN)
        page.get_by_role("button", name="Sign in").click()
        client.publish(*setup(name), 1)
        for k in 1, 2:
            client.publish(*report(name, k, parts={"pump": part(0.9 + k / 100)}, time=f"2025-01-0{k}T00:00:00Z"), 1)
        expect(page.locator("#vehicles")).to_contain_text("92 %")
        for link in "Workshop", "Learning", "Pump", "Fleet", name:
            page.get_by_role("link", name=link, exact=True).click()
            page.wait_for_load_state()
            assert page.evaluate("document.documentElement.scrollWidth") == 360, link
        expect(page.locator(".chart .line").first).to_be_visible()

        page.get_by_text("Put aside…").click()
        page.locator("#alerts").get_by_label("Note").fill("Inspected, fine")
        client.publish(*alert(name, 3, "service"), 1)
        client.publish(*report(name, 4, 0.95), 1)
        expect(page.locator("#parts")).to_contain_text("95 %")
        page.get_by_role("button", name="Put aside").click()
        expect(page.locator("#alerts")).to_contain_text("“Inspected, fine”")
    expect(page.get_by_text("This page has stopped updating")).to_be_visible()
    assert all(request.startswith(address) for request in requests)
    assert complaints == []
