"""From bytes to text: encodings and line ends."""

from __future__ import annotations

import codecs
import re
import unicodedata

from chronomix.errors import InputError, warn
from chronomix.io.text.line_ends import unify_line_ends

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_INVALID = re.compile("[\udc80-\udcff]")
_WESTERN = ["cp1252", "mac_roman", "cp850"]
_OTHER = ["cp1251", "cp932", "gb18030", "cp949"]
# As its letters: a single consonant; a plain vowel, or a glide after g, r, p, h or nothing; and
# no final or a simple one.
_USUAL_SYLLABLE = re.compile(
    "(?![\u1101\u1104\u1108\u110a\u110d])"
    "(.[\u1161\u1162\u1165-\u1167\u1169\u116c\u116e\u1173\u1175]"
    "|[\u1100\u1105\u110b\u1111\u1112].)"
    "[\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text, with LF line ends and no byte-order mark."""
    encoding = _wide_encoding(data) or (None if encoding and _shows_utf8(data) else encoding)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"--encoding is {encoding!r}, not a known encoding. Try utf-8 or cp1252."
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
    text = unify_line_ends(text)
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    return text


def _shows_utf8(data: bytes) -> bool:
    """Whether the text has letters in UTF-8. --encoding is then meant for another of the files."""
    return not data.isascii() and not _INVALID.search(data.decode("utf-8", "surrogateescape"))


def _wide_encoding(data: bytes) -> str | None:
    """Return the name of the UTF-16 or UTF-32 encoding that the bytes are in, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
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
    """Return the text in a guessed code page, and warn with a word that depends on the guess."""
    # What is valid UTF-8 stays so: files get joined from several sources.
    text = data.decode("utf-8", "surrogateescape")
    start = next(_INVALID.finditer(text)).start()
    fields = re.split(r"[\t\r\n,;]", text[max(0, start - 200) : start + 2**20])
    words = list(dict.fromkeys(filter(_INVALID.search, fields)))[:500]
    sample = " ".join(words)
    raw = [word.encode("utf-8", "surrogateescape") for word in words]
    # Accented letters come singly or in pairs, and other scripts in runs.
    in_runs = 2 * sum(bool(re.search(rb"[\x80-\xff]{4}", word)) for word in raw) > len(raw)
    # Detectors do badly on a few accents among IDs, so Western text is recognised by its letters.
    if len(_INVALID.findall(sample)) < max(4, len(sample) / 4) and not in_runs:
        encoding = min(_WESTERN, key=lambda page: _count_odd_letters(_mend(sample, page)))
        text, example = _mend(text, encoding), _mend(words[0], encoding)
    else:
        encoding = _other_script(raw)
        text, example = data.decode(encoding, "replace"), raw[0].decode(encoding, "replace")
    warn(
        f"{name} is not UTF-8, so it was read as {encoding}, which gives {example[:40]!r}. "
        "If that is wrong, give --encoding."
    )
    return text


def _other_script(words: list[bytes]) -> str:
    """Return the code page of words that are not in Latin letters."""
    from charset_normalizer import from_bytes

    sample = b" ".join(words)
    runs = re.findall(r"[^\x00-\x7f]+", sample.decode("cp1251", "replace"))
    if max(map(len, runs)) > 2 and all(re.fullmatch("[А-ЯЁ]?[а-яё]+", run) for run in runs):
        return "cp1251"
    match = from_bytes(sample, cp_isolation=_OTHER).best()
    if match is None or match.encoding not in ("gb18030", "cp949"):
        return _WESTERN[0] if match is None else match.encoding
    return "cp949" if _reads_as_korean(words) else "gb18030"


def _reads_as_korean(words: list[bytes]) -> bool:
    """The bytes of Korean are also Chinese, which has no spaces and gives unusual syllables."""
    text = "\n".join(word.decode("cp949", "replace") for word in words)
    letters = [letter for letter in text if letter > "~"]
    if not all("가" <= letter <= "힣" for letter in letters):
        return False
    parts = (unicodedata.normalize("NFD", letter) for letter in letters)
    unusual = sum(not _USUAL_SYLLABLE.fullmatch(syllable) for syllable in parts)
    return bool(re.search("[가-힣] [가-힣]", text)) or unusual <= len(letters) / 10


def _mend(text: str, code_page: str) -> str:
    """Replace the bytes that were not UTF-8 by their letters in a one-byte code page."""
    letters = bytes(range(128, 256)).decode(code_page, "replace")
    return _INVALID.sub(lambda byte: letters[ord(byte[0]) - 0xDC80], text)


def _count_odd_letters(text: str) -> int:
    unusual = re.findall(r"[^\x00-\x7fàáâãäåçèéêëíîïñóôõöøúûüßÅÄÉÖÜµ°±×–—‘’“”\xa0]", text)
    return len(unusual) + len(re.findall(r"[a-z][ÅÄÉÖÜ]|[a-z][‘“”—][a-z]", text))
