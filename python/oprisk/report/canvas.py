"""matplotlib's SVG output, for text that the browser draws. Importing this loads matplotlib."""

from __future__ import annotations

import io
import unicodedata
from functools import lru_cache
from typing import Any, Literal

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

_POINTS_AN_INCH = 72
#: Widths as multiples of the font's size, a little above those of the usual sans-serif fonts.
_WIDTHS = {**dict.fromkeys(" .,:;'|!iIjl", 0.32), **dict.fromkeys("frt()-", 0.42)}
_WIDTHS |= dict.fromkeys("mwMW@%…", 1.0)
_HEIGHT, _DESCENT = 0.97, 0.21


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """An estimate, since the font is the reader's. It needs no font that has the script."""

    def width(letter: str) -> float:
        if unicodedata.category(letter) in ("Mn", "Me", "Cf"):  # set on another letter, or unseen
            return 0.0
        if unicodedata.east_asian_width(letter) in "WF":
            return 1.05
        return _WIDTHS.get(letter, 0.62 if letter.isascii() and not letter.isupper() else 0.75)

    return sum(map(width, text))


class _Svg(RendererSVG):
    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        size = prop.get_size_in_points()
        return text_width(s) * size, _HEIGHT * size, _DESCENT * size


class _Canvas(FigureCanvasSVG):
    _measuring: _Svg | None = None

    def get_renderer(self) -> _Svg:
        """For the layout, which only measures."""
        if self._measuring is None:
            self._measuring = _renderer(self.figure, io.StringIO())
        return self._measuring


def _renderer(figure: Figure, text: io.StringIO) -> Any:
    metadata = dict.fromkeys(("Date", "Creator"))
    return _Svg(*figure.bbox.size, text, metadata=metadata)  # type: ignore[no-untyped-call]


def new_figure(width: float, height: float, layout: Literal["constrained"] | None = None) -> Figure:
    """One whose pixels are points, as in SVG."""
    return _Canvas(Figure((width, height), _POINTS_AN_INCH, layout=layout)).figure


def svg_of(figure: Figure) -> str:
    """The text of its file."""
    text = io.StringIO()
    renderer = _renderer(figure, text)
    figure.draw(renderer)
    renderer.finalize()
    return text.getvalue()


class PlainAxis(Artist):
    """The grid and the labels of both axes, without the object that matplotlib makes for a tick.

    Making and measuring those objects would take half of a report's time.
    """

    zorder = 0
    #: In points, from the edge of the axes to the tick labels and to each axis's title.
    _GAP, _X_TITLE, _Y_TITLE = 4, 25, 38

    @classmethod
    def replace_in(cls, ax: Axes) -> None:
        ax.xaxis.set_visible(False)
        ax.yaxis.set_visible(False)
        ax.add_artist(cls())

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        if not ax.axison:
            return
        style, box = matplotlib.rcParams, ax.bbox.frozen()
        grid = renderer.new_gc()
        grid.set_foreground(style["grid.color"])
        grid.set_linewidth(style["grid.linewidth"])
        ends: list[tuple[float, float]] = []
        labels: list[tuple[str, float, float, str, int]] = []
        size = style["font.size"]
        for place, text in _ticks(ax.xaxis, box.x0, box.x1):
            ends += [(place, box.y0), (place, box.y1)]
            labels.append((text, place, box.y0 - self._GAP - 0.76 * size, "middle", 0))
        for place, text in _ticks(ax.yaxis, box.y0, box.y1):
            ends += [(box.x0, place), (box.x1, place)]
            labels.append((text, box.x0 - self._GAP, place - 0.33 * size, "end", 0))
        middle = box.get_points().mean(axis=0)
        labels.append((ax.get_xlabel(), middle[0], box.y0 - self._X_TITLE, "middle", 0))
        labels.append((ax.get_ylabel(), box.x0 - self._Y_TITLE, middle[1], "middle", -90))
        if ends:
            lines = Path(ends, [Path.MOVETO, Path.LINETO] * (len(ends) // 2))
            renderer.draw_path(grid, lines, IdentityTransform())
        font = f"font-size: {size}px; fill: {style['axes.labelcolor']}; text-anchor: "
        for text, x, y, anchor, angle in labels:
            at = f"translate({x:.2f} {renderer.height - y:.2f})" + f" rotate({angle})" * bool(angle)
            renderer.writer.element("text", text, style=font + anchor, transform=at)


def _ticks(axis: Any, start: float, end: float) -> list[tuple[float, str]]:
    """The place and the label of each tick that lies within the axis's limits."""
    values, scale = axis.get_majorticklocs(), axis.get_transform().transform
    low, high = scale(axis.get_view_interval())
    shares = (scale(values) - low) / (high - low)
    texts = axis.get_major_formatter().format_ticks(values)
    return [
        (start + share * (end - start), text)
        for share, text in zip(shares, texts, strict=True)
        if -1e-9 <= share <= 1 + 1e-9
    ]
