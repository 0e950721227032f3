"""The files inside zip and gzip archives. Nothing is written to disk, so a member's path means nothing."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import IO

from cofail.errors import GridError
from cofail.io.source import File, SizeLimits

ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)


def is_clutter(name: str) -> bool:
    """Recognise the files that operating systems and spreadsheets leave beside a user's files."""
    parts = PurePosixPath(name).parts
    return any(part.startswith((".", "__MACOSX", "~$")) and part not in (".", "..") for part in parts)


def is_archive(file: File) -> bool:
    return file.head.startswith((ZIP, _GZIP)) and not is_workbook(file)


def is_workbook(file: File) -> bool:
    return file.head.startswith(ZIP) and (file.suffix in (".xlsx", ".xlsm") or "xl/workbook.xml" in _names(file))


def _names(file: File) -> list[str]:
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            return archive.namelist()
    except _DAMAGE:
        return []


class Unpacker:
    """Unpacks all archives of a source, however they are nested, under one limit on their size."""

    def __init__(self, limits: SizeLimits) -> None:
        self._limits, self._bytes, self._files = limits, 0, 0

    def expanded(self, files: Sequence[File], depth: int = 0) -> Iterator[File]:
        for file in files:
            if not is_archive(file):
                yield file
            elif depth == self._limits.archive_depth:
                raise GridError(f"{file.name}: archives are nested deeper than the limit of {depth}.")
            else:
                members = [member for member in self.members(file) if not is_clutter(member.name)]
                yield from self.expanded(members, depth + 1)

    def members(self, file: File) -> list[File]:
        try:
            if file.head.startswith(_GZIP):
                with gzip.open(io.BytesIO(file.data)) as stream:
                    return [File(file.name.removesuffix(".gz"), self._read(stream, file.name))]
            with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
                entries = [entry for entry in archive.infolist() if entry.filename[-1:] not in ("", "/")]
                self._check(file.name, entries)
                return [File(e.filename.replace("\\", "/"), self._read(archive.open(e), file.name)) for e in entries]
        except _DAMAGE as error:
            raise GridError(f"{file.name} is a damaged archive, and may be cut short: {error}.") from None

    def _check(self, name: str, entries: list[zipfile.ZipInfo]) -> None:
        self._files += len(entries)
        if self._files > self._limits.files:
            raise GridError(f"{name} holds more than the limit of {self._limits.files:,} files.")
        self._limits.unpacked(self._bytes + sum(entry.file_size for entry in entries), name)
        for entry in entries:
            if entry.flag_bits & 1:
                raise GridError(f"{name} is protected by a password. Unpack it first.")
            # Python cannot bound the output of the other methods while it unpacks them.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise GridError(f"{name} uses an unusual compression. Unpack it first, or zip it again.")

    def _read(self, stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
        parts = []
        while part := stream.read(2**20):
            self._bytes += len(part)
            self._limits.unpacked(self._bytes, name)
            parts.append(part)
        return b"".join(parts)
