"""Users' text files, in the encodings that editors and spreadsheets save."""

import codecs
import io
from typing import IO, TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_text(stream: IO[bytes]) -> TextIO:
    """Any line ends become \\n. Bytes of a legacy code page become U+FFFD, which matters only outside comments."""
    start = stream.read(4)
    stream.seek(0)
    unmarked = "utf-16-le" if start[1:2] == b"\0" else "utf-16-be" if start[:1] == b"\0" else "utf-8-sig"
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)
    return io.TextIOWrapper(stream, encoding=encoding, errors="replace")


def shortened(text: str, most: int = 60) -> str:
    """Cut the user's text to a length that a message can quote."""
    return text if len(text) <= most else f"{text[: most - 3]}..."
