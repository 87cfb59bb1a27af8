"""A distribution as the call that builds it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..frozen import Frozen
from ..text.numbers import format_number
from .severity import Truncated

_MOST_LISTED = 6


_EDGES = ("lower", "upper", "loc", "threshold")


def law_text(law: Any, *, exact: bool = False) -> str:
    """The call that builds it, with four digits unless ``exact``; long lists are abridged."""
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
