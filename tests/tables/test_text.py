import pytest

from hedgeplan.errors import InputError
from hedgeplan.tables.text import read_text

TEXT = "Zürich;5 €\r\n"


@pytest.mark.parametrize(
    ("content", "text"),
    [
        *((TEXT.encode(encoding), TEXT) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        (f"\ufeff{TEXT}".encode("utf-16-be"), TEXT),
        ("Αθήνα".encode(), "Αθήνα"),
        (b"Z\xfcrich\x81", "Zürich\x81"),
        (b"", ""),
        ("".encode("utf-8-sig"), ""),
    ],
)
def test_each_documented_encoding_gives_its_text_in_silence(tmp_path, caplog, content, text):
    (path := tmp_path / "table.csv").write_bytes(content)
    assert read_text(path) == text
    assert not caplog.records


def test_a_file_that_is_no_text_is_named(tmp_path):
    (path := tmp_path / "table.csv").write_bytes(b"PK\x03\x04\x00\x00\x9c")
    with pytest.raises(InputError, match="this is not a text file"):
        read_text(path)
