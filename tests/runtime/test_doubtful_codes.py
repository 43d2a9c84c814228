"""A DM1 code with the conversion-method bit is in doubt, wherever it is shown."""

import msgspec

from wearwatch import replay, scan
from wearwatch.cli.report import print_faults
from wearwatch.messages import Fault

DOUBT = "This code is in doubt: it is marked with an old conversion method, so it may be SPN 1208 or 309248."


def write_log(path, start, count_byte):
    """SPN 1208 FMI 3 in the oldest layout, which reads as SPN 38656 in today's."""
    path.write_text("".join(f"({start + t}.0) can0 18FECA00#04FF009703{count_byte}FFFF\n" for t in range(3)))
    return path


def test_the_doubt_is_in_the_scan_the_alert_the_report_and_the_page_and_outlasts_a_restart(tmp_path, caplog, capsys):
    log, state = write_log(tmp_path / "log", 1_750_000_000, "8A"), tmp_path / "state"
    [scanned] = scan(log)["faults"]
    assert scanned["code"] == "SPN 38656 FMI 3" and scanned["doubt"].startswith(DOUBT) and DOUBT in caplog.text
    report = replay(log, state=state, report=tmp_path / "trip.html")
    assert report["faults"] == replay(log, state=state)["faults"] == [scanned]
    assert [DOUBT in alert["message"] for alert in report["alerts"] if alert["kind"] == "fault"] == [True]
    assert DOUBT in (tmp_path / "trip.html").read_text()
    print_faults("Faults", [msgspec.convert(scanned, Fault)])
    assert "doubt" in capsys.readouterr().out


def test_a_code_without_the_bit_is_in_no_doubt(tmp_path):
    assert scan(write_log(tmp_path / "log", 1, "0A"))["faults"] == [{"code": "SPN 38656 FMI 3", "source": 0}]
