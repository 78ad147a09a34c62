"""From a path to bytes, unpacked if they are compressed."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeGuard

import pyarrow

from chronomix.errors import InputError, failing_as
from chronomix.limits import check_bytes
from chronomix.messages import listing

FilePath = str | os.PathLike[str]


# By their first bytes, since a pipe has no name, and a browser unpacks a file without renaming it.
_PACKED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pyarrow.CompressedInputStream(stream, "zstd"),
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}


def is_path(given: object) -> TypeGuard[FilePath]:
    return isinstance(given, str | os.PathLike)


@dataclass(frozen=True)
class File:
    """A file or pipe. It is read once, when it is first looked into."""

    path: FilePath

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def data(self) -> bytes:
        """The content, unpacked."""
        return self._content[0]

    @property
    def checksum(self) -> str:
        """SHA-256 of the file as it lies on disk."""
        return self._content[1]

    @cached_property
    def _content(self) -> tuple[bytes, str]:
        packed = _read_bytes(self.path)
        return unpack(packed, self.name), hashlib.sha256(packed).hexdigest()


def _read_bytes(path: FilePath) -> bytes:
    """Return the content of a file or pipe, if it is within the limit on size."""
    if "://" in str(path):
        raise InputError(f"{path} is an address, not a file. Download it and give its path.")
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise InputError(f"{path} is a folder. Give the file or files in it.")
        if file.is_file():
            check_bytes(file.stat().st_size, str(path))
            return file.read_bytes()
        with file.open("rb") as stream:
            return _read_within_limit(stream, str(path))
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Can't open {path}: {getattr(error, 'strerror', error)}.") from None


def unpack(data: bytes, name: str) -> bytes:
    """Undo gzip, bzip2, xz, zstd or a zip of one file. Workbooks and plain files pass through."""
    with failing_as(f"{name} is damaged or cut short", "Download or save it again"):
        # Twice, because browsers sometimes compress a .gz download again.
        for _ in range(2):
            for magic, opener in _PACKED.items():
                if data.startswith(magic):
                    data = _read_within_limit(opener(io.BytesIO(data)), name)
                    break
        return _unzip(data, name) if data.startswith(b"PK\x03\x04") else data


def _unzip(data: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), name)
        members = [m for m in archive.namelist() if not re.search(r"^__MACOSX|/$", m)]
        if {"[Content_Types].xml", "mimetype"} & set(members):
            return data
        if len(members) != 1:
            raise InputError(f"{name} holds several files ({listing(members)}). Unpack it first.")
        return _read_within_limit(archive.open(members[0]), name)


def _read_within_limit(stream: Any, name: str) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(2**24):
        buffer.write(chunk)
        check_bytes(buffer.tell(), name)
    return buffer.getvalue()
