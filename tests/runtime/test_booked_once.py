"""Logs that overlap, come late, share a clock or are another vehicle's."""

import shutil
from unittest.mock import ANY

import numpy as np
import pytest
from pytest import approx

from support.candump import running, write
from support.commands import refusal, result, run
from support.rig import DAY, HOUR, MIDNIGHT

PROFILE = "parts.pump.life_hours = 1000\nparts.tyres.life_km = 1e5\n"
STEP = 5  # seconds between rows


def table(start, seconds, meter=None, drive=0, columns=("engine_speed", "vehicle_speed")):
    """Rows from `start` seconds after MIDNIGHT. The same `drive` gives the same values at the same times."""
    times = np.arange(start, start + seconds + 1, STEP)
    signals = {"engine_speed": 1300 + 400 * np.sin(times / 37 + drive), "vehicle_speed": np.full(times.size, 50)}
    cells = {"time": MIDNIGHT + times} | {name: signals[name].round() for name in columns}
    if meter is not None:
        cells["engine_hours"] = np.floor((meter + (times - start) / HOUR) * 20 + 1e-6) / 20
    return "\n".join([",".join(cells), *(",".join(map(str, row)) for row in zip(*cells.values(), strict=True))]) + "\n"


@pytest.fixture
def replay(tmp_path):
    def replay(*texts, profile=PROFILE):
        logs = [write(tmp_path / f"{k}.txt", text) for k, text in enumerate(texts)]
        write(tmp_path / "bus.toml", profile)
        return result("replay", *logs, "--profile", tmp_path / "bus.toml", "--state", tmp_path / "bus.db")

    return replay


def hours(report, part="pump"):
    return report["parts"][part]["hours"]


@pytest.mark.parametrize("has_meter", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_logs_that_are_cut_repeated_and_shuffled_give_the_same_hours(replay, seed, has_meter):
    """Three drives of half an hour, two days apart, with 5 h between them that only the meter shows."""
    rng = np.random.default_rng(seed)
    pieces = []
    for day in range(3):
        cut = STEP * rng.integers(60, 300)
        copy = STEP * rng.integers(0, 240)
        for start, end in (0, cut), (cut, 1800), (copy, copy + 600):
            meter = 900 + 5.5 * day + start / HOUR if has_meter else None
            pieces.append(table(2 * day * DAY + start, end - start, meter))
    for index in rng.permutation(len(pieces)):
        report = replay(pieces[index])
    assert hours(report) == (approx(11.5, abs=0.15) if has_meter else approx(1.5))
    assert hours(report) - report["parts"]["pump"]["assumed_hours"] == approx(1.5)
    assert report["time"] == "2026-01-05T00:30:00Z"


def test_one_drive_as_frames_and_as_a_table_counts_once(replay):
    rows = "time,engine_speed\n" + "".join(f"{MIDNIGHT + t},1200\n" for t in range(0, 361, 10))
    assert hours(replay(running(360), rows)) == approx(0.1)


def test_a_second_channel_adds_its_distance_and_no_hours(replay):
    replay(table(0, 720, columns=["engine_speed"]))
    tyres = replay(table(0, 720))["parts"]["tyres"]
    assert (tyres["hours"], tyres["km"]) == approx((0.2, 10))


@pytest.mark.parametrize("meters", [(None, None, None), (900, 900.5, 901)])
def test_drives_of_a_logger_whose_clock_restarts_all_count(replay, meters):
    for drive, meter in enumerate(meters):
        report = replay(table(0, 1800, meter, drive))
    assert hours(report) == approx(1.5)


def test_a_late_log_replaces_assumed_hours_and_stays_with_the_part_that_ran_them(replay, tmp_path):
    replay(table(0, HOUR, 900), table(9 * DAY, HOUR, 940))
    result("service", "tyres", "--state", tmp_path / "bus.db")
    report = replay(table(4 * DAY, HOUR, 920))
    assert (hours(report), report["parts"]["pump"]["assumed_hours"]) == approx((41, 38), abs=0.06)
    assert (hours(report, "tyres"), report["engine_hours"]) == (0, approx(941))
    assert hours(replay(table(10 * DAY, HOUR, 941))) == approx(42, abs=0.06)


@pytest.mark.parametrize(
    ("days", "total", "words"), [(1, 1, "another vehicle's log"), (20, 300.5, "booked as assumed")]
)
def test_a_large_gap_is_announced_and_booked_only_if_the_calendar_allows(replay, tmp_path, days, total, words):
    replay(table(0, 1800, 1000))
    done = run("replay", write(tmp_path / "b.csv", table(days * DAY, 1800, 1300)), "--state", tmp_path / "bus.db")
    assert "engine hours rose by" in done.stderr
    assert words in done.stderr
    assert hours(result("status", "--state", tmp_path / "bus.db")) == approx(total, abs=0.06)


def test_another_vehicles_lower_counter_does_not_make_the_next_log_book_the_difference(replay):
    replay(table(0, 1800, 1000), table(DAY, 600, 700))
    assert hours(replay(table(20 * DAY, 1800, 1010))) == approx(10.5, abs=0.06)


def with_vin(vin, start):
    text = (vin + "*").encode().ljust(21, b"\xff")
    frames = ["1CECFF00#20120003FFECFE00", *(f"1CEBFF00#0{k + 1}{text[7 * k : 7 * k + 7].hex()}" for k in range(3))]
    return "".join(f"({start:.6f}) can0 {frame}\n" for frame in frames) + running(36, start)


def test_another_vin_is_refused_and_nothing_of_it_is_kept(replay, tmp_path):
    before = replay(with_vin("WMA06XZZ7CM123456", MIDNIGHT))
    other = write(tmp_path / "other.log", with_vin("WMA06XZZ7CM654321", MIDNIGHT + DAY))
    assert "WMA06XZZ7CM654321" in refusal("replay", other, "--state", tmp_path / "bus.db")
    assert result("status", "--state", tmp_path / "bus.db") | {"alerts": []} == before | {"agent": ANY}
    assert before["vin"] == "WMA06XZZ7CM123456"


def test_a_state_goes_on_working_after_its_folder_has_moved(tmp_path):
    home = tmp_path / "here"
    (home / "dbc").mkdir(parents=True)
    write(home / "dbc/own.dbc", 'BO_ 1281 Own: 8 Node\n SG_ Shake : 0|16@1+ (1,0) [0|0] "" Node\n')
    write(home / "bus.toml", PROFILE + 'buses.main.decode = ["j1939", "dbc/own.dbc"]')
    result("replay", write(home / "a.log", running(36)), "--profile", home / "bus.toml", "--state", home / "bus.db")
    moved = shutil.move(home, tmp_path / "there")
    log = write(tmp_path / "b.log", running(36, MIDNIGHT + DAY))
    assert hours(result("replay", log, "--state", f"{moved}/bus.db")) == approx(0.02)
