"""Logs that come compressed, in archives, or on standard input."""

import bz2
import gzip
import io
import lzma
import random
import sys
import tarfile
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import pytest

from support.logs import FORMATS
from wearwatch import replay, scan
from wearwatch.errors import InputError, RunError
from wearwatch.runtime.log_deduplication import Digest
from wearwatch.sources.logs import archives, compression, files, find_logs


def drive(start, seconds=3):
    return b"".join(b"(%d.0) can0 0CF00400#FFFFFF0019FFFFFF\n" % (start + second) for second in range(seconds))


def zipped(contents, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in contents.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def tarred(contents, compress=bytes):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in contents.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return compress(packed.getvalue())


def tar_header(size, kind=tarfile.REGTYPE):
    entry = tarfile.TarInfo("trip.log")
    entry.size, entry.type = size, kind
    return entry.tobuf(tarfile.GNU_FORMAT)


COMPRESSIONS = {
    "gzip": partial(gzip.compress, mtime=0),
    "bz2": partial(bz2.compress, compresslevel=1),
    "xz": partial(lzma.compress, preset=0),
}
ARCHIVES = {
    "zip": zipped,
    "zip of bz2": partial(zipped, method=zipfile.ZIP_BZIP2),
    "zip of LZMA": partial(zipped, method=zipfile.ZIP_LZMA),
    "tar": tarred,
    **{f"tar.{name}": partial(tarred, compress=compress) for name, compress in COMPRESSIONS.items()},
}
PACKINGS = COMPRESSIONS | {name: lambda log, pack=pack: pack({"card/log": log}) for name, pack in ARCHIVES.items()}


@pytest.fixture
def logs_in(tmp_path):
    def find(content):
        (tmp_path / "packed").write_bytes(content)
        return find_logs([tmp_path / "packed"], {})

    return find


def times(logs):
    return [time for log in logs for block in log.blocks() for time in block.time.tolist()]


def fingerprint(log):
    digest = Digest()
    for block in log.blocks():
        digest.add(block)
    return digest.fingerprint()


def pipe(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "MF4"])
def test_every_format_has_the_same_fingerprint_packed_or_not(tmp_path, logs_in, name, caplog):
    FORMATS[name].sample(tmp_path / "log", count=10)
    [plain], content = find_logs([tmp_path / "log"], {}), (tmp_path / "log").read_bytes()
    logs = logs_in(zipped({"a": content, "b": COMPRESSIONS["xz"](content)}))
    assert list(map(fingerprint, logs)) == [fingerprint(plain)] * 2
    assert "cut" not in caplog.text


@pytest.mark.parametrize("name", PACKINGS)
def test_every_packing_is_read_from_a_file_and_from_standard_input(logs_in, monkeypatch, name, caplog):
    monkeypatch.setattr("wearwatch.sources.logs.stream.CHUNK_BYTES", 700)
    packed = PACKINGS[name](drive(1, 99))
    pipe(monkeypatch, packed)
    assert times(logs_in(packed)) == times(find_logs([Path("-")], {})) == list(range(1, 100))
    assert not caplog.text


@pytest.mark.parametrize("name", COMPRESSIONS)
def test_compressed_files_may_be_joined_and_padded(logs_in, name, caplog):
    compress = COMPRESSIONS[name]
    assert times(logs_in(compress(drive(1)) + bytes(8) + compress(drive(4)) + bytes(2**16))) == [1, 2, 3, 4, 5, 6]
    assert not caplog.text


@pytest.mark.parametrize("name", ["zip", "tar.gzip"])
def test_an_archive_is_read_like_a_folder_and_its_names_are_only_shown(tmp_path, logs_in, name, caplog):
    contents = {
        "./card/trip10.log": drive(1),
        "card\\trip2.log.gz": gzip.compress(drive(2)),
        "card/README.txt": b"Copied on Monday.\n",
        "card/.DS_Store": b"\0\1",
        "__MACOSX/card/trip2.log": b"\0\5",
        "../../up\x1b.log": drive(3),
        "/week.zip": zipped({"monday.log": drive(4)}),
    }
    names = [log.path.relative_to(tmp_path / "packed").as_posix() for log in logs_in(ARCHIVES[name](contents))]
    assert names == ["card/trip2.log.gz", "card/trip10.log", "up.log", "week.zip/monday.log"]
    assert len(caplog.messages) == 1 and "packed/card/README.txt: this is not a log" in caplog.text
    assert [path.name for path in tmp_path.iterdir()] == ["packed"]


def test_a_folder_may_hold_archives(tmp_path, caplog):
    for name, content in {
        "a.zip": zipped({"a": drive(1)}),
        "b.tar": tarred({"b": drive(4)}),
        "c.zip": b"PK\3\4",
    }.items():
        (tmp_path / name).write_bytes(content)
    assert times(find_logs([tmp_path], {})) == [1, 2, 3, 4, 5, 6]
    assert "c.zip: this zip is cut short" in caplog.text


