"""Damaged files give a clean error or a sound result, never a traceback."""

import random

import numpy as np
import pytest

from support.logs import FORMATS, TEXT_FORMATS, read
from wearwatch.blocks import EXTENDED, Frames
from wearwatch.errors import InputError
from wearwatch.sources.logs import Log, lines

ROUNDS = 25
FRAGMENTS = [
    *(bytes([byte]) for byte in b'\0\n\r\t "#,-.:;=()[]09FRx\xff'),
    *(b"", b"nan", b"inf", b"1e999", b"-1", b"9" * 30, b"9" * 5000, "²".encode(), "٣".encode()),
]
TABLES = {
    "dated": "GPS Time, Device Time,Engine RPM(rpm),Speed (OBD)(mph)\n" + "-,19-Mar-2025 10:00:0{0}.5,80{0},-\n" * 3,
    "long": '"SECONDS";"PID";"VALUE";"UNITS"\n' + '"4{0}.1";"Engine RPM";"80{0}";"rpm"\n' * 3,
    "titled": "# StartTime = 03/09/2025 1:59:10 PM\nTime (sec);Speed\ns;mph\n" + "{0},5;1.20{0},5\n" * 3,
    "vehicle": "time,vehicle_id,190_engine_speed,odometer\n" + "2025-03-09 10:{0}0:00,BUS-1,80{0}rpm,1{0}.5\n" * 3,
    "stacked": "Log,16,June\n,RPM,,Speed\nTIME,,TIME,Loc. 75\nSTAMP, /min,STAMP, km/h\n" + "{0}.1,800,{0}.3,(5)\n" * 3,
    "tracker": "time,Speed,unit,Engine hours\n" + "1750000{0}7{0},5{0},mph,1200:0{0}:00\n" * 3,
    "split": "Date,Time,engine_speed\n" + "03/09/2025,23:59:5{0},800\n" * 3,
}


def damaged(content, rng, min_edits=1, max_edits=6, overwrite=False):
    """Return the content with some random insertions, deletions and replacements.

    `overwrite` only changes bytes, since a binary file in which they have moved is refused at once.
    """
    content = bytearray(content)
    for _ in range(rng.randint(min_edits, max_edits)):
        index, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        if overwrite:
            content[index - 1] = rng.choice([0, 1, 255, rng.randrange(256)])
            continue
        content[index : index + rng.choice([0, 1, 1, 2, 8])] = rng.choice([*FRAGMENTS, content[other : other + 20]])
    return bytes(content)


def check_damage(path, seed):
    """Assert that each damaged copy of the file is refused by name, or gives well-formed blocks."""
    whole, rng, results = path.read_bytes(), random.Random(seed), 0
    for _ in range(ROUNDS):
        path.write_bytes(damaged(whole, rng, overwrite=b"\0" in whole))
        try:
            blocks = list(Log(path, {}).blocks())
        except InputError as error:
            assert str(path) in str(error)
            continue
        results += 1
        for block in blocks:
            assert np.isfinite(block.time).all()
            if isinstance(block, Frames):
                assert (block.id <= np.where(block.id & EXTENDED, EXTENDED | 0x1FFF_FFFF, 0x7FF)).all()
                assert not block.data[np.arange(block.data.shape[1]) >= block.length[:, None]].any()
            else:
                assert not any(np.isinf(cells).any() for cells in block.columns.values())
    assert results, "the damage is too heavy to reach the reader"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in FORMATS if name != "MF4"])
def test_damaged_logs(tmp_path, name):
    FORMATS[name].sample(tmp_path / "log", count=10)
    check_damage(tmp_path / "log", name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TABLES)
def test_damaged_signal_tables(tmp_path, name):
    head, *rows = TABLES[name].rsplit("\n", 4)
    (tmp_path / "log").write_text("\n".join([head, *(row.format(index) for index, row in enumerate(rows))]))
    check_damage(tmp_path / "log", name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_lines_parsed_together_agree_with_lines_parsed_singly(tmp_path, name, monkeypatch):
    path = tmp_path / "log"
    FORMATS[name].sample(path, count=400)
    content = path.read_bytes()
    path.write_bytes(content[:1500] + damaged(content[1500:], random.Random(name), min_edits=120, max_edits=120))
    monkeypatch.setattr(lines, "MIN_ALIKE_LINES", 8)
    together = read(path)
    monkeypatch.setattr(lines, "MAX_MISSES", 0)
    assert read(path) == together
