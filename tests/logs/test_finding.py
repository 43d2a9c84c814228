"""Which files are read, in what order, and which are refused."""

import gzip
import os

import pytest

from support.logs import read
from wearwatch.errors import InputError
from wearwatch.sources.logs import find_logs


def write(path, time):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"({time}.0) can0 123#00\n")
    return path


def names(*paths):
    return [log.path.name for log in find_logs(paths, {})]


def test_dated_logs_go_in_time_order_across_folders_and_formats(tmp_path):
    write(tmp_path / "card/a.log", 1_750_000_300)
    write(tmp_path / "card/deeper/b.log", 1_750_000_100)
    (tmp_path / "c.csv").write_text("time,engine_speed\n1750000200,800\n")
    assert names(tmp_path / "card", tmp_path / "c.csv") == ["b.log", "c.csv", "a.log"]


def test_undated_logs_go_as_given_and_by_number_in_a_folder(tmp_path):
    ten, two = write(tmp_path / "trip10", 5), write(tmp_path / "Trip2", 9)
    assert names(ten, two) == ["trip10", "Trip2"]
    assert names(tmp_path) == ["Trip2", "trip10"]


def test_a_folders_other_files_are_passed_over_by_name_and_hidden_ones_in_silence(tmp_path, caplog):
    write(tmp_path / "trip", 5)
    write(tmp_path / ".Trashes/old", 5)
    (tmp_path / "config.ini").write_text("[log]\nbitrate = 250000\n")
    assert names(tmp_path) == ["trip"]
    assert "config.ini" in caplog.text and "old" not in caplog.text.replace("folder", "")


def test_a_folder_with_no_log_is_refused(tmp_path):
    (tmp_path / "notes").write_text("Oil changed.\n")
    with pytest.raises(InputError, match=r"(?s)no readable log in this folder.*notes"):
        names(tmp_path)


def test_gzips_joined_end_to_end_are_one_log(tmp_path):
    (tmp_path / "log").write_bytes(b"".join(gzip.compress(b"(%d.0) can0 123#00\n" % time) for time in (1, 2)))
    assert read(tmp_path / "log").times == [1, 2]


def test_an_impossible_time_is_a_bad_line(tmp_path):
    (tmp_path / "log").write_text("(1.0) can0 123#00\n(9999999999.0) can0 123#00\n")
    found = read(tmp_path / "log")
    assert (found.times, found.skipped) == ([1], 1)


REFUSED = {
    "this log is empty": b"",
    "is empty": b"\xef\xbb\xbf\r\n\r\n" + bytes(512),
    "not a log that wearwatch reads": b"Dear depot,\nthe bus is fine.\n",
    "unpack it": b"7z\xbc\xaf an archive",
    "zip is cut short": b"PK\x03\x04 an archive",
    "no readable frame": b"(1.0) can0 123#R\n",
    "damaged": b"SQLite format 3\0" + bytes(200),
    "MF4 is cut short": b"MDF     4.11    " + bytes(60),
    "convert it to MF4": b"MDF     3.30    " + bytes(12) + (330).to_bytes(2, "little") + bytes(100),
    "at most 64 kB": gzip.compress(b"x" * 2**24, 1),
    "at most 256 channels": b"".join(b"(1.0) can%d 123#00\n" % number for number in range(257)),
    "at most 5000 columns": b"time,name,value\n" + b"".join(b"1,x%d,1\n" % number for number in range(5001)),
    "no rows under the headings": b"time,engine_speed\n",
    "none of its columns is a known signal: Boost": b"time,Boost\n1,2\n",
    "cannot read the time 'lap 1'": b"time,engine_speed\nlap 1,800\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, cause):
    (tmp_path / "trip.log").write_bytes(REFUSED[cause])
    with pytest.raises(InputError, match=rf"trip\.log: .*{cause}"):
        names(tmp_path / "trip.log")


def test_a_missing_file_and_a_pipe_are_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        names(tmp_path / "log")
    os.mkfifo(tmp_path / "log")
    with pytest.raises(InputError, match="save it to a file"):
        names(tmp_path / "log")