def test_a_state_counts_a_log_once_however_it_comes(tmp_path, monkeypatch, caplog):
    log, state = drive(1_750_000_000, 90), tmp_path / "state"
    (tmp_path / "a.zip").write_bytes(zipped({"a.log": log}))
    first = replay(tmp_path / "a.zip", state=state)
    pipe(monkeypatch, log)
    assert replay("-", state=state)["watched_hours"] == first["watched_hours"] > 0
    assert "standard input is already in the state" in caplog.text


def test_a_cut_tar_keeps_every_whole_line(logs_in, caplog):
    packed = tarred({"a": drive(1), "b": drive(4)})
    assert times(logs_in(packed[: 3 * 512 + len(drive(4)) - 3])) == [1, 2, 3, 4, 5]
    assert "the tar is cut short" in caplog.text


def test_a_damaged_tar_header_is_not_taken_for_the_end(logs_in, caplog):
    assert times(logs_in(tarred({"a": drive(1), "second": drive(4)}).replace(b"second", b"fecund"))) == [1, 2, 3]
    assert "the tar is cut short or damaged" in caplog.text


def test_a_cut_xz_keeps_what_came_before(logs_in, caplog):
    found = times(logs_in(COMPRESSIONS["xz"](drive(1, 999))[:-100]))
    assert 300 < len(found) < 999 and found == list(range(1, len(found) + 1))
    assert "the xz is cut short" in caplog.text


def test_a_damaged_file_in_a_zip_is_passed_over(logs_in, caplog):
    packed = zipped({"a": drive(1), "b": drive(4)}, zipfile.ZIP_STORED)
    assert times(logs_in(packed.replace(b"(2.0)", b"(9.0)"))) == [4, 5, 6]
    assert "packed/a: it is damaged" in caplog.text


def with_zip_field(offset, value):
    """A zip of one log, with a byte of its directory's entry changed."""
    packed = bytearray(zipped({"a": drive(1)}))
    packed[packed.index(b"PK\1\2") + offset] = value
    return bytes(packed)


REFUSED = {
    "no readable log in this archive": lambda: zipped({}),
    "has a password": lambda: with_zip_field(8, 1),
    "Deflate64": lambda: with_zip_field(10, 9),
    "beyond 64 MB.* at most 500 times": lambda: with_zip_field(27, 0x7F),
    "at most 500 times its size": lambda: tar_header(2**30),
    "at most 8 GB": lambda: tar_header(9 * 2**30),
    "index of at most 4 MB": lambda: tar_header(2**30, tarfile.GNUTYPE_LONGNAME),
    "at most 3 deep": lambda: zipped({"a": zipped({"b": tarred({"c": zipped({"d": drive(1)})})})}),
    "at most 128 MB of memory": lambda: lzma.compress(b"", preset=0)[:12] + bytes.fromhex("02002101250000003b787b41"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause_or_limit(logs_in, cause):
    with pytest.raises(InputError, match=rf"(?s)packed.*{cause}"):
        logs_in(REFUSED[cause]())


@pytest.mark.parametrize("name", ["zip", "tar"])
def test_the_number_of_files_is_limited(logs_in, monkeypatch, name):
    monkeypatch.setattr(archives, "MAX_ENTRIES", 2)
    with pytest.raises(InputError, match="at most 2 files"):
        logs_in(ARCHIVES[name](dict.fromkeys("abc", drive(1))))


@pytest.mark.parametrize("name", ["bz2", "xz"])
def test_a_compressed_file_that_grows_like_no_log_is_refused(logs_in, monkeypatch, name):
    monkeypatch.setattr(compression, "MIN_JUDGED_BYTES", 0)
    monkeypatch.setattr("wearwatch.sources.logs.stream.CHUNK_BYTES", 2**18)
    with pytest.raises(InputError, match="at most 500 times its size"):
        logs_in(COMPRESSIONS[name](b"\n" * 2**18))


def test_standard_input_is_refused_if_it_is_too_long_empty_or_named_twice(monkeypatch):
    monkeypatch.setattr(files, "MAX_SPOOLED_BYTES", 50)
    for logs, content, cause in (
        ("-", drive(1), "can be unpacked or piped"),
        ("-", b"", "empty"),
        (["-", "-"], b"", "once"),
    ):
        pipe(monkeypatch, content)
        with pytest.raises(InputError, match=f"standard input.*{cause}"):
            scan(logs)


def test_a_temporary_folder_that_cannot_be_used_is_named_as_the_cause(tmp_path, logs_in, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(RunError, match="set TMPDIR"):
        logs_in(zipped({"a": drive(1)}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PACKINGS)
def test_damaged_packings_are_refused_by_name_or_give_frames(logs_in, name):
    whole, rng, outcomes = PACKINGS[name](drive(1, 9))[:1600], random.Random(name), set()
    for _ in range(25):
        content = bytearray(whole[: rng.choice([len(whole), len(whole), rng.randrange(len(whole))])] or b"\0")
        for _ in range(rng.randrange(3)):
            content[rng.randrange(len(content))] = rng.choice([0, 255, rng.randrange(256)])
        try:
            outcomes.add("read" if times(logs_in(content)) else "nothing")
        except InputError as error:
            assert "packed" in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
