"""From the bytes of an .rds or .rda file to its objects, by `rdata`."""

import re
import struct
import warnings
from typing import Any

from chronomix.io.formats.r.values import UTF_8, RValue, r_string
from chronomix.limits import check_memory

_SIGNATURE = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n|B\n[\2\3]\0\0\0)"
)
# In R's usual format, a vector of 256 strings or more: its type, its length and a string's type.
_LONG_STRINGS = re.compile(rb"(?s)\x10(?<=\0\0[\0-\3]\x10)(?!\0\0\0)([\0-\x7f]...)(?=\0..\x09)")
_STRING, _TYPE_AND_SIZE = 9, struct.Struct(">ii")


def is_serialised(data: bytes) -> bool:
    return bool(_SIGNATURE.match(data))


def parse_objects(data: bytes, name: str) -> dict[str, RValue]:
    """Return the objects of an .rda by their names, or the one of an .rds under ""."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def sequence(kind: bytes) -> Any:
        """A sequence is stored as its length, so a few bytes can ask for any amount of memory."""

        def expand(state: Any) -> Any:
            check_memory(64 * float(state.value[0]), f"Reading {name}")
            return DEFAULT_ALTREP_MAP[kind](state)

        return expand

    sequences = {kind: sequence(kind) for kind in (b"compact_intseq", b"compact_realseq")}
    constructors = {**DEFAULT_ALTREP_MAP, **sequences}
    with warnings.catch_warnings(action="ignore"):
        parsed = parse_data(_with_joined_strings(data), altrep_constructor_dict=constructors)
    root = RValue(parsed.object)
    return root.parts if data.startswith(b"RD") else {"": root}


def _with_joined_strings(data: bytes) -> bytes:
    """Return the file with each long vector of strings as one string, joined by NUL.

    `rdata` builds several objects for each string, which takes a minute for a long table. R's own
    strings never hold NUL, so `RValue.texts` can part them again.
    """
    if not re.match(rb"(RDX[23]\n)?X\n", data):
        return data
    pieces, done = [], 0
    while found := _LONG_STRINGS.search(data, done):
        strings, end = _strings_at(data, found.end(), length := int.from_bytes(found[1]))
        if len(strings) < length:
            # Other values only looked like such a vector.
            pieces.append(data[done : (done := max(end, found.start() + 1))])
            continue
        joined = "\0".join(strings).encode()
        head = (1).to_bytes(4) + _TYPE_AND_SIZE.pack(UTF_8 << 12 | _STRING, len(joined))
        pieces += [data[done : found.start(1)], head, joined]
        done = end
    return b"".join([*pieces, data[done:]])


def _strings_at(data: bytes, at: int, length: int) -> tuple[list[str], int]:
    """Return up to `length` strings that follow each other from this offset, and where they end."""
    strings: list[str] = []
    known: dict[bytes, str] = {}
    while len(strings) < length and at + 8 <= len(data):
        flags, size = _TYPE_AND_SIZE.unpack_from(data, at)
        if flags & 0xFFF != _STRING or not -1 <= size <= len(data) - at - 8:
            break
        stored = data[at : (at := at + 8 + max(size, 0))]
        if stored not in known:
            known[stored] = r_string(stored[8:], flags >> 12)
        strings.append(known[stored])
    return strings, at
