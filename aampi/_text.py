"""Users' text files, in the encodings that editors and spreadsheets save."""

import codecs
from pathlib import Path
from typing import TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(path: Path) -> TextIO:
    """Any line ends become \\n. Bytes of a legacy code page become U+FFFD, which matters only outside comments."""
    with open(path, "rb") as file:
        start = file.read(4)
    unmarked = "utf-16-le" if start[1:2] == b"\0" else "utf-16-be" if start[:1] == b"\0" else "utf-8-sig"
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)
    return open(path, encoding=encoding, errors="replace")
