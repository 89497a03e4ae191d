"""Reads a text file however an editor saved it."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from alm_bench.errors import InputError, shorten

MAX_FILE_BYTES = 5_000_000
"""The size of the largest file that is read, unless its reader sets another limit."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""Each mark with its encoding. UTF-32 comes first, since one of its marks begins like one of UTF-16."""
_SAMPLE_BYTES = 400
"""The encoding of a file without a mark is guessed from this many of its first bytes."""
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
"""The character in Windows-1252 of each surrogate that Python leaves for a byte that is not UTF-8."""

_LINE_ENDS = re.compile("\r*\n|[\r\x85\u2028\u2029]")
_UNUSUAL_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad]")


def locate(written: str, folder: Path) -> Path:
    """Return the path that a user wrote, with either kind of slash, taken relative to `folder`."""
    if "\0" in written:
        raise InputError(f"{shorten(written)} is not a path")
    return folder / os.path.expanduser(written.replace("\\", "/"))


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Read a file, and refuse one of more than `limit` bytes."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is a folder or a device, not a file", path)
        if path.stat().st_size > limit:
            raise InputError(f"the file is larger than the limit of {limit / 1e6:g} MB", path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from None


def decode(content: bytes, file: str | Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252 into text with plain spaces and line ends."""
    encoding = _wide_encoding(content)
    if encoding is None:
        text = content.decode("utf-8", "surrogateescape")
    else:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"the file is not valid {encoding.upper()} text", file) from None

    text = unicodedata.normalize("NFC", text.translate(_WINDOWS_1252))
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError("this is not a text file", file)

    text = _LINE_ENDS.sub("\n", text)
    text = _INVISIBLE.sub("", text)
    return _UNUSUAL_SPACES.sub(" ", text)


def _wide_encoding(content: bytes) -> str | None:
    """Return the name of the encoding if it is UTF-16 or UTF-32, and None otherwise."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding

    # UTF-16 without its mark shows by its zeros: the high byte of each ASCII character is one.
    sample = content[:_SAMPLE_BYTES]
    if sample.count(0) <= len(sample) / 4:
        return None
    zeros_come_second = sample[1::2].count(0) > sample[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"
