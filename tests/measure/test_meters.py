"""The table of meters, and the recipe for a new one in docs/extending.md."""

import ast
import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from support.physics import measured
from wearwatch.blocks import Series
from wearwatch.signals import INDICATORS, METERS, SENSED

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"


def test_no_indicator_shares_its_name_with_another_signal():
    names = [*SENSED, *(name for units in METERS.values() for name in units)]
    assert len(names) == len(set(names))


@pytest.fixture
def documented_meter(monkeypatch):
    source, row = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[:2]
    [(class_name, units)] = ast.literal_eval(f"{{{row}}}").items()
    module = ModuleType(class_name.partition(":")[0])
    exec(source, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(METERS, class_name, units)
    for name, unit in units.items():
        monkeypatch.setitem(INDICATORS, name, unit)


@pytest.mark.parametrize("cuts", [[], [59.5, 60, 61, 170], range(1, 200)])
def test_the_documented_meter_works_wherever_blocks_are_cut(documented_meter, cuts):
    time = np.arange(200.0)
    volts = 27 + (time % 2) * (1 + time // 60)
    samples, _ = measured({"battery_voltage": Series(time, volts)}, needed=["voltage_swing"], cuts=cuts)
    swing = samples.signals["voltage_swing"]
    assert swing.time.tolist() == [60, 120, 180]
    assert swing.value.tolist() == [1, 2, 3]
