"""What all plots share: colours, axes for amounts and probabilities, and labels that stay text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from ...errors import import_optional
from ...text.numbers import format_number
from ..tables import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, BLUE, PALE, GREY, RED = "#1c2733", "#1f5c99", "#c9dcef", "#7b8794", "#c2410c"
LIGHT, GREEN = "#8fb4d9", "#1a8a6a"
#: For single losses, of which a plot shows at most so many.
DOTS: dict[str, Any] = {
    "linestyle": "none", "marker": "o", "markersize": 2.8, "markeredgewidth": 0, "color": INK,
}  # fmt: skip
MOST_DOTS = 150
#: For lines beside the main one; their dashes tell them apart on a grey print.
OTHER_LINES: tuple[dict[str, Any], ...] = (
    {"color": "#d98a00", "linestyle": "--"},
    {"color": GREEN, "linestyle": "-."},
    {"color": "#8a4fa8", "linestyle": ":"},
    {"color": GREY, "linestyle": (0, (6, 2, 1, 2, 1, 2))},
)
_SUFFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"), (1, ""))


def prepared(ax: Axes | None, height: float = 4.0) -> Axes:
    """The axes that were given, or those of a new pyplot figure."""
    if ax is None:
        pyplot = import_optional("matplotlib.pyplot", "op.plot")
        return prepared(pyplot.subplots(figsize=(8, height), layout="constrained")[1])
    import_optional("matplotlib", "op.plot")
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes, or None for a new one, got {ax!r:.80}")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(label: object, longest: int = 40) -> str:
    """A user's text on one short line, which matplotlib does not take for mathematics."""
    text = legible(" ".join(str(label).split()))
    if len(text) > longest:  # labels that start alike mostly end differently
        text = f"{text[: longest - longest // 2 - 1]}…{text[-(longest // 2) :]}"
    return text.replace("$", r"\$")


def legend_label(label: str, longest: int = 40) -> str:
    """matplotlib leaves a label that starts with an underscore out of the legend."""
    return plain(label, longest).lstrip("_")


def short_amount(value: float, digits: int = 3) -> str:
    """Such as '25k', '1.5M' and '3B'."""
    rounded = float(f"{value:.{digits}g}")
    if not math.isfinite(rounded):
        return "infinite"
    if rounded and not 1e-4 <= abs(rounded) < 1e15:
        return f"{rounded:.{digits}g}".replace("+", "")
    unit, suffix = next((pair for pair in _SUFFIXES if abs(rounded) >= pair[0]), (1, ""))
    return format_number(rounded / unit, digits=digits) + suffix


def scale_axis(
    ax: Axes, which: Literal["x", "y"], *, log: bool, probabilities: bool = False, ticks: int = 6
) -> None:
    """Give an axis a few round ticks in short words. Call it once its data are drawn."""
    from matplotlib import ticker

    axis = ax.xaxis if which == "x" else ax.yaxis
    locator: ticker.Locator = ticker.MaxNLocator(ticks, min_n_ticks=3, steps=[1, 2, 5, 10])
    if log:
        (ax.set_xscale if which == "x" else ax.set_yscale)("log")
        low, high = ax.get_xlim() if which == "x" else ax.get_ylim()
        decades = math.log10(high) - math.log10(low)
        if decades > 0.8:
            steps = (1, 2, 5) if decades < ticks / 3 else (1, 3) if decades < ticks / 2.5 else (1,)
            locator = ticker.LogLocator(subs=steps, numticks=ticks + 1)
    axis.set_major_locator(locator)
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(
        lambda value, _: f"{100 * value:.6g}%" if probabilities else short_amount(value, 6)
    )


def year_axis(ax: Axes) -> None:
    """Whole years along x, as many as there is room for."""
    from matplotlib import ticker

    locator = ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter("{x:.0f}")


def name_rows(ax: Axes, names: Sequence[object], longest: int = 44) -> None:
    """Label the rows at y = 0, 1, ..., from the top down."""
    ax.set_yticks(range(len(names)), [plain(name, longest) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def legend(ax: Axes, place: Any, **more: Any) -> None:
    """A quiet key to the lines that have labels."""
    style = {"frameon": False, "fontsize": "small", "labelspacing": 0.25, "borderaxespad": 0.1}
    ax.legend(loc=place, **{**style, **more})


def legend_beside(ax: Axes, otherwise: str) -> None:
    """A key to the right of the axes, if the figure has room for one or its layout makes it."""
    figure = ax.figure.figure
    if figure.get_layout_engine() or (len(figure.axes) == 1 and ax.get_position().x1 < 0.8):
        legend(ax, "upper left", bbox_to_anchor=(1.01, 1), fontsize="medium", labelspacing=0.5)
    else:
        legend(ax, otherwise, frameon=True, edgecolor="none", framealpha=0.9)
