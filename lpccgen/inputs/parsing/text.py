"""Files as people save them: compressed or not, in any common encoding, with any line ends."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lpccgen.core import limits
from lpccgen.core.errors import InputError, collecting_warnings, located, warn

_BLOCK = 2**24
_GZIP = b"\x1f\x8b"
_BINARY_NL = re.compile(rb"b\d*+[ \t].*+\n[ \t]*+\d++[ \t]++\d++[ \t]++\d")
_GZIP_BEST_RATIO = 1032
_ARCHIVES = {
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("a bzip2 file", "bunzip2"),
    rb"PK(\x03\x04|\x05\x06)": ("a zip archive (or an Office document)", "unzip"),
    rb"\xfd7zXZ\x00": ("an xz file", "unxz"),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", "unzstd"),
    rb"7z\xbc\xaf\x27\x1c": ("a 7z archive", "7z x"),
    rb"\x1f\x8b": ("compressed twice", "gunzip"),
    rb"(?s).{257}ustar(\x00|  \x00)": ("a tar archive", "tar xf"),
}
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_DECLARATION = re.compile(rb"[\\*][ \t]*ENCODING[ \t]*=[ \t]*([\w-]+)", re.IGNORECASE)
_CONTROL = bytes([*range(9), *range(14, 32)])
_NOT_CONTROL = bytes(sorted(set(range(256)) - set(_CONTROL)))
_NON_ASCII = re.compile(rb"[\x80-\xff]")
_COMMENT_STARTS = (b"\\", b"*", b"#", b"c ")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before each refusal and warning from inside."""
    with located(path), collecting_warnings() as caught:
        yield
    for warning in caught:
        warn(f"{path}: {warning}")


def read_bytes(path: Path, *, keep_binary_nl: bool = False) -> bytes:
    """The file's content as UTF-8 with LF line ends and no byte-order mark, unless it is kept as it is."""
    data = _stored_bytes(path)
    if data.startswith(_GZIP):
        data = _gunzipped(data)
    if keep_binary_nl and _BINARY_NL.match(data):
        return data
    for magic, (what, program) in _ARCHIVES.items():
        if re.match(magic, data):
            raise InputError(f"the file is {what}; unpack it with `{program}`, as only gzip is read directly")
    data = _from_wide_encoding(data)
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    if b"\r" in data:
        # CR CR LF is what a CRLF file becomes when it is written in text mode once more.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if not data or data.isspace():
        raise InputError("the file is empty; check that it was saved or copied in full")
    if controls := data.translate(None, _NOT_CONTROL):
        byte = controls[0]
        if _BINARY_NL.match(data):
            raise InputError("this is a binary .nl file; give it as the model, with a name that ends in .nl")
        raise InputError(
            f"line {line_at(data, data.index(byte))}: byte 0x{byte:02x} is not text, so the file is binary "
            "or damaged; save it again as plain text"
        )
    return data if data.isascii() else _from_code_page(data)


def line_at(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def _too_large(how: str = "") -> InputError:
    return InputError(f"the file is over the limit of {limits.FILE_BYTES:,} bytes{how}; give a smaller one")


def _stored_bytes(path: Path) -> bytes:
    if os.path.isdir(path):
        raise InputError("this is a folder; name a file in it")
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > limits.FILE_BYTES:
                raise _too_large()
            return _read_within_limit(file)
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"the file cannot be read ({reason}); check its path and permissions") from None


def _read_within_limit(stream: io.BufferedIOBase, how: str = "") -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        if content.tell() + len(block) > limits.FILE_BYTES:
            raise _too_large(how)
        content.write(block)
    return content.getvalue()


def _gunzipped(data: bytes) -> bytes:
    # The last four bytes state the size, unless the file is cut off. That spares unpacking most huge files.
    if limits.FILE_BYTES < int.from_bytes(data[-4:], "little") <= _GZIP_BEST_RATIO * len(data):
        raise _too_large(" when decompressed, or else it is cut off")
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            return _read_within_limit(stream, " when decompressed")
    except EOFError:
        raise InputError("the gzip data is cut off; copy or compress the file again") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error}); copy or compress the file again") from None


def _from_wide_encoding(data: bytes) -> bytes:
    encoding = _wide_encoding(data)
    if encoding is None:
        return data
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"line {line}: the {encoding.upper()} text is cut off or damaged; save the file again as UTF-8"
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    for encoding in _WIDE_ENCODINGS:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    start = data[:4096]
    if b"\0" in start:
        # Without a mark, only the right encoding turns most of the start into ASCII.
        for encoding in _WIDE_ENCODINGS:
            text = start.decode(encoding, "replace")
            if 2 * sum("\t" <= character <= "~" for character in text) > len(text):
                return encoding
    return None


def _from_code_page(data: bytes) -> bytes:
    # UTF-8 outranks a declaration: CPLEX declares Latin-1 even when it passes UTF-8 names through.
    if _is_utf8(data):
        return data
    if declared := _DECLARATION.match(data):
        encoding = declared[1].decode()
        try:
            return data.decode(encoding).encode()
        except (LookupError, ValueError):
            raise InputError(
                f"line 1: the file cannot be read in its declared encoding, {encoding}; save it as UTF-8"
            ) from None
    try:
        encoding, text = "Windows-1252", data.decode("cp1252")
    except UnicodeDecodeError:
        encoding, text = "Latin-1", data.decode("latin-1")
    lines = _non_ascii_lines(data)
    foreign = [(position, line) for position, line in lines if not _is_utf8(line)]
    if lines and not foreign:
        return data.decode(errors="replace").encode()
    if foreign:
        position, line = foreign[0]
        if len(foreign) < len(lines):
            raise InputError(
                f"line {line_at(data, position)}: this line is not UTF-8, though others are, so one name "
                "could be read as two; save the whole file as UTF-8"
            )
        sample = next(word for word in line.split() if not word.isascii())[:40]
        warn(
            f"line {line_at(data, position)}: the file is not UTF-8; we read it as {encoding}, which gives "
            f"{sample.decode(encoding)!r}; save it as UTF-8 if that is wrong"
        )
    return text.encode()


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _non_ascii_lines(data: bytes) -> list[tuple[int, bytes]]:
    """Positions and contents of the lines where the encoding matters, which comments are not."""
    lines, end = [], 0
    while found := _NON_ASCII.search(data, end):
        start = data.rfind(b"\n", 0, found.start()) + 1
        end = data.find(b"\n", start) + 1 or len(data)
        if not data[start:end].lstrip().startswith(_COMMENT_STARTS):
            lines.append((start, data[start:end]))
    return lines
