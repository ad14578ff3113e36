"""From a file's bytes to its text."""

import codecs
import gzip
import io
import re
import unicodedata
import warnings
import zlib
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from planner.errors import InputWarning, PlacedError
from planner.reading.limits import MOST_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
]
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_BREAK = r"[\x00-\x40]"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding=["']([\w.-]+)""")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            data = _up_to_limit(file)
        if data.startswith(b"\x1f\x8b") and len(data) <= MOST_BYTES:
            data = _up_to_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise PlacedError(f"{path} is a damaged gzip file: {error}") from None
    except OSError as error:
        raise PlacedError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise PlacedError(f"{path} holds over {MOST_BYTES >> 20} MiB, which is the limit")
    return data


def decode(data: bytes, path: Path, expected: Iterable[str] = ()) -> str:
    """Return text with plain line ends and composed accents.

    A Windows code page leaves no mark, so it is told by which of the `expected` names it spells.
    """
    try:
        text = data.decode(_marked_encoding(data))
    except UnicodeDecodeError:
        if data.startswith(tuple(_MARKS)) or b"\0" in data:
            text = "\0"
        else:
            text = _declared(data) or _guessed(data, path, expected)
    if "\0" in text:
        raise PlacedError(f"{path} is not text, or is damaged; save it as UTF-8")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    # Messages quote the text, and a terminal would obey an escape in it.
    return unicodedata.normalize("NFC", text.replace("\x1b", "\ufffd"))


def _up_to_limit(file: io.BufferedIOBase) -> bytes:
    """Read a little past the limit at most, in parts, since `read` reserves all it is asked for."""
    data = bytearray()
    while len(data) <= MOST_BYTES and (part := file.read(1 << 16)):
        data += part
    return bytes(data)


def _marked_encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    start = data[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) // 8:  # a stray zero is damage
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def _declared(data: bytes) -> str | None:
    try:
        match = _DECLARED.match(data)
        return data.decode(match[1].decode()) if match else None
    except (LookupError, ValueError):
        return None


def _guessed(data: bytes, path: Path, expected: Iterable[str]) -> str:
    # Editing a UTF-8 file in an old program leaves a few bytes of Windows-1252 in it.
    escaped = data.decode("utf-8", "surrogateescape")
    mixed = escaped.translate(_STRAY_BYTES)
    names = {name.casefold() for name in expected if not name.isascii()}
    best, most = "", 0
    for text in chain([mixed], (data.decode(page, "replace") for page in _CODE_PAGES if names)):
        folded = text.casefold()
        if (found := sum(name in folded for name in names)) > most:
            best, most = text, found
    if best:
        return best
    strays = len(escaped) - len(data.decode("utf-8", "ignore"))
    if len(escaped) - len(escaped.encode("ascii", "ignore")) >= 2 * strays:
        at = re.search("[\udc80-\udcff]", escaped)
        text, how = mixed, "UTF-8 with some Windows-1252"
    else:
        text, how = data.decode("cp1252", "replace"), "Windows-1252"
        at = re.search(r"[^\x00-\x7f]", text)
    assert at
    before = re.split(_BREAK, text[max(0, at.start() - 15) : at.start()])[-1]
    word = before + re.split(_BREAK, text[at.start() : at.start() + 15])[0]
    advice = f'if "{word}" is misspelt, save the file as UTF-8'
    warnings.warn(f"{path} was read as {how}; {advice}", InputWarning, stacklevel=2)
    return text
