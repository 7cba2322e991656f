"""Files as bytes, taken out of any zip or gzip around them."""

import gzip
import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from msgspec import Struct

from curvestream.errors import InputError
from curvestream.feeds.limits import (
    MOST_ARCHIVE_BYTES,
    MOST_FILE_BYTES,
    MOST_MEMBERS,
    MOST_NESTING,
    refuse_above,
)

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = frozenset({"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"})
_UNPACKED = "bytes after unpacking"


class InputFile(Struct, frozen=True):
    place: str
    content: bytes
    is_workbook: bool = False
    in_archive: bool = False


def load(path: Path) -> InputFile:
    """The file at `path`; `-` is standard input."""
    if str(path) == "-":
        return InputFile("standard input", _read(sys.stdin.buffer, "standard input"))
    try:
        with path.open("rb") as stream:
            return InputFile(str(path), _read(stream, str(path)))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def is_packed(content: bytes) -> bool:
    return content.startswith((_GZIP, *_ZIP))


def unpack(document: InputFile) -> Iterator[InputFile]:
    """The files inside, one at a time and in order of name; else the file itself."""
    return _Unpacker(document.place).open(document.place, document.content, 0, False)


class _Unpacker:
    def __init__(self, place: str) -> None:
        self._place, self._bytes, self._members = place, 0, 0

    def open(self, place: str, content: bytes, depth: int, in_archive: bool) -> Iterator[InputFile]:
        refuse_above(MOST_NESTING, depth, "archives, one inside another", self._place)
        if content.startswith(_GZIP):
            with _as_damage(place), gzip.open(io.BytesIO(content)) as stream:
                inner = _read(stream, place)
            self._spend(len(inner))
            yield from self.open(place, inner, depth + 1, in_archive)
        elif content.startswith(_ZIP):
            with _as_damage(place):
                archive = zipfile.ZipFile(io.BytesIO(content))
            members = self._checked_members(place, archive)
            if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                for member in members:
                    name = f"{place}: {member.filename}"
                    yield from self.open(name, read_member(name, archive, member), depth + 1, True)
            else:
                refuse_above(MOST_FILE_BYTES, sum(m.file_size for m in members), _UNPACKED, place)
                yield InputFile(place, content, True, in_archive)
        else:
            yield InputFile(place, content, content.startswith(_OLD_EXCEL), in_archive)

    def _checked_members(self, place: str, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
        members = [member for member in archive.infolist() if not _is_clutter(member.filename)]
        self._members += len(members)
        refuse_above(MOST_MEMBERS, self._members, "files in an archive", self._place)
        for member in members:
            refuse_above(MOST_FILE_BYTES, member.file_size, _UNPACKED, place)
        self._spend(sum(member.file_size for member in members))
        return sorted(members, key=lambda member: member.filename)

    def _spend(self, size: int) -> None:
        self._bytes += size
        refuse_above(MOST_ARCHIVE_BYTES, self._bytes, f"{_UNPACKED} an archive", self._place)


def read_member(place: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise InputError(f"{place}: the archive is encrypted; unpack it first")
    # The other methods cannot be unpacked a little at a time.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{place}: only deflated zip files can be read; unpack it first")
    with _as_damage(place), archive.open(member) as stream:
        return _read(stream, place)


def _is_clutter(name: str) -> bool:
    """Folders, and what macOS and Excel leave beside a file."""
    return name.endswith("/") or name.rpartition("/")[2].startswith(("._", ".DS_Store", "~$"))


def _read(stream: IO[bytes] | gzip.GzipFile, place: str) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(1 << 20):
        refuse_above(MOST_FILE_BYTES, content.tell() + len(piece), _UNPACKED, place)
        content.write(piece)
    return content.getvalue()


@contextmanager
def _as_damage(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{place}: the archive is damaged or cut off ({error})") from None
