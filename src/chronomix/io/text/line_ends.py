"""Line ends, and carriage returns that lie within a field."""

from __future__ import annotations

import re
from statistics import mode

_OPEN_FIELD = re.compile(r'(^|[\t,;])"')


def unify_line_ends(text: str) -> str:
    """Return the text with LF line ends. A carriage return within a field becomes a space."""
    if "\r" not in text:
        return text
    # "\r\r\n" is what a CRLF file becomes when Windows writes it as text again.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    if "\r" not in text or text.count("\n") < 3:
        return text.replace("\r", "\n")
    lines = text.split("\n")
    usual_tabs = mode([line.count("\t") for line in lines[:1000] if "\r" not in line] or [0])
    return "\n".join(_resolve(line, usual_tabs) if "\r" in line else line for line in lines)


def _resolve(line: str, usual_tabs: int) -> str:
    """Return a line of an LF file with each carriage return as a line end or as a space."""
    first, *pieces = line.split("\r")
    if 0 < usual_tabs == line.count("\t") and not first.startswith("#"):
        return line.replace("\r", " ")
    can_quote = line.count('"') % 2 == 0 and _OPEN_FIELD.search(line)
    parts, n_quotes = [first], first.count('"')
    for piece in pieces:
        # Each line above a GEO table opens with a sign, so one without it is the rest of a field.
        continues_tag = first.startswith("!") and "_begin" not in line and piece[:1] not in "!^#"
        parts += [" " if continues_tag or (can_quote and n_quotes % 2) else "\n", piece]
        n_quotes += piece.count('"')
    return "".join(parts)
