"""Damaged files give a clean error or a sound result, never a traceback."""

import random

import numpy as np
import pytest

from support.logs import FORMATS, TEXT_FORMATS
from wearwatch.blocks import EXTENDED, Frames, pack
from wearwatch.errors import InputError
from wearwatch.sources.logs import Log
from wearwatch.sources.logs.candump import parse_chunk
from wearwatch.sources.logs.candump_line import parse_line
from wearwatch.sources.logs.stream import LogStream

ROUNDS = 25
FRAGMENTS = [
    *(bytes([byte]) for byte in b'\0\n\r\t "#,-.:;=()[]09FRx\xff'),
    *(b"", b"nan", b"inf", b"1e999", b"-1", b"9" * 30, b"9" * 5000, "²".encode(), "٣".encode()),
]
TABLES = {
    "dated": "GPS Time, Device Time,Engine RPM(rpm),Speed (OBD)(mph)\n" + "-,19-Mar-2025 10:00:0{0}.5,80{0},-\n" * 3,
    "long": '"SECONDS";"PID";"VALUE";"UNITS"\n' + '"4{0}.1";"Engine RPM";"80{0}";"rpm"\n' * 3,
    "titled": "# StartTime = 03/09/2025 1:59:10 PM\nTime (sec);Speed\ns;mph\n" + "{0},5;1.20{0},5\n" * 3,
    "split": "Date,Time,engine_speed\n" + "03/09/2025,23:59:5{0},800\n" * 3,
}


def damaged(content, rng, max_edits=6):
    """Return the content with up to `max_edits` random insertions, deletions and replacements."""
    content = bytearray(content)
    for _ in range(rng.randint(1, max_edits)):
        index, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        content[index : index + rng.choice([0, 1, 1, 2, 8])] = rng.choice([*FRAGMENTS, content[other : other + 20]])
    return bytes(content)


def check_damage(path, seed):
    """Assert that each damaged copy of the file is refused by name, or gives well-formed blocks."""
    whole, rng, results = path.read_bytes(), random.Random(seed), 0
    for _ in range(ROUNDS):
        path.write_bytes(damaged(whole, rng))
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
@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_damaged_logs(tmp_path, name):
    FORMATS[name].sample(tmp_path / "log", count=10)
    check_damage(tmp_path / "log", name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TABLES)
def test_damaged_signal_tables(tmp_path, name):
    head, *rows = TABLES[name].rsplit("\n", 4)
    (tmp_path / "log").write_text("\n".join([head, *(row.format(index) for index, row in enumerate(rows))]))
    check_damage(tmp_path / "log", name)


@pytest.mark.parametrize("name", [name for name in FORMATS if name.startswith("candump")])
def test_candump_in_blocks_agrees_with_line_by_line(tmp_path, name):
    FORMATS[name].sample(tmp_path / "log", count=600)
    rng = random.Random(name)
    for _ in range(5):
        chunk = damaged((tmp_path / "log").read_bytes(), rng, max_edits=200) + b"\n"
        vectorised, line_by_line = LogStream(tmp_path), LogStream(tmp_path)
        found = parse_chunk(chunk, vectorised)
        frames = [frame for line in chunk.split(b"\n") if (frame := parse_line(line, line_by_line))]
        wanted = pack(frames, line_by_line.channels)
        for column in "time", "id", "length", "data":
            assert np.array_equal(getattr(found, column), getattr(wanted, column))
        assert [found.channels[n] for n in found.channel] == [wanted.channels[n] for n in wanted.channel]
        assert vectorised.skipped_lines == line_by_line.skipped_lines
