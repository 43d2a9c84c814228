"""What holds for a log of frames in any format."""

import gzip

import numpy as np
import pytest

from support.logs import FORMATS, START, TEXT_FORMATS, contents, read
from wearwatch.sources.logs import Log, stream

every_format = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.mf4 if name == "MF4" else ()) for name in FORMATS]
)
text_formats = pytest.mark.parametrize("name", TEXT_FORMATS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trip.bin"  # a suffix that tells nothing


@pytest.fixture
def messages(name, path):
    return FORMATS[name].sample(path)


@every_format
def test_every_data_frame_is_read_and_no_other(name, path, messages, caplog):
    found = read(path)
    kept = [message for message in messages if contents([message])]
    assert found.contents == contents(messages)
    assert np.diff(found.times) == pytest.approx(np.diff([message.timestamp for message in kept]), abs=1e-5)
    pairs = set(zip(found.channels, [message.channel for message in kept], strict=True))
    assert len(pairs) == len(set(found.channels)) == 1 + FORMATS[name].has("channels")
    if FORMATS[name].has("date"):
        assert found.times[0] == pytest.approx(START.timestamp(), abs=1e-4)
    assert not found.skipped and not caplog.text


@every_format
def test_gzip_changes_nothing(path, messages):
    plain = read(path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert read(path) == plain


@every_format
def test_a_log_reads_the_same_again_and_its_progress_ends_at_one(path, messages):
    log = Log(path, {})
    first, second = (np.concatenate([block.time for block in log.blocks()]).tolist() for _ in range(2))
    assert first == second and first[0] == log.start and log.progress == 1


@text_formats
def test_encodings_line_ends_and_empty_lines_change_nothing(path, messages):
    plain, text = read(path), path.read_text()
    for content in (
        text.encode("utf-8-sig"),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.encode("utf-16-be"),
        text.replace("\n", "\r").encode(),
        ("\n" + text.replace("\n", "\n \n")).encode(),
        text.rstrip().encode(),
    ):
        path.write_bytes(content)
        assert read(path) == plain


@text_formats
def test_where_the_file_is_cut_into_chunks_changes_nothing(path, messages, monkeypatch):
    plain = read(path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.setattr(stream, "CHUNK_BYTES", 701)
    assert read(path) == plain


# Where bytes have no fixed number of digits, one that has lost a digit is still a byte.
@pytest.mark.parametrize("name", sorted({*TEXT_FORMATS} - {"ASC in decimal", "SavvyCAN CSV from a spreadsheet"}))
def test_a_cut_last_line_is_whole_or_left_out(name, path):
    whole = contents(FORMATS[name].sample(path, count=19))
    content = path.read_bytes().removesuffix(b"End TriggerBlock\n").rstrip()
    for end in [*range(content.rfind(b"\n") + 1, len(content) - 4, 7), *range(-4, 0)]:
        path.write_bytes(content[:end])
        assert read(path).contents in (whole, whole[:-1]), content[:end].splitlines()[-1]


@text_formats
def test_a_power_cut_costs_only_the_line_that_it_cut(path, messages, caplog):
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([*lines[:-3], lines[-3][:15], bytes(4096), *lines[-3:], bytes(100)]))
    found = read(path)
    assert (found.contents, found.skipped) == (contents(messages), 1)
    assert "NUL bytes" in caplog.text and "skipped 1 cut or unreadable line" in caplog.text


@text_formats
def test_a_bad_or_overlong_line_is_skipped_and_counted(path, messages, caplog):
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([*lines[:-9], b"\xff\x13 rubbish 7\n", b"9" * 70_000 + b"\n", *lines[-9:]]))
    found = read(path)
    assert (found.contents, found.skipped) == (contents(messages), 2)
    assert "at most 64 kB" in caplog.text


@text_formats
def test_a_cut_gzip_keeps_all_that_is_whole(path, messages, caplog):
    packed = gzip.compress(path.read_bytes())
    path.write_bytes(packed[: len(packed) * 3 // 4])
    found = read(path).contents
    assert len(found) > len(contents(messages)) / 2 and found == contents(messages)[: len(found)]
    assert "gzip is cut short" in caplog.text
