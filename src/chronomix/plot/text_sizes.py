"""The sizes of texts, measured once for all figures and formats.

Letters that are not fitted to pixels are in proportion to the resolution, so one measure serves.
"""

from functools import lru_cache
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path


class Ruler(RendererBase):
    """A renderer that only measures."""

    def __init__(self, dpi: float) -> None:
        super().__init__()
        self._scale = dpi / 72

    def points_to_pixels(self, points: Any) -> Any:
        return points * self._scale

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return tuple(self._scale * size for size in _in_points(s, prop.copy(), ismath))


class LendsRuler(Artist):
    """Drawn first in a figure, it has the renderer measure all other text by a `Ruler`."""

    zorder = float("-inf")

    def draw(self, renderer: Any) -> None:
        ruler = Ruler(renderer.points_to_pixels(72))
        renderer.get_text_width_height_descent = ruler.get_text_width_height_descent


@lru_cache(maxsize=4096)
def _in_points(text: str, font: FontProperties, is_math: Any) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, font, is_math)
