"""The binary form of an .nl file, turned into the text form.

The header is ten lines of text. After it each letter is a byte, each real has 8 bytes, and each
integer 4, or 2 after the letter s. A name follows its length. The header's `arith` gives the byte order.
"""

import re
import struct
from typing import Any

from lpccgen.core.errors import InputError
from lpccgen.inputs.nl import opcodes

_FIX = "write the file again, or as text with `write gNAME;` in AMPL"
_HEADER = re.compile(rb"(?:[^\n]*+\n){10}")
_BYTE_ORDERS = {b"0": "<>", b"1": "<", b"2": ">"}  # 0 leaves it open
# The numbers that follow each letter, in the notation of `struct`.
_FIELDS = {
    b"n": "d", b"s": "h", b"l": "i", b"v": "i", b"o": "i", b"f": "ii", b"h": "",
    b"C": "i", b"L": "i", b"O": "ii", b"V": "iii", b"F": "iii", b"S": "ii", b"J": "ii", b"G": "ii",
    b"x": "i", b"d": "i", b"k": "i", b"r": "", b"b": "",
}  # fmt: skip
_SIDES = {b"0": "dd", b"1": "d", b"2": "d", b"3": "", b"4": "d", b"5": "ii"}
_REAL_SUFFIX = 4  # a bit of a suffix's kind


def is_binary(data: bytes) -> bool:
    return data.startswith(b"b")


def as_text(data: bytes) -> bytes:
    if not (header := _HEADER.match(data)):
        raise InputError(f"the header is cut off; {_FIX}")
    lines = [line.partition(b"#")[0].split() for line in header[0].split(b"\n")]
    arith = lines[5][2] if len(lines[5]) > 2 else b"0"
    if arith not in _BYTE_ORDERS:
        raise InputError(f"line 6: its numbers are not in IEEE's format; {_FIX}")
    failures = []
    for order in _BYTE_ORDERS[arith]:
        try:
            return b"g" + header[0][1:] + _Body(data, header.end(), order).text()
        except InputError as error:
            failures.append(error)
    raise failures[0]


class _Body:
    """Every item starts with a byte that says what follows. The text's reader checks how they fit."""

    def __init__(self, data: bytes, start: int, order: str) -> None:
        self._data, self._position, self._order = data, start, order
        self._lines: list[bytes] = []

    def text(self) -> bytes:
        while self._position < len(self._data):
            letter = self._take(1)
            if letter in _SIDES:
                self._lines.append(b" ".join([letter, *map(_word, self._numbers(_SIDES[letter]))]))
            elif letter in _FIELDS:
                self._item(letter)
            else:
                raise InputError(
                    f"byte {self._position:,}: 0x{letter.hex()} starts nothing in a binary .nl file; {_FIX}"
                )
        return b"\n".join([*self._lines, b""])

    def _item(self, letter: bytes) -> None:
        numbers = self._numbers(_FIELDS[letter])
        words = list(map(_word, numbers))
        if letter in b"SFh":
            name = self._take(*self._numbers("i"))
            words.append(re.sub(rb"[^\w.]", b"_", name))
        self._lines.append(letter + b" ".join(words))
        if letter == b"o" and numbers[0] in opcodes.COUNTED:
            self._entries("i", 1)
        elif letter == b"k":
            self._entries("i", numbers[0])
        elif letter in b"xd":
            self._entries("id", numbers[0])
        elif letter in b"JGV":
            self._entries("id", numbers[1])
        elif letter == b"S":
            self._entries("id" if numbers[0] & _REAL_SUFFIX else "ii", numbers[1])

    def _entries(self, fields: str, count: int) -> None:
        layout, line = self._order + fields, b" ".join([b"%r"] * len(fields))
        entries = struct.iter_unpack(layout, self._take(count * struct.calcsize(layout)))
        self._lines += map(line.__mod__, entries)

    def _numbers(self, fields: str) -> tuple[Any, ...]:
        layout = self._order + fields
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def _take(self, size: int) -> bytes:
        start, self._position = self._position, self._position + size
        if not start <= self._position <= len(self._data):
            raise InputError(f"byte {start + 1:,}: the binary .nl file is cut off or damaged here; {_FIX}")
        return self._data[start : self._position]


def _word(number: float) -> bytes:
    return b"%r" % number
