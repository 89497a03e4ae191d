"""The two encodings of an .nl file, as one sequence of records. A record is an optional key and some fields."""

import math
import re
import struct
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from alm_bench.errors import InputError, shorten
from alm_bench.model.settings import decimal_comma
from alm_bench.registry.nl_file.header import CUT_OFF, HEADER_LINES, Header, read_header
from alm_bench.registry.text import decode

DOUBLE = "n"
"""The format's letter for a number that is stored as a double."""
LONG = "l"
"""The letter for an integer of four bytes."""
SHORT = "s"
"""The letter for an integer of two bytes."""

_BIG_ENDIAN = 2
"""The header's code for big-endian IEEE numbers. Lower codes are read as little-endian; higher ones are not IEEE."""


class Stream(ABC):
    """The records after the header. Each method that reads a key or a field moves past it."""

    def __init__(self, header: Header, file: str | Path) -> None:
        self.header = header
        self.file = file

    @abstractmethod
    def read_key(self) -> str:
        """Begin a record that has a key, and return the key. It is empty at the end of the file."""

    @abstractmethod
    def begin_record(self) -> None:
        """Begin a record that has no key."""

    @abstractmethod
    def read_integer(self) -> int:
        """Read a whole number."""

    @abstractmethod
    def read_opcode(self) -> int:
        """Read the code of an operator."""

    @abstractmethod
    def read_name(self) -> str:
        """Read the name of a function or a suffix."""

    @abstractmethod
    def _read_any_number(self, kind: str) -> float:
        """Read a number, which may be NaN."""

    @abstractmethod
    def error(self, cause: str) -> InputError:
        """Return an error that names the current place."""

    def read_number(self, kind: str = DOUBLE) -> float:
        """Read a number that is stored as a `DOUBLE`, a `LONG` or a `SHORT`, and refuse NaN."""
        value = self._read_any_number(kind)
        if math.isnan(value):
            raise self.error("a number is NaN")
        return value

    def read_index(self, size: float, what: str) -> int:
        """Read a whole number from 0 to before `size`. `what` names it in the error."""
        index = self.read_integer()
        if not 0 <= index < size:
            raise self.error(f"{what} {index} is out of range")
        return index


class TextStream(Stream):
    """A file of text, in which a record is a line."""

    def __init__(self, text: str, file: str | Path) -> None:
        self._lines = text.split("\n")
        super().__init__(read_header(self._lines, file), file)
        self._line_number = HEADER_LINES
        """The number of the current line, counted from 1."""
        self._fields: list[str] = []
        """What is left of the current line, in reverse."""

    def _read_line(self) -> str:
        """Move to the next line that holds more than a comment, and return it without that. At the end it is empty."""
        lines = self._lines
        while self._line_number < len(lines):
            text = lines[self._line_number].partition("#")[0].strip()
            self._line_number += 1
            if text:
                return text

        # An error at the end names the last line, and not the emptiness after its line break.
        self._line_number = len(lines) if lines[-1] else len(lines) - 1
        return ""

    def read_key(self) -> str:
        text = self._read_line()
        self._fields = text[1:].split()[::-1]
        return text[:1]

    def begin_record(self) -> None:
        self._fields = self._read_line().split()[::-1]
        if not self._fields:
            raise self.error(CUT_OFF)

    def _read_field(self, convert: Any, what: str) -> Any:
        """Read the next field of the line with `int`, `float` or `str`. `what` names it in an error."""
        if not self._fields:
            is_last_line = self._line_number == len(self._lines)
            raise self.error(CUT_OFF if is_last_line else f"{what} is missing")

        text = self._fields.pop()
        try:
            return convert(text)
        except ValueError:
            raise self.error(decimal_comma(text) or f"expected {what}, not {shorten(text)}") from None

    def read_integer(self) -> int:
        return self._read_field(int, "a whole number")

    read_opcode = read_integer

    def read_name(self) -> str:
        return self._read_field(str, "a name")

    def _read_any_number(self, kind: str) -> float:
        return self._read_field(float, "a number")

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self._line_number)


class BinaryStream(Stream):
    """A binary file. After a header of text, the fields follow each other with nothing between records."""

    def __init__(self, content: bytes, file: str | Path) -> None:
        parts = content.split(b"\n", HEADER_LINES)
        if len(parts) <= HEADER_LINES:
            raise InputError(CUT_OFF, file, len(parts))
        *header_lines, body = parts
        header = read_header([line.decode("latin-1") for line in header_lines], file)
        if header.arithmetic > _BIG_ENDIAN:
            raise InputError("the numbers are not in an IEEE format; write the file as text", file, 6)

        super().__init__(header, file)
        self._content = content
        self._position = len(content) - len(body)
        byte_order = ">" if header.arithmetic == _BIG_ENDIAN else "<"
        self._formats = {
            DOUBLE: struct.Struct(byte_order + "d"),
            LONG: struct.Struct(byte_order + "i"),
            SHORT: struct.Struct(byte_order + "h"),
        }
        has_short_opcodes = content.startswith((b"z", b"Z"))
        self._kind_of_opcodes = SHORT if has_short_opcodes else LONG

    def _read_any_number(self, kind: str) -> Any:
        layout = self._formats[kind]
        if self._position + layout.size > len(self._content):
            raise self.error(CUT_OFF)
        (value,) = layout.unpack_from(self._content, self._position)
        self._position += layout.size
        return value

    def read_key(self) -> str:
        key = self._content[self._position : self._position + 1]
        self._position += len(key)
        return key.decode("latin-1")

    def begin_record(self) -> None:
        pass

    def read_integer(self) -> int:
        return self._read_any_number(LONG)

    def read_opcode(self) -> int:
        return self._read_any_number(self._kind_of_opcodes)

    def read_name(self) -> str:
        bytes_left = len(self._content) - self._position
        length = self.read_index(bytes_left, "the length of a name")
        name = self._content[self._position : self._position + length]
        self._position += length
        return name.decode("latin-1")

    def error(self, cause: str) -> InputError:
        return InputError(f"at byte {self._position}: {cause}", self.file)


def open_stream(content: bytes, file: str | Path) -> Stream:
    """Read the header of an .nl file, and return the stream for the encoding that its first letter names."""
    if re.match(rb"[bBzZ][0-9\s]", content):
        return BinaryStream(content, file)

    text = decode(content, file).lstrip()
    if not re.match(r"[gG][0-9\s]", text):
        raise InputError("this is not the header of an AMPL .nl file, which begins with g or b and a number", file, 1)
    return TextStream(text, file)
