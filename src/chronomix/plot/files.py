"""Figures as files, with text kept as text, and with no date or random ID in them."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

_EDITABLE: dict = {"svg.fonttype": "none", "svg.hashsalt": "chronomix", "pdf.fonttype": 42}
_FORMAT_OPTIONS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 1}},
}
_MARGIN_INCHES = 0.08


def write(figure: Figure, path: Path, dpi: float) -> None:
    """Save a figure that its owner may go on changing."""
    options = _FORMAT_OPTIONS.get(path.suffix.lower().removeprefix("."), {})
    add_fallback_fonts(figure)
    with _settings():
        figure.savefig(path, dpi=dpi, bbox_inches="tight", pad_inches=_MARGIN_INCHES, **options)


def rendered(figure: Figure, kinds: Iterable[str], dpi: float, *, trim: bool) -> dict[str, bytes]:
    """Lay a figure out once, and return its file in each format. Its layout is then fixed."""
    add_fallback_fonts(figure)
    # Fitting letters to the pixels takes longer than drawing them, and shows only on coarse ones.
    with _settings(), matplotlib.rc_context({"text.hinting": "none"}):
        if layout := figure.get_layout_engine():
            layout.execute(figure)
            figure.set_layout_engine(None)
        box = figure.get_tightbbox().padded(_MARGIN_INCHES) if trim else None
        # For each file, Matplotlib would measure all the ticks again to place their label.
        for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
            if trim or not axis.get_label_text():
                to_axes = axis.label.get_transform() - axis.axes.transAxes
                axis.set_label_coords(*to_axes.transform(axis.label.get_position()))
        files = {kind: io.BytesIO() for kind in kinds}
        for kind, file in files.items():
            figure.savefig(file, format=kind, dpi=dpi, bbox_inches=box, **_FORMAT_OPTIONS[kind])
    return {kind: file.getvalue() for kind, file in files.items()}


def write_finished(figure: Figure, paths: Iterable[Path], dpi: float, *, trim: bool) -> None:
    """Save a figure as `rendered` gives it, in the format of each path."""
    by_kind = {path.suffix.removeprefix("."): path for path in paths}
    for kind, content in rendered(figure, by_kind, dpi, trim=trim).items():
        by_kind[kind].write_bytes(content)


@contextmanager
def _settings() -> Iterator[None]:
    with matplotlib.rc_context(_EDITABLE), warnings.catch_warnings():
        # The viewer of an SVG has fonts for scripts that Matplotlib's own lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def add_fallback_fonts(figure: Figure) -> None:
    """Add installed fonts for the letters that Matplotlib's own lacks, and would draw as boxes."""
    # A formatter's names reach the ticks only when they are drawn.
    axes = (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis))
    names = [name for axis in axes for name in getattr(axis.get_major_formatter(), "seq", ())]
    texts = figure.findobj(Text)
    letters = {letter for text in (*names, *(t.get_text() for t in texts)) for letter in text}
    own = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    lacking = {ord(c) for c in letters if c.isprintable() and not own.get_char_index(ord(c))}
    families = _families_with(frozenset(lacking))
    # Only our own headings are bold, and Matplotlib complains of a font with no bold face.
    for text in (text for text in texts if families and text.get_fontweight() != "bold"):
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


@cache
def _families_with(codes: frozenset[int]) -> tuple[str, ...]:
    """Return fonts that have as many of these characters as any do; those without serifs first."""
    found, lacking = [], set(codes)
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name))
    for font in fonts:
        # That one has a box for every character.
        if not lacking or "Last Resort" in font.name:
            continue
        try:
            glyph_of = font_manager.get_font(font.fname).get_char_index
        except (OSError, RuntimeError):
            continue  # Matplotlib's list of fonts outlives those that are uninstalled.
        if covered := set(filter(glyph_of, lacking)):
            found.append(font.name)
            lacking -= covered
    return tuple(found)
