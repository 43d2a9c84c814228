"""`scan` finds a logger's vertical axis, and calibrates the road and the mounts' bound."""

import tomllib

import numpy as np
import pytest

from support.commands import result, run
from support.decoding import message_lines, signal_line


def logger_files(folder, means, unit="m/s^2", names=("AccelerationX", "AccelerationY", "AccelerationZ"), noise=0.02):
    """A three-axis logger's log and DBC. `means` and `noise` are in g."""
    step = 0.001 if unit == "g" else 0.00981
    signals = [signal_line(name, f"{16 * at}|16@1-", f"({step},0)", unit) for at, name in enumerate(names)]
    (dbc := folder / "imu.dbc").write_text(message_lines(9, "Imu", *signals))
    rows = (1000 * np.random.default_rng(0).normal(means, noise, (200, 3))).astype("<i2")
    lines = [f"({1 + at / 100:.2f}) can0 009#{row.tobytes().hex()}0000\n" for at, row in enumerate(rows)]
    (log := folder / "imu.log").write_text("".join(lines))
    return log, "--dbc", dbc


@pytest.mark.parametrize(
    ("means", "unit", "axis"),
    [
        ((0.98, 0, 0.1), "m/s^2", "AccelerationX"),
        ((0, -1, 0), "m/s^2", "AccelerationY"),
        ((0, 0, -1), "g", "AccelerationZ"),
    ],
)
def test_the_axis_that_reads_gravity_is_written_as_the_vertical(tmp_path, means, unit, axis):
    log, *dbc = logger_files(tmp_path, means, unit)
    scan = result("scan", log, *dbc, "--write-profile", tmp_path / "mine.toml")
    assert scan["likely_signals"]["vertical_acceleration"].split()[0] == axis
    again = result("scan", log, "--profile", tmp_path / "mine.toml")
    assert again["signals"]["vertical_acceleration"]["mean"] == pytest.approx(9.81, rel=0.03)
    assert again["likely_signals"] == {}


def test_gravity_outranks_a_name(tmp_path):
    files = logger_files(tmp_path, (1, 0, 0), names=("Forward", "Sideways", "VerticalAcceleration"))
    assert result("scan", *files)["likely_signals"] == {"vertical_acceleration": "Forward"}


@pytest.mark.parametrize(
    "logger",
    [
        {"means": (0.7, 0, 0.7)},
        {"means": (0, 0, 0)},
        {"means": (1, 0, 0), "noise": 0},
        {"means": (1, 0, 0), "unit": ""},
    ],
    ids=["tilted", "gravity removed", "stuck", "no unit"],
)
def test_no_axis_is_guessed_without_evidence(tmp_path, logger):
    assert result("scan", *logger_files(tmp_path, **logger))["likely_signals"] == {}


def ride_table(folder, exponent, hours=0.2, cracks_at=np.inf):
    """A vehicle that reads 2 m/s² on an ordinary road, four times what `ikarus` expects."""
    time = np.arange(0, hours * 3600, 4)
    kmh = 38 + 20 * np.sin(time / 9)
    vibration = 2 * (kmh / 36) ** exponent * np.random.default_rng(0).lognormal(0, 0.1, len(time))
    vibration[time > cracks_at * 3600] *= 1.7
    table = np.column_stack([time, 30 * kmh, kmh, vibration, vibration * np.sqrt(36 / kmh)])
    header = "time,engine_speed,vehicle_speed,vibration_rms,road_roughness"
    np.savetxt(path := folder / f"{hours}.csv", table, "%.3f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(("exponent", "signal"), [(0.5, "road_roughness"), (0, "vibration_rms")])
def test_the_road_is_calibrated_on_the_signal_that_suits_the_vehicle(tmp_path, exponent, signal):
    printed = run("scan", ride_table(tmp_path, exponent), "--write-profile", tmp_path / "mine.toml").stdout
    written = tomllib.loads((tmp_path / "mine.toml").read_text())
    name, threshold = written["regimes"]["road"]["when"]["critical"].split(" > ")
    assert (name, float(threshold)) == (signal, pytest.approx(3, abs=0.15))
    assert f"call {name} > {threshold} critical" in printed
    assert "suspension_mounts" not in written.get("parts", {})


def test_the_mounts_bound_is_rescaled_so_that_a_crack_is_found(tmp_path):
    (base := tmp_path / "base.toml").write_text('extends = "ikarus"\nparts.suspension_mounts.wear.window_hours = 1\n')
    result("scan", ride_table(tmp_path, 0.5), "--profile", base, "--write-profile", mine := tmp_path / "mine.toml")
    when = tomllib.loads(mine.read_text())["parts"]["suspension_mounts"]["wear"]["when"]
    rest, _, bound = when.rpartition(" ")
    assert rest == "vehicle_speed > 30 and vehicle_speed < 45 and road_roughness <"
    assert float(bound) == pytest.approx(1.6 * 2, abs=0.11)
    report = result("replay", ride_table(tmp_path, 0.5, hours=8, cracks_at=3), "--profile", mine)
    assert report["parts"]["suspension_mounts"]["level"] in ("service", "overdue")
