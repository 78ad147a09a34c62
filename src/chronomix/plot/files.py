"""Figures as files, with text kept as text, and with no date or random ID in them."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from chronomix.plot.fixed_axes import fix_axes
from chronomix.plot.text_sizes import LendsRuler, Ruler

_UNDATED: dict[str, dict] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_EDITABLE: dict = {"svg.fonttype": "none", "svg.hashsalt": "chronomix", "pdf.fonttype": 42}
_MARGIN_INCHES, _INCHES_PER_METRE = 0.08, 39.3701


def write(figure: Figure, path: Path, dpi: float) -> None:
    """Save a figure that its owner may go on changing."""
    with _settings():
        box: Any = "tight"
        if not figure.get_layout_engine():
            box = figure.get_tightbbox().padded(_MARGIN_INCHES)
        figure.savefig(path, dpi=dpi, bbox_inches=box, metadata=_UNDATED.get(path.suffix.lower()))


def write_finished(figure: Figure, paths: Iterable[Path], dpi: float, *, trim: bool) -> None:
    """Lay a figure out once, and save it in each format. It is of no use afterwards."""
    # Fitting letters to the pixels takes longer than drawing them, and shows only on coarse ones.
    with _settings(), matplotlib.rc_context({"text.hinting": "none"}):
        if figure.get_layout_engine():
            figure.draw_without_rendering()
            figure.set_layout_engine(None)
        fix_axes(figure, ruler := Ruler(figure.dpi))
        box = figure.get_tightbbox(ruler).padded(_MARGIN_INCHES) if trim else None
        figure.add_artist(LendsRuler())
        for path in paths:
            if path.suffix == ".png":
                pixels = _Pixels()
                figure.savefig(pixels, format="rgba", dpi=dpi, bbox_inches=box)
                path.write_bytes(_png(pixels.image, dpi))
                continue
            with _without_font_rules() if path.suffix == ".pdf" else nullcontext():
                figure.savefig(path, dpi=dpi, bbox_inches=box, metadata=_UNDATED[path.suffix])


@contextmanager
def _settings() -> Iterator[None]:
    with matplotlib.rc_context(_EDITABLE), warnings.catch_warnings():
        # The viewer of an SVG has fonts for scripts that Matplotlib's own lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def _without_font_rules() -> Iterator[None]:
    """A PDF's letters are placed already, and cutting a font's rules for that down is slow.

    Matplotlib passes no options on to fontTools. If this default goes, only time is lost.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    count = len(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped[count:]


class _Pixels(io.BytesIO):
    """A file that keeps the (height, width, 4) bytes that it is given, with their shape."""

    def write(self, buffer: Any) -> int:
        self.image = np.asarray(buffer)
        return self.image.size


def _png(image: np.ndarray, dpi: float) -> bytes:
    """Pillow tries every filter on every row, which takes longer than drawing the picture."""
    rows, width = image.reshape(len(image), -1), image.shape[1]
    # Each row begins with 2, which says that it is given as its difference from the one above.
    lines = np.full((len(rows), 1 + 4 * width), 2, np.uint8)
    lines[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    density = round(dpi * _INCHES_PER_METRE)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, len(rows), 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", density, density, 1),
        b"IDAT" + zlib.compress(lines.data, 1),
        b"IEND",
    )
    framed = ((len(c) - 4).to_bytes(4) + c + zlib.crc32(c).to_bytes(4) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
