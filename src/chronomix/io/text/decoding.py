"""From a path to text: unpacking, encodings and line ends, for every kind of input."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from chronomix.errors import InputError
from chronomix.limits import check_bytes
from chronomix.messages import listing, warn

FilePath = str | os.PathLike[str]

_PACKED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNPACK_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_INVALID = re.compile("[\udc80-\udcff]")
_WESTERN = ["cp1252", "mac_roman", "cp850"]
_OTHER = ["cp1251", "cp932", "gb18030", "cp949"]


def read_bytes(path: FilePath) -> bytes:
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
            return _drain(stream, str(path))
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Can't open {path}: {getattr(error, 'strerror', error)}.") from None


def unpack(data: bytes, name: str) -> bytes:
    """Undo gzip, bzip2, xz, or a zip of one file. Workbooks and plain files pass through."""
    try:
        # Twice, because browsers sometimes compress a .gz download again.
        for _ in range(2):
            for magic, opener in _PACKED.items():
                if data.startswith(magic):
                    data = _drain(opener(io.BytesIO(data)), name)
                    break
        return _unzip(data, name) if data.startswith(b"PK\x03\x04") else data
    except InputError:
        raise
    except (*_UNPACK_ERRORS, ValueError) as error:
        raise InputError(
            f"{name} is damaged or cut short ({error}). Download or save it again."
        ) from None


def _unzip(data: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), name)
        members = [m for m in archive.namelist() if not re.search(r"^__MACOSX|/$", m)]
        if {"[Content_Types].xml", "mimetype"} & set(members):
            return data
        if len(members) != 1:
            raise InputError(f"{name} holds several files ({listing(members)}). Unpack it first.")
        return _drain(archive.open(members[0]), name)


def _drain(stream: Any, name: str) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(2**24):
        buffer.write(chunk)
        check_bytes(buffer.tell(), name)
    return buffer.getvalue()


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text with "\\n" line ends and no byte-order mark."""
    encoding = _wide_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"--encoding {encoding} is not a known encoding. Try utf-8, cp1252 or mac_roman."
        ) from None
    except ValueError as error:
        _refuse_binary(data[:4096].decode("latin-1") if encoding is None else "", name)
        if encoding is not None:
            raise InputError(
                f"{name} is not valid {encoding} ({error}). Save it as UTF-8, or name its "
                "encoding with --encoding."
            ) from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), name)
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    _refuse_binary(text, name)
    if "\r" in text:
        # "\r\r\n" is what a CRLF file becomes when Windows writes it as text again.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2], data[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _refuse_binary(text: str, name: str) -> None:
    if "\x00" in text or _BINARY.search(text, 0, 4096):
        raise InputError(
            f"{name} is not a text table. Save it as tab- or comma-separated text; from R, use "
            "write.csv."
        )


def _decode_legacy(data: bytes, name: str) -> str:
    """A code page can only be guessed, so the guess is shown with a word that depends on it."""
    # What is valid UTF-8 stays so: files get joined from several sources.
    text = data.decode("utf-8", "surrogateescape")
    start = next(_INVALID.finditer(text)).start()
    cells = re.split(r"[\t\r\n,;]", text[max(0, start - 200) : start + 2**20])
    words = list(dict.fromkeys(filter(_INVALID.search, cells)))[:500]
    sample = " ".join(words)
    # Detectors do badly on a few accents among IDs, so Western text is recognised by its letters.
    if len(_INVALID.findall(sample)) < max(4, len(sample) / 4):
        encoding = min(_WESTERN, key=lambda page: _oddness(_mend(sample, page)))
        text, example = _mend(text, encoding), _mend(words[0], encoding)
    else:
        from charset_normalizer import from_bytes

        raw = [word.encode("utf-8", "surrogateescape") for word in words]
        match = from_bytes(b" ".join(raw), cp_isolation=_OTHER).best()
        encoding = _WESTERN[0] if match is None else match.encoding
        text, example = data.decode(encoding, "replace"), raw[0].decode(encoding, "replace")
    warn(
        f"{name} is not UTF-8, so it was read as {encoding}, which gives {example[:40]!r}. "
        "If that is wrong, give --encoding."
    )
    return text


def _mend(text: str, code_page: str) -> str:
    """Replace the bytes that were not UTF-8 by their letters in a one-byte code page."""
    letters = bytes(range(128, 256)).decode(code_page, "replace")
    return _INVALID.sub(lambda byte: letters[ord(byte[0]) - 0xDC80], text)


def _oddness(text: str) -> int:
    unusual = re.findall(r"[^\x00-\x7fàáâãäåçèéêëíîïñóôõöøúûüßÅÄÉÖÜµ°±×–—‘’“”\xa0]", text)
    return len(unusual) + len(re.findall(r"[a-z][ÅÄÉÖÜ]|[a-z][‘“”—][a-z]", text))
