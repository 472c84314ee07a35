"""Any text file as chunks of whole lines, in UTF-8 with line feeds."""

import codecs
import re
from collections.abc import Iterator

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content

_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_chunks(content: Content, size: int) -> Iterator[tuple[bytes, bool]]:
    """Each chunk, and whether it is the last. Only the last can end without a line feed."""
    wide = _wide_encoding(content.start(2048))
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    position, rest, begun = 0, b"", False
    while position < content.size:
        content.stream.seek(position)
        if not decoder and content.size - position > size:
            # Stopping at a line end saves copying the chunk twice, to cut and to join it.
            content.stream.seek(position + size)
            wanted = size + content.stream.read(4096).find(b"\n") + 1
            content.stream.seek(position)
        else:
            wanted = size
        data = content.stream.read(min(wanted, content.size - position))
        if not data:
            raise ReadError(phrase("The file shrank while it was being read: load it again."))
        position += len(data)
        last = position >= content.size
        if decoder:
            data = decoder.decode(data).encode()
        data, rest = rest + data, b""
        if not last:
            # A carriage return at the very end may be half of a line end.
            end = (data.rfind(b"\n") + 1) or (data.rfind(b"\r", 0, -1) + 1)
            data, rest = data[:end], data[end:]
        data = _plain(data)
        if len(rest) > limits.LINE_BYTES or _has_long_line(data):
            raise ReadError(
                phrase(
                    "A line is longer than the limit of {limit:,} bytes: this is not a table of "
                    "text.",
                    limit=limits.LINE_BYTES,
                )
            )
        if data or last:
            yield data if begun else data.removeprefix(codecs.BOM_UTF8), last
            begun = True


def decoded(data: bytes) -> str:
    """A whole file, or the start of one, as text."""
    if wide := _wide_encoding(data[:2048]):
        return data.decode(wide, "replace").removeprefix("\ufeff")
    return _plain(data).decode().removeprefix("\ufeff")


def line_end(content: Content) -> tuple[bytes, bytes]:
    """The bytes that end this file's lines, and the mark that a piece of it needs to be decoded."""
    start = content.start(2048)
    if wide := _wide_encoding(start):
        marked = start.startswith(codecs.BOM_UTF16_LE)
        codec = wide[:6] + ("-le" if marked or wide.endswith("le") else "-be")
        return "\n".encode(codec), "\ufeff".encode(codec)
    return b"\r" if b"\r" in start[:-1] and b"\n" not in start else b"\n", b""


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, digits in UTF-16 still leave every other byte zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _plain(data: bytes) -> bytes:
    for padding in (b"\0", b"\x1a"):
        if padding in data:
            data = data.replace(padding, b"")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.isascii():
        return data
    try:
        # Not final: a file can be cut off in the middle of a character.
        _, used = codecs.utf_8_decode(data, "strict", False)
        return data[:used]
    except UnicodeDecodeError:
        # A byte that is not GBK either becomes U+FFFD, which no number or date accepts.
        return data.decode("utf-8" if _is_damaged_utf8(data) else "gb18030", "replace").encode()


def _is_damaged_utf8(data: bytes) -> bool:
    """GBK that is read as UTF-8 has faults throughout, and hardly a Chinese character."""
    start = data[:4096].decode("utf-8", "replace")
    chinese = len(re.findall("[一-鿿]", start))
    return start.startswith("\ufeff") or chinese > 4 * max(start.count("\ufffd"), 1)


def _has_long_line(data: bytes) -> bool:
    position = 0
    while len(data) - position > limits.LINE_BYTES:
        position = data.rfind(b"\n", position, position + limits.LINE_BYTES + 1) + 1
        if not position:
            return True
    return False
