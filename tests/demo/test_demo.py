"""The demo, with one bus and a shorter story than its own."""

import html
import re
import tempfile
from dataclasses import replace

from sim_bus import Defect, Part
from support.commands import run, wait_for
from support.depots import fetch, words
from wearwatch.demo import bus, fleet, stories


def test_off_a_terminal_it_shows_the_alerts_that_the_depot_has_and_ends_leaving_nothing(monkeypatch, tmp_path):
    worn_out = replace(stories.USUAL, hours=2, cylinder=Part(1.2, life_hours=5000))
    monkeypatch.setattr(fleet, "STORIES", [stories.Story("bus-12", worn_out, 220, {"cylinders": None})])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    pages, learned, alerts = {}, [], fleet.Fleet.alerts

    def alerts_and_then_the_page(self, **until):
        yield from alerts(self, **until)
        pages[self.address] = wait_for(lambda: "needs the workshop" in (page := fetch(self.address)) and page)
        link = re.search(r'href="/?(learning/part[^"]*steering_joint_boots[^"]*)"', fetch(self.address + "learning"))
        learned.append(words(fetch(self.address + html.unescape(link[1]))))

    monkeypatch.setattr(fleet.Fleet, "alerts", alerts_and_then_the_page)
    done = run("demo")

    assert (done.exit_code, done.stderr) == (0, "")
    [(address, page)] = pages.items()
    assert f"The fleet page is at {address}" in done.stdout
    assert len(re.findall(r"bus-12  overdue  Cylinders: past its limit", done.stdout)) == 1
    assert re.search(r"Cylinders: Compression is .* MPa, past its limit of 2.2 MPa", words(page))
    assert "with 1 failure," in learned[0]
    assert list(tmp_path.iterdir()) == []


def test_a_test_drive_keeps_the_defects_that_nobody_mended():
    defects = Defect("overheat", 2, 3), Defect("stuck_thermostat", 1), Defect("air_leak", 3)
    last = replace(stories.USUAL, hours=4, defects=defects)
    assert bus._test_drive(last, "cooling_system", last.start).defects == (Defect("air_leak", -1),)
