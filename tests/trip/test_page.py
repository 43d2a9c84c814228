"""The page of `replay --report`, read as a browser would read it."""

import errno
import re
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

import pytest
from pytest import approx

from support.commands import refusal, result, run
from support.rig import DAY, MIDNIGHT, Rig
from wearwatch.formatting import duration, timestamp
from wearwatch.messages import FORMAT, Alert, Context, command_from
from wearwatch.runtime.state_access import apply_command
from wearwatch.trip.page import MAX_ALERTS, render
from wearwatch.trip.recorder import MAX_SAMPLES, Recorder

PROFILE = """
regimes.road = { default = "average", when.critical = "road_roughness > 1" }
parts.pump = { rate.road = { average = 0.01, critical = 0.03 }, age_hours = 0 }
parts.cylinders = { age_hours = 0, wear = { signal = "compression", new = 3.2, limit = 2.2, window_hours = 0.1 } }
parts.filter.wear = { signal = "air_filter_drop", new = 1, limit = 6 }
"""
MARKUP = '"><img src=x><b>bold</b> {{ 7 * 7 }} &amp;'


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self._pieces = source, [], []
        self.tooltips = re.findall(r"<title>([^<]*)</title></rect>", source)
        self.feed(re.sub(r"<title>[^<]*</title></rect>", "</rect>", source))
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._pieces.append(" ")

    def handle_data(self, data):
        self._pieces.append(data)

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.elements if attribute in attributes]

    def line(self, kind):
        """The points of the first chart that has such a line, with 0 to 1 across and δ upwards."""
        paths = (
            each["d"] for _, each in self.elements if each.get("class") == f"line {kind}" and each["d"].endswith("h0")
        )
        figures = [float(figure) for figure in re.findall(r"[\d.]+", next(paths).replace("h0", ""))]
        return [(x / 1000, 1 - y / 100) for x, y in zip(figures[::2], figures[1::2], strict=True)]


@pytest.fixture(autouse=True)
def drive(tmp_path, monkeypatch):
    """Two hours in which δ rises evenly to 0.8, the last quarter on a critical road."""
    monkeypatch.chdir(tmp_path)
    Path("bus.toml").write_text(PROFILE)
    rows = (f"{MIDNIGHT + t},1200,{0.5 if t < 5400 else 2},{3.2 - t / 9000:.4f}\n" for t in range(0, 7201, 4))
    Path("drive.csv").write_text("time,engine_speed,road_roughness,compression\n" + "".join(rows))


def replayed(*options, log="drive.csv"):
    report = result("replay", log, "--profile", "bus.toml", "--report", "trip.html", *options)
    return report, Page(Path("trip.html").read_text("utf-8"))


def rendered(rig, recorder, alerts=()):
    return Page(render(["drive.log"], rig.profile, recorder.history(), rig.report(), alerts))


def recording(profile):
    rig, recorder = Rig(profile), Recorder()
    recorder.note(rig.monitor, rig.now)
    rig.monitor.on_minute = recorder.note
    return rig, recorder


def test_the_page_shows_what_the_report_says():
    report, page = replayed()
    cylinders = report["parts"]["cylinders"]
    line = page.line("measured")
    assert [consumed for _, consumed in line] == approx([0.8 * place for place, _ in line], abs=0.04)
    assert line[-1] == approx((1, cylinders["consumed"]), abs=0.001)
    assert page.line("usage")[-1] == approx((1, 0.03), abs=0.001)
    assert " to ".join(map(duration, cylinders["remaining_interval"])) in page.text
    assert "Critical road 30 min" in page.text
    assert report["alerts"][0]["message"] in page.text
    assert re.search("Needs attention: Cylinders. .* Could not be checked Filter .* not due .* Pump 3.0 %", page.text)


def test_asking_for_the_page_changes_no_figure():
    plain, (report, _) = result("replay", "drive.csv", "--profile", "bus.toml"), replayed()
    assert report["parts"] == plain["parts"]


def test_the_page_needs_nothing_else_and_every_link_leads_somewhere():
    _, page = replayed()
    assert not {tag for tag, _ in page.elements} & {"script", "img", "iframe", "object"}
    assert not page.values("src") and not re.search(r"url\(|@import|https?:", page.source)
    assert set(page.values("href")) <= {"data:,", *(f"#{name}" for name in page.values("id"))}


def test_text_stays_text():
    rig, recorder = recording(PROFILE)
    rig.drive(0.05)
    report = rig.report()
    report.vehicle = MARKUP
    alert = Alert(kind="part", subject="pump", level="watch", message=MARKUP, time=timestamp(rig.now))
    page = Page(render([MARKUP], rig.profile, recorder.history(), report, [alert]))
    assert page.text.count(MARKUP) == 4  # the title, the heading, the alert and the log's name
    assert [unescape(tooltip).endswith(MARKUP) for tooltip in page.tooltips] == [True, True]
    assert "<img" not in page.source and "<b>bold" not in page.source


def test_a_long_history_and_a_flood_of_alerts_make_a_small_page():
    rig, recorder = recording(PROFILE)
    for _ in range(5):
        rig.drive(5, period=20, road_roughness=lambda hours: hours * 7 % 2)
        rig.now += DAY
    times = (timestamp(MIDNIGHT + 500 * n) for n in range(1000))
    alerts = [Alert(kind="fault", subject="P0301", level="watch", message="Misfire", time=time) for time in times]
    history, page = recorder.history(), rendered(rig, recorder, alerts)
    assert MAX_SAMPLES / 3 < len(history.samples) <= MAX_SAMPLES
    assert history.running_hours == approx(25, abs=0.1)
    assert (
        page.text.count("Misfire") == MAX_ALERTS + 1
        and "Raised 1000 times" in page.text
        and "100 of 1,000" in page.text
    )
    assert len(page.source) < 70_000


