"""From the bytes of an .rds or .rda file to its objects, by `rdata`."""

from __future__ import annotations

import re
import struct
import warnings
from typing import Any

from chronomix.io.formats.r.values import RValue
from chronomix.limits import check_memory

_SIGNATURE = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n|B\n[\2\3]\0\0\0)"
)
_STRING, _PAIR = 9, struct.Struct(">ii")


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
        parsed = _parse_xdr(data, constructors) or parse_data(
            data, altrep_constructor_dict=constructors
        )
    root = RValue(parsed.object)
    return root.parts if data.startswith(b"RD") else {"": root}


def _parse_xdr(data: bytes, constructors: Any) -> Any:
    """As `parse_data` for R's usual encoding, but parsing a repeated string once; else None."""
    try:
        from rdata.parser._xdr import ParserXDR
    except ImportError:
        return None
    if not (opening := re.match(rb"(RDX[23]\n)?X\n", data)):
        return None
    body = data[opening.end() :]

    class Parser(ParserXDR):
        def _parse_vector_value(self, *references: Any) -> list[Any]:
            length, at = self.parse_int(), self.file.tell()
            entries: list[Any] = []
            known: dict[bytes, Any] = {}
            while len(entries) < length and at + _PAIR.size <= len(body):
                flags, size = _PAIR.unpack_from(body, at)
                if flags & 0xFFF != _STRING:
                    break
                stored = body[at : at + _PAIR.size + max(size, 0)]
                if stored not in known:
                    self.file.seek(at)
                    known[stored] = self.parse_R_object(*references)
                entries.append(known[stored])
                at += len(stored)
            self.file.seek(at)
            entries += (self.parse_R_object(*references) for _ in range(length - len(entries)))
            return entries

    parser = Parser(memoryview(body), expand_altrep=True, altrep_constructor_dict=constructors)
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed
