"""Which signal a column's heading names, and in what unit."""

import pytest

from wearwatch.positions import is_position
from wearwatch.signals import UNITS
from wearwatch.sources.logs.tables.names import standard_column


@pytest.mark.parametrize(
    ("heading", "signal", "cell", "value"),
    [
        ("Engine RPM [RPM]", "engine_speed", 800, 800),
        ("CAN1.EEC1.EngineSpeed", "engine_speed", 800, 800),
        ("S01PID0C_EngineRPM", "engine_speed", 800, 800),
        ("Régime moteur (tr/min)", "engine_speed", 800, 800),
        ("Vehicle Speed (mph) *OBD", "vehicle_speed", 50, 80.467),
        ("speed_km_h", "vehicle_speed", 50, 50),
        ("Prędkość pojazdu, m/s", "vehicle_speed", 10, 36),
        ("Calculated engine load value (%)", "engine_load", 40, 40),
        ("Расчетное значение нагрузки на двигатель (%)", "engine_load", 40, 40),
        ("Engine Coolant Temperature(Â°F)", "coolant_temperature", 212, 100),
        ("Kühlmitteltemperatur (℃)", "coolant_temperature", 90, 90),
        ("Engine Oil Temperature 1 (K)", "oil_temperature", 373.15, 100),
        ("Ambient air temp(°F)", "ambient_temperature", -40, -40),
        ("Oil pressure (psi)", "oil_pressure", 50, 344.738),
        ("Öldruck [bar]", "oil_pressure", 3, 300),
        ("DPF Bank 1 Delta Pressure(psi)", "dpf_drop", 1, 6.895),
        ("compression (bar)", "compression", 30, 3),
        ("Odometer(from ECU)(miles)", "odometer", 100, 160.934),
        ("Fuel flow rate/hour(gal/hr)", "fuel_rate", 2, 7.571),
        ("Fuel Rate (direct from ECU)(L/m)", "fuel_rate", 0.1, 6),
        ("Voltage (Control Module)(V)", "battery_voltage", 14, 14),
        ("Engine coolant temperature (â„‰)", "coolant_temperature", 212, 100),
        ("Engine Coolant Temperature(В°F)", "coolant_temperature", 212, 100),
        ("Coolant temp (Degrees Fahrenheit)", "coolant_temperature", 212, 100),
        ("Consumo instantáneo de combustible (l/h) (L/h)", "fuel_rate", 3, 3),
        ("[7E8] Engine RPM (rpm)", "engine_speed", 800, 800),
        ("Частота вращения коленчатого вала (об/мин)", "engine_speed", 800, 800),
        ("Ταχύτητα οχήματος (km/h)", "vehicle_speed", 50, 50),
        ("Steuergerätspannung (V)", "battery_voltage", 14, 14),
        ("Spannung des Steuergeräts (V)", "battery_voltage", 14, 14),
        ("エンジン冷却水温度 (℃)", "coolant_temperature", 90, 90),
        ("冷却水温 (℃)", "coolant_temperature", 90, 90),
        ("Vertical acceleration (g)", "vertical_acceleration", 1, 9.807),
        ("Fuel Trim Bank 1 Long Term(%)", "long_fuel_trim", 5, 5),
        ("Fuel Trim Bank 2 Short Term(%)", "short_fuel_trim_bank_2", 5, 5),
        ("Short term fuel % trim - Bank 1 (%)", "short_fuel_trim", -3, -3),
        ("Long term fuel % trim - Bank 2 (%)", "long_fuel_trim_bank_2", -3, -3),
        ("LONG_TERM_FUEL_TRIM_BANK_2", "long_fuel_trim_bank_2", 2, 2),
        ("STFT 1 (%)", "short_fuel_trim", 2, 2),
        ("Fuel system 1 status", "fuel_system_status", 2, 2),
        ("Fuel Rail Pressure(psi)", "rail_pressure", 1000, 6.895),
        ("Intake Manifold Pressure(psi)", "manifold_pressure", 10, 68.948),
        ("Intake manifold absolute pressure (inHg)", "manifold_pressure", 10, 33.864),
        ("Mass air flow rate (lb/min)", "air_flow", 1, 7.560),
        ("MAF air flow rate (g/sec)", "air_flow", 4, 4),
        ("Throttle Position(Manifold)(%)", "throttle_position", 20, 20),
        ("Fuel Level (From Engine ECU)(%)", "fuel_level", 20, 20),
        ("Run time since engine start(s)", "seconds_since_start", 20, 20),
        ("Hybrid battery pack remaining life (%)", "traction_battery_charge", 60, 60),
        ("Hybrid/EV Battery System Voltage (V)", "traction_battery_voltage", 390, 390),
        ("Traction battery pack State of Health (%)", "traction_battery_health", 91, 91),
        ("Service Brake Circuit 2 Air Pressure (psi)", "brake_air_pressure_2", 100, 689.476),
        ("axle_weight_2 (lb)", "axle_weight_2", 1000, 453.592),
    ],
)
def test_a_heading_gives_its_signal_in_the_standard_unit(heading, signal, cell, value):
    column = standard_column(heading)
    assert column.signal == signal
    assert cell * column.conversion.scale + column.conversion.offset == pytest.approx(value, abs=1e-3)


def test_every_standard_name_is_its_own_heading():
    assert {name: standard_column(name.upper()).signal for name in UNITS} == {name: name for name in UNITS}


@pytest.mark.parametrize(
    "heading",
    [
        "Engine RPM x1000 (rpm)",
        "Average speed (km/h)",
        "Max.Speed",
        "Speed (furlongs)",
        "Engine Load (g/rev)",
        "Engine Load(Absolute)(%)",
        "Fuel Rail Pressure (relative to manifold vacuum)(psi)",
        "Fuel consumption (l/100km)",
        "O2 Sensor1 Voltage(V)",
        "Bank 1 sensor 1 voltage (V)",
        "Fuel trim bank 1 sensor 2 (%)",
        "Relative Throttle Position(%)",
        "Fuel level (L)",
        "Battery state of health (%)",
        "Engine Coolant Temperature 2",
        "Rate",
        "Частота",
    ],
)
def test_a_near_miss_is_some_other_column(heading):
    assert standard_column(heading) is None


@pytest.mark.parametrize("name", ["Longitudinal acceleration", "LatAccel", "Fuel Trim Bank 1 Long Term(%)", "Latch"])
def test_what_only_sounds_like_a_position_is_none(name):
    assert not is_position(name)
