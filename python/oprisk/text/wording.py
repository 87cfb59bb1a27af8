"""Laws, levels and ranges in words, with no more digits than they deserve."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from ..frozen import Frozen
from ..laws.severity import Truncated
from .numbers import format_number

_MOST_LISTED = 6
_EDGES = ("lower", "upper", "loc", "threshold")
_PYTHON_SPELLING = re.compile(r'\b\w+=(?:"(?:[^"\\]|\\.)*"|\{[^{}]*\}|\S*) / (?=--)')


def flags_only(text: str) -> str:
    """A message with ``name=value / --name value`` cut down to the flag."""
    return _PYTHON_SPELLING.sub("", text)


def amount_text(amount: float) -> str:
    """A threshold or a loss as the user would know it again."""
    return format_number(amount, digits=10)


def rough_text(value: float, digits: int, largest: float = 1e13) -> str:
    """A figure for comparison only, which may be absurdly large."""
    if largest <= value < math.inf:
        return re.sub(r"\+0?", "", f"{value:.1e}")
    return format_number(value, digits=digits)


def law_text(law: Any, *, exact: bool = False) -> str:
    """The call that builds a law, with four digits unless ``exact``, and long lists counted."""
    if isinstance(law, Truncated):
        ends = {"lower": law.lower, "upper": law.upper}
        return f"{law_text(law.law, exact=exact)}.truncate({_arguments(ends, exact)})"
    if isinstance(law, Frozen):
        return f"{type(law).__name__}({_arguments(law.parameters, exact)})"
    if isinstance(law, np.ndarray | list | tuple):
        if len(law) > _MOST_LISTED:
            return f"[{len(law)} values]"
        return f"[{', '.join(law_text(item, exact=exact) for item in law)}]"
    if isinstance(law, float):
        return repr(float(law)) if exact else format_number(law, digits=4, group=False)
    return repr(law)


def _arguments(values: dict[str, Any], exact: bool) -> str:
    return ", ".join(
        f"{name}={value:.10g}"
        if name in _EDGES and isinstance(value, float) and not exact
        else f"{name}={law_text(value, exact=exact)}"
        for name, value in values.items()
        if value is not None and not (name == "loc" and value == 0)
    )


def percent(level: float) -> str:
    """Such as '99.9%'."""
    return f"{100 * level:.15g}%"


def p_value_text(p_value: float | None) -> str:
    """Two decimals, which is what a bootstrap of this size supports."""
    return "" if p_value is None else "<0.01" if p_value < 0.01 else f"{p_value:.2f}"


def uncertainty(figure: float, interval: tuple[float, float] | None) -> float:
    """What sets a figure's last digit: about one standard error, or else the numerical error."""
    statistical = 0.0 if interval is None else (interval[1] - interval[0]) / 3.3
    return max(statistical, float(getattr(figure, "error", 0.0)))


def range_text(ends: tuple[float, float] | None, error: float, unit: float = 1) -> str:
    """Such as '2,700 to 5,900'."""
    return " to ".join(format_number(end / unit, error / unit) for end in ends or ())
