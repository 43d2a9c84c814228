"""BLF and MF4: their layouts, their limits, and what a power cut or damage leaves of them."""

import random
import struct
import sys
import zlib

import can
import pytest

from support.logs import contents, read, recording
from support.mf4 import LAYOUTS, write_mf4
from wearwatch.errors import InputError
from wearwatch.sources.logs import blf, mdf


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.mf4"


def write_blf(path, messages, **options):
    with can.BLFWriter(path, **options) as writer:
        for message in messages:
            writer(message)
    return bytearray(path.read_bytes())


def blf_of(*objects, packed=None):
    """Return a BLF file of one container, which holds these objects or else has these deflated bytes."""
    content = packed or b"".join(objects)
    container = struct.pack("<4sHHLLH14x", b"LOBJ", 16, 1, 32 + len(content), 10, 2 if packed else 0) + content
    return struct.pack("<4sL136x", b"LOGG", 144) + container


def blf_object(kind, body, ticks=0, flags=2, version=1):
    header = struct.pack("<L4xQ", flags, ticks) + bytes(8 * (version - 1))
    size = 16 + len(header) + len(body)
    return struct.pack("<4sHHLL", b"LOBJ", 16 + len(header), version, size, kind) + header + body + bytes(size % 4)


def test_blf_objects_of_every_kind_are_read_as_python_can_reads_them(path):
    fd = struct.Struct("<BBBxL4xL19xB4x")  # channel, DLC, length, id, flags, and the end of the data
    path.write_bytes(
        blf_of(
            blf_object(1, struct.pack("<HBBL8s", 1, 0, 8, 0x123, b"LOBJLOBJ"), ticks=2**53 + 1),
            blf_object(65, b"a remark of 21 bytes."),
            blf_object(86, struct.pack("<HBBL8s8x", 2, 1, 3, 0x8000_0123, b"abcdefgh"), ticks=7, flags=1, version=2),
            blf_object(101, fd.pack(1, 9, 12, 0x7E8, 0x1000, 0) + b"twelve bytes"),
            blf_object(101, fd.pack(1, 10, 16, 0x7E8, 0x1000, 80) + b"8 bytes." + b"and more"),
            blf_object(101, fd.pack(1, 0, 0, 0x7E8, 0x10, 0)),
        )
    )
    with can.BLFReader(path) as reader:
        messages = [message for message in reader if not message.is_remote_frame]
    found = read(path)
    assert len(messages) == 4 and found.contents == contents(messages)
    assert found.times == [message.timestamp for message in messages]


def test_blf_objects_run_on_across_containers_and_blocks(path, monkeypatch):
    messages = recording(fd=True, others=True)
    write_blf(path, messages, max_container_size=101)
    monkeypatch.setattr(blf, "BLOCK_BYTES", 1)
    assert read(path).contents == contents(messages)


def test_a_cut_blf_keeps_its_whole_frames(path, caplog):
    messages = recording()
    path.write_bytes(write_blf(path, messages, max_container_size=480)[:-300])
    found = read(path).contents
    assert len(found) >= 100 and found == contents(messages)[: len(found)]
    assert "cut short" in caplog.text


def test_a_blf_object_of_no_size_ends_the_reading(path, caplog):
    messages = recording()
    content = write_blf(path, messages, compression_level=0)
    last = content.rfind(b"LOBJ")
    content[last + 8 : last + 12] = bytes(4)
    path.write_bytes(content)
    assert read(path).contents == contents(messages)[:-1]
    assert "damaged" in caplog.text


def test_a_blf_container_past_the_limit_is_refused(path):
    path.write_bytes(blf_of(packed=zlib.compress(bytes(blf.MAX_OBJECT_BYTES + 1), 1)))
    with pytest.raises(InputError, match="at most 16 MB"):
        read(path)


def test_an_mf4_block_past_the_limit_is_refused(path):
    write_mf4(path, recording(), "deflated")
    content = bytearray(path.read_bytes())
    struct.pack_into("<Q", content, content.find(b"##DZ") + 32, 2**40)
    path.write_bytes(content)
    with pytest.raises(InputError, match="at most 64 MB"):
        read(path)


@pytest.mark.parametrize(("method", "library"), [(mdf.ZSTD, "zstandard"), (mdf.LZ4, "lz4.frame")])
def test_zstd_and_lz4_name_the_extra_that_they_need(path, method, library, monkeypatch):
    write_mf4(path, recording(), "deflated")
    path.write_bytes(path.read_bytes().replace(b"DT\1\0", b"DT%c\0" % method))
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"wearwatch\[mf4\]"):
        read(path)


@pytest.mark.mf4
@pytest.mark.parametrize("compression", range(1, 7))  # deflate, zstd and LZ4, each also transposed
def test_an_mf4_is_read_however_asammdf_packs_it_and_damage_is_said(path, compression):
    from asammdf import MDF

    messages = recording(fd=True)
    write_mf4(path, messages, "fixed")
    with MDF(path) as plain:
        plain.convert("4.30").save(path, overwrite=True, compression=compression)
    whole, rng = path.read_bytes(), random.Random(compression)
    block = whole.index(b"##DZ")
    assert whole[block + 26] == compression - 1 and read(path).contents == contents(messages)
    refusals = 0
    for index in range(block + 48, block + 68):
        path.write_bytes(whole[:index] + rng.randbytes(4) + whole[index + 4 :])
        try:
            read(path)  # as asammdf writes them, zstd and LZ4 have no checksum
        except InputError as error:
            refusals += "damaged" in str(error)
    assert refusals


def test_an_mf4_of_decoded_signals_is_refused(path):
    write_mf4(path, recording(), "fixed")
    path.write_bytes(path.read_bytes().replace(b"CAN_DataFrame", b"EngineSignals"))
    with pytest.raises(InputError, match="no raw CAN frames"):
        read(path)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_where_an_mf4_is_cut_into_pieces_changes_nothing(path, layout, monkeypatch):
    write_mf4(path, recording(fd=True, channels=2), layout)
    whole = read(path)
    monkeypatch.setattr(mdf, "PIECE_BYTES", 149)
    assert read(path) == whole


@pytest.mark.parametrize("layout", ["fixed", "signal data", "unfinalised"])
@pytest.mark.parametrize("lost", [1, 13, 30])  # of the data, of all but its frame's record, and of that too
def test_a_cut_mf4_keeps_its_whole_frames_and_says_so(path, layout, lost, caplog):
    messages = recording()
    write_mf4(path, messages, layout)
    path.write_bytes(path.read_bytes()[:-lost])
    found = read(path).contents
    assert 110 < len(found) < 120 and found == contents(messages)[: len(found)]
    assert "cut short" in caplog.text


def test_an_unfinalised_mf4_that_ends_in_nuls_keeps_all_its_frames(path, caplog):
    write_mf4(path, recording(), "unfinalised")
    path.write_bytes(path.read_bytes() + bytes(512))
    assert read(path).contents == contents(recording())
    assert "damaged" in caplog.text


@pytest.mark.mf4
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_mf4_is_read_as_asammdf_reads_it(path, layout):
    write_mf4(path, recording(fd=True, channels=2), layout)
    with can.MF4Reader(path) as reader:
        messages = list(reader)
    found = read(path)
    assert len(messages) == 120 and found.contents == contents(messages)
    assert found.times == [message.timestamp for message in messages]
