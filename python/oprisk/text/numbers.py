"""Figures, levels and ranges as text, with no more digits than they deserve."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence


def format_number(value: float, error: float = 0.0, digits: int = 6, *, group: bool = True) -> str:
    """``value`` to at most ``digits`` significant digits, and no finer than ``error``'s first.

    >>> format_number(5853.060116), format_number(1234567.0, error=30_000)
    ('5,853.06', '1,230,000')
    """
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    magnitude, digits = math.floor(math.log10(abs(value))), supported_digits(value, error, digits)
    rounded = float(f"{value:.{digits}g}")
    if not -5 < magnitude < 15:
        return f"{rounded:.{digits}g}"
    text = f"{rounded:{',' if group else ''}.{max(digits - 1 - magnitude, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def supported_digits(value: float, error: float, most: int) -> int:
    """The significant digits down to the error's first; two, even if the error is larger."""
    if not (error > 0 and value and math.isfinite(value)):
        return most
    first, last = (math.floor(math.log10(x)) for x in (abs(value), min(error, abs(value))))
    return max(min(most, first - last + 1), min(most, 2))


def amount_text(amount: float) -> str:
    """A threshold or a loss as the user would know it again."""
    return format_number(amount, digits=10)


def rough_text(value: float, digits: int, largest: float = 1e13) -> str:
    """A figure for comparison only, which may be absurdly large."""
    if largest <= value < math.inf:
        return re.sub(r"\+0?", "", f"{value:.1e}")
    return format_number(value, digits=digits)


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


_UNITS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"), (1e3, "thousand"))


def money_text(amount: float, currency: str | None, digits: int = 6) -> str:
    """An amount as it is said.

    >>> money_text(88e9, "EUR"), money_text(5853.06, None)
    ('EUR 88 billion', '5,853.06')
    """
    if not math.isfinite(amount):
        return "infinite"
    amount = float(f"{amount:.{digits}g}")
    unit, name = next((pair for pair in _UNITS[:-1] if pair[0] <= abs(amount) < 1e15), (1, ""))
    return " ".join(filter(None, [currency, format_number(amount / unit, digits=digits), name]))


def unit_for(figures: Sequence[float], currency: str | None) -> tuple[float, str]:
    """The power of a thousand in which a table's figures read best, and the words for it."""
    sizes = sorted(abs(figure) for figure in figures if figure)
    typical = sizes[len(sizes) // 2] if sizes else 0
    for unit, name in _UNITS[1:]:
        if typical >= max(unit, 1e5):
            return unit, f", in {name}s" + f" of {currency}" * bool(currency)
    return 1, f", in {currency}" if currency else ""
