"""Plots as SVG to set inside a page, the same on every run."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, NamedTuple, Self
from xml.etree import ElementTree

from ..errors import AccuracyWarning, FitWarning, intercepted
from .plots.axes import GREY, INK, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plot = Callable[..., object]  # takes ax=

WIDTH = 9.0  # inches, like all sizes here
_STYLE = {
    "font.size": 8.5,
    "text.color": INK,
    "axes.edgecolor": "#aab4bf",
    "axes.labelcolor": "#4a5663",
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.3,
    **{f"{axis}tick.color": "#aab4bf" for axis in "xy"},
    **{f"{axis}tick.labelcolor": "#4a5663" for axis in "xy"},
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    "axes.titley": 1.0,  # or else each axes is measured, to place a title that it does not have
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#edf0f3",
    "grid.linewidth": 0.6,
    "figure.facecolor": "none",
    "axes.facecolor": "none",
    "svg.fonttype": "none",  # the browser sets the text, in any script that it has a font for
    "svg.hashsalt": "oprisk",
}
_MARGINS = {"left": 0.66, "right": 0.14, "bottom": 0.42, "top": 0.08}
_KEY = 2.6  # the room for a key beside a plot that has a row to itself
_REFERENCE = re.compile(r"(?<=^#).+|(?<=^url\(#)[^)]+")
_FONT_FAMILY = re.compile(r"font-family: [^;]*;? ?")
_FINE_DIGITS = re.compile(r"(?<=\.\d\d)\d+")


class Picture(NamedTuple):
    """Markup that is safe to set in the page as it is, and what it shows."""

    svg: str
    caption: str


class Renderer:
    """Draws a page's pictures in its own style, whatever the user's settings, without pyplot."""

    def __enter__(self) -> Self:
        import matplotlib.style

        self._drawn = 0
        self._rows: dict[tuple[int, float], Figure] = {}
        self._settings = ExitStack()
        self._settings.enter_context(matplotlib.style.context(["default", _STYLE]))
        # The capital's own warnings are on the page.
        self._settings.enter_context(intercepted(AccuracyWarning, FitWarning))
        return self

    def __exit__(self, *_: object) -> None:
        self._settings.close()

    def single(self, plot: Plot, caption: str, height: float) -> Picture:
        """One plot, with as much margin as its labels need."""
        from .canvas import new_figure

        figure = new_figure(WIDTH, height, "constrained")
        _attempt(plot, figure.add_subplot())
        return self._picture(figure, caption)

    def row(self, plots: Sequence[Plot], caption: str, height: float = 2.05) -> Picture:
        """Plots side by side, in fixed margins. Axes are slow to make, so they are used again."""
        key = len(plots), height
        figure = self._rows.pop(key, None) or _row_figure(*key)
        drawn = [_attempt(plot, ax) for plot, ax in zip(plots, figure.axes, strict=True)]
        picture = self._picture(figure, caption)
        if all(drawn):
            self._rows[key] = figure
            for ax in figure.axes:
                _empty(ax)
        return picture

    def _picture(self, figure: Figure, caption: str) -> Picture:
        from .canvas import svg_of

        self._drawn += 1
        return Picture(_inline(svg_of(figure), f"p{self._drawn}-", caption), caption)


def _row_figure(count: int, height: float) -> Figure:
    from .canvas import PlainAxis, new_figure

    figure, each = new_figure(WIDTH, height), WIDTH / count
    left, right, bottom, top = _MARGINS.values()
    right = _KEY if count == 1 else right
    for place in range(count):
        corner = (place * each + left) / WIDTH, bottom / height
        size = (each - left - right) / WIDTH, 1 - (bottom + top) / height
        PlainAxis.replace_in(figure.add_axes((*corner, *size)))
    return figure


def _empty(ax: Any) -> None:
    """Undo what a plot does. ``ax.clear`` takes as long as new axes."""
    for artist in (*ax.lines, *ax.collections, *ax.patches, *ax.texts, ax.get_legend()):
        if artist is not None:
            artist.remove()
    ax.set_xscale("linear")
    ax.set_yscale("linear")
    ax.relim()
    ax.set(xlim=(0, 1), ylim=(0, 1), xmargin=0.05, ymargin=0.05, autoscale_on=True)


def _attempt(plot: Plot, ax: Any) -> bool:
    """A plot that the model does not allow says so in its place; the figures stand without it."""
    try:
        plot(ax=ax)
    except ValueError as error:
        ax.clear()
        ax.set_axis_off()
        lines = textwrap.wrap(f"No plot: {error}.", 44, max_lines=6)
        words = "\n".join(plain(line, 50) for line in lines)
        ax.text(0.5, 0.5, words, ha="center", va="center", color=GREY)
        return False
    return True


def _inline(svg: str, prefix: str, description: str) -> str:
    """Without what only a file needs, and with ids that no other picture has."""
    root = ElementTree.fromstring(svg)
    names: dict[str, str] = {}
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.items()}
        element.tail = None
        if element.tag != "text":
            element.text = None
        for key in element.attrib.keys() & {"href", "clip-path"}:
            element.attrib[key] = _REFERENCE.sub(
                lambda found: names.setdefault(found[0], f"{prefix}{len(names)}"),
                element.attrib[key],
            )
    for element in root.iter():
        if (name := element.attrib.pop("id", None)) in names:
            element.set("id", names[name])
        for key in element.attrib.keys() & {"d", "x", "y"}:
            element.set(key, " ".join(_FINE_DIGITS.sub("", element.attrib[key]).split()))
        if "style" in element.attrib:
            element.set("style", _FONT_FAMILY.sub("", element.attrib["style"]))
    for parent in list(root.iter()):
        parent[:] = _needed(parent)
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return ElementTree.tostring(root, encoding="unicode")


def _needed(parent: ElementTree.Element) -> list[ElementTree.Element]:
    """Its children, with each group that does nothing replaced by its own."""
    kept = []
    for child in parent:
        if child.tag == "g" and not child.attrib:
            kept += _needed(child)
        elif child.tag not in ("metadata", "style"):
            kept.append(child)
    return kept
