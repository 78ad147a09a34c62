"""Quick compression, for the large tables and the pictures."""

import zlib
from typing import Any

_library: Any
try:
    from isal import isal_zlib as _library
except ImportError:
    _library = zlib

_GZIP = 16 + zlib.MAX_WBITS


def compressor(*, as_gzip: bool = False) -> Any:
    """As `zlib.compressobj`. A gzip stream gets neither a name nor a date."""
    return _library.compressobj(1, zlib.DEFLATED, _GZIP if as_gzip else zlib.MAX_WBITS)
