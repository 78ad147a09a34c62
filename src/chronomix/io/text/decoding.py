"""From bytes to text: encodings and line ends."""

import codecs
import re
from itertools import islice

import chardet

from chronomix.errors import InputError, Question, note

_WIDE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
# The code pages that spreadsheets save in most of the world. The first is by far the commonest.
_CODE_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850", "cp1251", "cp932", "gb18030", "cp949")
# A code page is taken if it is this many times as likely as any that gives other letters.
_CLEAR_LEAD = 2
_MOST_FIELDS = 500
_NOT_ASCII = re.compile(rb"[\x80-\xff][^\t\r\n,;]*")
# Signs such as µ, ° and ± in cp1252, which belong to no language for a detector to know.
_SIGN = re.compile(
    rb"[\xa0\xae\xb0-\xb3\xb5\xd7]|(?<![A-Za-z])[\x91-\x97]|[\x91-\x97\x99](?![a-z])"
)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text, with LF line ends and no byte-order mark.

    encoding: for text that is not Unicode, since one option serves all the files of a run.
    """
    is_wide = b"\0" in data[:4096].rstrip(b"\0")
    wide = is_wide and chardet.detect(data[:4096], include_encodings=[*_WIDE, "cp1252"])["encoding"]
    try:
        text = data.decode(wide if wide and wide.lower().startswith("utf") else "utf-8")
    except UnicodeDecodeError:
        _refuse_binary(data[:4096].decode("latin-1"), name)
        text = _in_code_page(data, name, encoding) if encoding else _in_guessed_page(data, name)
    if encoding:
        _in_code_page(b"test", name, encoding)
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    _refuse_binary(text, name)
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    return _with_line_feeds(text) if "\r" in text else text


def _in_code_page(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"--encoding is {encoding!r}, not a known encoding. Try utf-8 or cp1252."
        ) from None
    except ValueError as error:
        raise InputError(
            f"{name} is not valid {encoding} ({error}). Save it as UTF-8, or name its encoding "
            "with --encoding."
        ) from None


def _in_guessed_page(data: bytes, name: str) -> str:
    """Return the text in the code page that its words point to, or ask which that is."""
    fields = _fields_beyond_ascii(data)
    sample = b" ".join([b"", *fields, b""])
    mixed = sample.decode("utf-8", "surrogateescape")
    n_stray = sum(map(len, _STRAY_BYTES.findall(mixed)))
    # Files get joined from several sources, and what is valid UTF-8 stays so.
    if sum(letter > "\x7f" for letter in mixed) > 2 * n_stray:
        note(f"{name} is UTF-8 but for a few bytes, which were read as cp1252.")
        return _STRAY_BYTES.sub(
            lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
            data.decode("utf-8", "surrogateescape"),
        )
    pages = _likely_pages(sample)
    if len(pages) > 1:
        field = next(f for f in fields if len({f.decode(p, "replace") for p in pages[:2]}) > 1)
        readings = " or ".join(repr(field.decode(page, "replace")[:40]) for page in pages)
        raise Question(
            f"{name} is not UTF-8, and one of its cells may be {readings}. Name its encoding with "
            "--encoding.",
            [{"encoding": page} for page in pages],
        )
    example = fields[0].decode(pages[0], "replace")[:40]
    note(
        f"{name} is not UTF-8, so it was read as {pages[0]}, which gives {example!r}. If that is "
        "wrong, give --encoding."
    )
    return _in_code_page(data, name, pages[0])


def _fields_beyond_ascii(data: bytes) -> list[bytes]:
    """Return the first fields that are not ASCII. IDs and numbers would drown them."""
    fields: dict[bytes, None] = {}
    for found in islice(_NOT_ASCII.finditer(data), 20 * _MOST_FIELDS):
        before = data[max(found.start() - 100, 0) : found.start()]
        fields[re.split(rb"[\t\r\n,;]", before)[-1] + found[0]] = None
    return list(fields)[:_MOST_FIELDS]


def _likely_pages(sample: bytes) -> list[str]:
    """Return the code page of the sample or, in doubt, the likeliest few that differ on it."""
    if _SIGN.sub(b"", sample).isascii() and not re.search(rb"[\xb0-\xff]{2}", sample):
        return [_CODE_PAGES[0]]
    found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES)
    scores = {codecs.lookup(own["encoding"] or "cp1252").name: own["confidence"] for own in found}
    scores["cp1252"] = _CLEAR_LEAD * scores.get("cp1252", 0)
    by_text: dict[str, str] = {}
    for page in sorted(scores, key=scores.__getitem__, reverse=True):
        text = sample.decode(page, "replace")
        # No language has a capital within a word, as the "protÇine" of a wrong code page does.
        if not any(map(str.isupper, re.findall(r"[a-z]([^\0-\x7f])[a-z]", text))):
            by_text.setdefault(text, page)
    best, *others = by_text.values() or _CODE_PAGES[:1]
    is_clear = all(scores[best] >= _CLEAR_LEAD * scores[page] for page in others)
    return [best] if is_clear else [best, *others[:2]]


def _with_line_feeds(text: str) -> str:
    # "\r\r\n" is what a CRLF file becomes when Windows writes it as text again.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    lines = text.split("\n")
    usual_tabs = {line.count("\t") for line in lines[:1000] if "\r" not in line} - {0}
    for i, line in enumerate(lines):
        if "\r" in line:
            # GEO leaves some within fields: in its table's rows, and in the tags above them.
            is_tag = line.startswith("!") and "\r!" not in line and len(lines) > 2
            lines[i] = line.replace("\r", " " if is_tag or line.count("\t") in usual_tabs else "\n")
    return "\n".join(lines)


def _refuse_binary(text: str, name: str) -> None:
    if "\x00" in text or _BINARY.search(text, 0, 4096):
        raise InputError(
            f"{name} is not a text table. Save it as tab- or comma-separated text; from R, use "
            "write.csv."
        )