def test_the_summary_gives_no_date_from_an_interval_with_no_end():
    rig, recorder = recording(PROFILE)
    rig.drive(0.1, compression=3.1)
    report = rig.report()
    report.parts["cylinders"].remaining_hours, report.parts["cylinders"].remaining_interval = 900, (70, None)
    text = Page(render(["drive.log"], rig.profile, recorder.history(), report, [])).text
    assert "Left over 70 h" in text and "900 h" not in text


@pytest.mark.parametrize(
    ("likeliest", "interval", "end", "marks"),
    [(40, (20, 90), "+95 h", {"due": "42.1%"}), (40, (20, None), "+150 h", {"onward": "100.0%", "due": "26.7%"})],
)
def test_the_forecast_marks_the_likeliest_time_and_an_interval_with_no_end(likeliest, interval, end, marks):
    rig, recorder = recording(PROFILE)
    rig.drive(0.1, compression=3.1)
    report = rig.report()
    report.parts["cylinders"].remaining_hours, report.parts["cylinders"].remaining_interval = likeliest, interval
    page = Page(render(["drive.log"], rig.profile, recorder.history(), report, []))
    assert f"Forecast +0 {end}" in page.text
    assert {each["class"].split()[-1]: each["x"] for tag, each in page.elements if tag == "rect"} == marks


def test_the_page_plots_the_minute_before_an_alert_and_names_a_bad_sensor():
    rig, recorder = recording(PROFILE)
    rig.drive(0.05)
    report = rig.report()
    report.sensors = {"oil_pressure": "oil_pressure has read 0 kPa from the first"}
    context = Context(seconds=[-60, -30, 0], signals={"coolant_temperature": [90, 100, 130]})
    alert = Alert(kind="fault", subject="overheating", level="service", message="Stop.", context=context)
    page = Page(render(["drive.log"], rig.profile, recorder.history(), report, [alert]))
    assert "Coolant temperature: 130 °C" in page.text and "Oil pressure has read 0 kPa" in page.text
    assert page.line("reading") == [(0, 0), (0.5, 0.25), (1, 1)]


def test_a_first_bad_reading_is_plotted_but_not_as_a_worn_out_part():
    rig, recorder = recording(PROFILE.replace("0.1", "10"))
    rig.drive(0.1, compression=2.0)
    last = recorder.history().samples[-1].parts["cylinders"]
    assert last.reading == approx(2.0) and last.consumed is None


def test_a_log_that_the_state_holds_gives_a_page_that_says_so():
    replayed("--state", "bus.db")
    assert "added nothing to the state" in replayed("--state", "bus.db")[1].text


def test_a_parked_vehicle_gives_a_page_with_no_charts():
    Path("parked.csv").write_text("time,engine_speed\n0,0\n1,0\n")
    _, page = replayed(log="parked.csv")
    assert "No running seen" in page.text and "Readings and wear" not in page.text


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("drive.csv", "ends in .html"),
        ("to-log.html", "ends in .html"),
        ("absent/trip.html", "No such file"),
        ("folder.html", "not a file that can be written"),
        ("bus.html", "the replay uses that file"),
        ("logs/more.html", "the replay uses that file"),
    ],
)
def test_a_bad_destination_is_refused_before_anything_is_stored(name, words):
    log = Path("drive.csv").read_text()
    for folder in "folder.html", "logs":
        Path(folder).mkdir()
    Path("logs/more.html").write_text(log)
    Path("to-log.html").symlink_to("drive.csv")
    assert words in refusal("replay", "drive.csv", "logs", "--state", "bus.html", "--report", name)
    assert not Path("bus.html").exists()
    assert Path("drive.csv").read_text() == Path("logs/more.html").read_text() == log


def test_a_full_disk_leaves_the_earlier_page_and_still_prints_the_report(monkeypatch):
    def full(path, *_, **__):
        path.write_bytes(b"half a page")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("trip.html").write_text("earlier")
    monkeypatch.setattr(Path, "write_text", full)
    done = run("replay", "drive.csv", "--profile", "bus.toml", "--report", "trip.html")
    assert done.exit_code == 1 and "No space left" in done.stderr and "Cylinders" in done.stdout
    assert Path("trip.html").read_text() == "earlier"
    assert sorted(path.name for path in Path().iterdir()) == ["bus.toml", "drive.csv", "trip.html"]


def test_the_page_is_drawn_under_the_depots_programme():
    Path("start.csv").write_text(f"time,engine_speed\n{MIDNIGHT - DAY},1200\n{MIDNIGHT - DAY + 4},1200\n")
    run("replay", "start.csv", "--profile", "bus.toml", "--state", "bus.db")
    parts = {"inspection": {"interval": {"months": 12}}, "cylinders": {"limit": [2.05]}}
    command = command_from({"format": FORMAT, "id": "1", "action": "programme", "programme": {"parts": parts}})
    apply_command(Path("bus.db"), command)
    run("replay", "drive.csv", "--state", "bus.db", "--report", "trip.html")
    text = Page(Path("trip.html").read_text()).text
    assert "Inspection" in text and "Limit 2.05 MPa" in text and "Limit 2.2 MPa" not in text
