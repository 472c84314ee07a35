"""Finds the files under folders and inside archives."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import posixpath
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from tickvar.errors import ReadError, UsageError
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content
from tickvar.readers.contract import Source, Table
from tickvar.readers.grids.workbook import is_workbook, sheet_names
from tickvar.readers.table import open_table
from tickvar.settings.reading import Reading

_UNFINISHED = (
    *(".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp", ".temp", ".aria2"),
    *(".downloading", ".!ut", ".swp", "~"),
)
_SYSTEM_FILES = ("__macosx", "thumbs.db", "desktop.ini")
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# zipfile raises RuntimeError for a password, and its subclass for an unknown method.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)
_HEADER_BYTES = 1 << 16


@dataclass
class Found:
    """A `Source`. It holds either content or the reason why there is none."""

    path: str
    sha256: str
    content: Content | None = None
    reading: Reading | None = None
    problem: str = ""

    def open(self) -> Table:
        if self.content is None:
            raise ReadError(self.problem)
        return open_table(self.content, self.reading or Reading())


def discover(paths: Sequence[Path], reading: Reading, *, named: bool = True) -> Iterator[Source]:
    """Every file, archive member and sheet at or under `paths`, in order of name.

    Options override the path of a file that the user `named`. A caller that lists a folder itself
    passes False, so that they only fill in what a path lacks.
    """
    return find(paths, reading, named=named)


def find(paths: Sequence[Path], reading: Reading, *, named: bool = True) -> Iterator[Found]:
    """`discover`, for callers that want the content itself."""
    roots = sorted({os.path.abspath(path) for path in paths})
    for root in roots:
        if not os.path.exists(root):
            raise UsageError(f"There is no file or folder at {root}.")
    seen: set[str] = set()
    for root in roots:
        for found in _walk(root, seen, ()):
            found.reading = reading
            if found.content and not named:
                found.content = replace(found.content, alone=False)
            # A name in another encoding must still be storable as text.
            found.path = _decode_name(os.fsencode(found.path))
            yield found


def is_passed_over(name: str) -> bool:
    lower = name.lower()
    hidden = name.startswith((".", "~$")) and name not in (".", "..")
    return hidden or lower.endswith(_UNFINISHED) or lower in _SYSTEM_FILES


def _walk(path: str, seen: set[str], above: tuple[str, ...]) -> Iterator[Found]:
    if path in seen:
        return
    seen.add(path)
    try:
        if os.path.isdir(path):
            real = os.path.realpath(path)
            for name in sorted(os.listdir(path)) if real not in above else ():
                if not is_passed_over(name):
                    yield from _walk(os.path.join(path, name), seen, (*above, real))
        elif os.path.isfile(path):
            with open(path, "rb") as file:
                yield from _read_file(path, file, alone=not above)
        else:
            yield _refused(path, "", phrase("This is a broken link or a device, not a file."))
    except OSError as error:
        yield _refused(
            path, "", phrase("It cannot be read: {cause}.", cause=str(error.strerror or error))
        )


def _refused(path: str, sha256: str, problem: str) -> Found:
    return Found(path, sha256 or hashlib.sha256(os.fsencode(path)).hexdigest(), problem=problem)


def _read_file(path: str, file: IO[bytes], alone: bool) -> Iterator[Found]:
    first = file.read(min(limits.CHUNK_BYTES, os.fstat(file.fileno()).st_size))
    digest, size = hashlib.sha256(first), len(first)
    while block := file.read(1 << 20):
        digest.update(block)
        size += len(block)
    stream = io.BytesIO(first) if size == len(first) else file
    del first
    yield from _Unpacker(size).unpack(
        file_content(path, stream, size, alone), digest.hexdigest(), 0
    )


def file_content(path: str, stream: IO[bytes], size: int, alone: bool = False) -> Content:
    """The first `size` bytes of a file on disk."""
    name = _decode_name(os.fsencode(path)).replace(os.sep, "/")
    return Content(name, stream, size, partial(_file_beside, path), alone)


def is_archive(content: Content) -> bool:
    return content.start(8).startswith((*_ZIP, *_COMPRESSED))


def _file_beside(path: str, name: str) -> bytes | None:
    neighbour = Path(path).with_name(name)
    if not neighbour.is_file():
        return None
    with neighbour.open("rb") as file:
        return file.read(_HEADER_BYTES)


def _decode_name(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("gb18030", "backslashreplace")


def _member_name(member: zipfile.ZipInfo) -> str:
    """Windows in China writes names in GBK, and the format has no flag for that."""
    flagged_utf8 = member.flag_bits & 0x800
    try:
        name = member.filename if flagged_utf8 else _decode_name(member.filename.encode("cp437"))
    except UnicodeEncodeError:
        name = member.filename
    return "/".join(p for p in name.replace("\\", "/").split("/") if p not in ("", ".", ".."))


class _Unpacker:
    """Opens what one file on disk holds, within one budget of bytes and members.

    A member is copied to a temporary file that has no name, so its own name never reaches the disk.
    """

    def __init__(self, size: int) -> None:
        self._bytes_left = max(limits.EXPANSION_ALLOWANCE_BYTES, limits.EXPANSION_RATIO * size)
        self._members_left = limits.ARCHIVE_MEMBERS

    def unpack(self, content: Content, sha256: str, depth: int) -> Iterator[Found]:
        start = content.start(8)
        decompress = next((f for magic, f in _COMPRESSED.items() if start.startswith(magic)), None)
        try:
            if is_workbook(content):
                yield from _sheets(content, sha256)
            elif not is_archive(content):
                yield Found(content.path, sha256, content)
            elif depth >= limits.ARCHIVE_DEPTH:
                raise ReadError(
                    phrase(
                        "Archives are nested past the limit of {limit}.", limit=limits.ARCHIVE_DEPTH
                    )
                )
            elif decompress:
                content.stream.seek(0)
                yield from self._expand(content, decompress(content.stream), depth)
            else:
                yield from self._members(content, sha256, depth)
        except _DAMAGE as error:
            yield _refused(content.path, sha256, _describe(error))

    def _members(self, content: Content, sha256: str, depth: int) -> Iterator[Found]:
        with zipfile.ZipFile(content.stream) as archive:
            members = [(_member_name(m), m) for m in archive.infolist() if not m.is_dir()]
            self._members_left -= len(members)
            if self._members_left < 0:
                raise ReadError(
                    phrase(
                        "The archive is past the limit of {limit:,} files.",
                        limit=limits.ARCHIVE_MEMBERS,
                    )
                )
            if not members:
                raise ReadError(phrase("The archive is empty."))
            self._check_room(sum(member.file_size for _, member in members))
            by_name = dict(members)
            content = replace(content, alone=content.alone and len(members) == 1)

            def beside(member_name: str, name: str) -> bytes | None:
                neighbour = by_name.get(posixpath.join(posixpath.dirname(member_name), name))
                if neighbour is None and name not in by_name:
                    return content.beside(name)
                try:
                    with archive.open(neighbour or by_name[name]) as file:
                        return file.read(_HEADER_BYTES)
                except _DAMAGE as error:
                    raise ReadError(
                        phrase("Its header file {name}: {cause}", name=name, cause=_describe(error))
                    ) from None

            for name, member in sorted(members, key=lambda pair: pair[0]):
                if any(is_passed_over(part) for part in name.split("/")):
                    continue
                path = f"{content.path}/{name}"
                try:
                    if member.flag_bits & 1:
                        raise ReadError(phrase("The archive has a password: unpack it first."))
                    inner = replace(content, path=path, beside=partial(beside, name))
                    yield from self._expand(inner, archive.open(member), depth)
                except _DAMAGE as error:
                    yield _refused(path, _part_digest(sha256, name), _describe(error))

    def _expand(self, content: Content, packed: IO[bytes], depth: int) -> Iterator[Found]:
        digest = hashlib.sha256()
        with packed, tempfile.SpooledTemporaryFile(limits.CHUNK_BYTES) as copy:
            while block := packed.read(1 << 20):
                self._check_room(len(block))
                self._bytes_left -= len(block)
                digest.update(block)
                copy.write(block)
            inner = replace(content, stream=copy, size=copy.tell())
            yield from self.unpack(inner, digest.hexdigest(), depth + 1)

    def _check_room(self, size: int) -> None:
        if size > self._bytes_left:
            raise ReadError(
                phrase(
                    "The archive expands past the limit of {limit} times its size: unpack it "
                    "first if it is genuine.",
                    limit=limits.EXPANSION_RATIO,
                )
            )


def _sheets(content: Content, sha256: str) -> Iterator[Found]:
    names = sheet_names(content)
    if len(names) == 1:
        yield Found(content.path, sha256, content)
        return
    for number, name in enumerate(names):
        sheet = replace(content, path=f"{content.path}/{name}", alone=False, sheet=number)
        yield Found(sheet.path, _part_digest(sha256, str(number)), sheet)


def _part_digest(sha256: str, part: str) -> str:
    return hashlib.sha256(f"{sha256}/{part}".encode()).hexdigest()


def _describe(error: Exception) -> str:
    if isinstance(error, ReadError):
        return str(error)
    return phrase(
        "The archive is damaged or still being copied ({cause}): fetch it again.", cause=str(error)
    )
