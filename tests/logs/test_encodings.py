import pytest

from wearwatch.encoding import read_text


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Öldruck, Kühlmittel (°C)", "cp1252"),
        ("Température", "cp1252"),
        ("Prędkość pojazdu", "cp1250"),
        ("Soğutma suyu sıcaklığı", "cp1254"),
        ("Обороты двигателя", "cp1251"),
        ("Στροφές κινητήρα", "cp1253"),
        ("エンジン回転数,冷却水温度,車速", "cp932"),
        ("时间,发动机转速", "gbk"),
        ("엔진 회전수,냉각수 온도", "cp949"),
        ("Обороты", "utf-8"),
        ("Обороты", "utf-8-sig"),
        ("Обороты", "utf-16"),
        ("Обороты", "utf-16-le"),
        ("Обороты", "utf-32"),
    ],
)
def test_one_foreign_heading_tells_the_encoding(tmp_path, words, encoding):
    (tmp_path / "file").write_bytes(f"time,{words}\r\n0,1\r\n".encode(encoding))
    assert read_text(tmp_path / "file", "table", 1000) == f"time,{words}\n0,1\n"


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "file").write_bytes("Обороты двигателя\n".encode() + b"\xff")
    assert read_text(tmp_path / "file", "table", 1000).startswith("Обороты двигателя\n")
