"""Reading a user's file as text, however it was saved."""

import codecs
import re
from pathlib import Path

from springline.errors import InputError

LARGEST_FILE = 32 * 2**20  # bytes

_ZIP = b"PK\3\4"  # how a spreadsheet's own file begins
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Name the file itself.")
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and folder.") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is larger than the limit of {LARGEST_FILE >> 20} MB. Cut it down.")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    if start.count(0) > len(start) // 4:  # UTF-16 with no mark: every other byte of plain letters is zero
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def as_ascii_lines(data: bytes) -> bytes:
    """Return a file's bytes without wide characters, a byte-order mark or trailing blanks.

    They are left undecoded, for a format that names its own code page.
    """
    if (encoding := _encoding(data)) != "utf-8":
        data = data.decode(encoding, errors="replace").encode()
    return b"\n".join(line.rstrip() for line in data.removeprefix(codecs.BOM_UTF8).splitlines()) + b"\n"


def garbled(text: str) -> str | None:
    """Return the first run of characters in no Western word, a sign of a code page other than Windows-1252."""
    found = re.search("[\xa1-\xff\u0152-\u0192\u2013-\u2122]{4,}", text)
    return found[0] if found else None


def decode(data: bytes, label: str) -> str:
    """A file's text with plain line ends. What is not Unicode is read as Windows-1252: numbers are alike in all."""
    encoding = _encoding(data)
    text = data.decode(encoding, errors="surrogateescape" if encoding == "utf-8" else "replace")
    text = re.sub("[\udc80-\udcff]", _as_windows_1252, text)
    if "\0" in text or data.startswith(_ZIP):
        raise InputError(f"{label} is not a text file. Save it as plain text (from a spreadsheet, as CSV).")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and the end-of-file mark of DOS
    text = re.sub("\r\n?", "\n", text)
    return text.replace("\xa0", " ")


def _as_windows_1252(escaped: re.Match[str]) -> str:
    """The letter for a byte that is not UTF-8, which "surrogateescape" has stored as 0xDC00 plus the byte."""
    return bytes([ord(escaped[0]) - 0xDC00]).decode("cp1252", "replace")
