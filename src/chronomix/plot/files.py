"""Figures as files, with text kept as text, and with no date or random ID in them."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from chronomix.plot.fonts import add_fallback_fonts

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
