"""Other firms' losses, and how they are scaled to this firm."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from .. import checks
from .losses import Losses
from .tables.sources import Sources

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, repr=False)
class External:
    """External losses, for ``assess``. They inform each cell's severity, and never its frequency.

    A loss X of a firm of size S counts as one of this firm's, of the amount

        X × scale × (own_size / S)^elasticity,

    seen above its threshold times the same factor. The likelihood of these losses is raised to the
    power ``weight`` (Temnov and Warnung 2008).

    Parameters
    ----------
    losses
        What ``read_losses`` returns, or anything that it reads without options, with the columns
        that define the cells. For a model of one cell, a list of amounts will do.
    threshold
        The amount from which they were collected, in their own unit and before scaling. A mapping
        gives it by cell name or by label.
    size_column, own_size, elasticity
        The column with each firm's size, this firm's size, and the exponent. Give all or none.
    reason
        Why this scale and weight were chosen; it is printed with them.

    Examples
    --------
    >>> peers = op.External([2e6, 3.5e6, 4e7], threshold=1e6, scale=0.6, reason="Larger banks")
    >>> peers
    External(threshold=1000000.0, scale=0.6, weight=1.0)
    """

    losses: Losses | Sources | ArrayLike
    threshold: float | Mapping[str, float]
    _: KW_ONLY
    scale: float = 1
    weight: float = 1
    reason: str | None = None
    size_column: str | None = None
    own_size: float | None = None
    elasticity: float | None = None

    def __post_init__(self) -> None:
        weight = checks.number("weight", self.weight)
        if not 0 <= weight < math.inf:
            raise ValueError(
                f"the weight of external losses must be finite and >= 0, got {self.weight!r}; 1 "
                "counts each as one of the firm's own, and 0 ignores them"
            )
        if self.threshold is None:
            raise ValueError(
                "external losses need a threshold: the amount they were collected from"
            )
        if not isinstance(self.reason, str | None):
            raise ValueError(f"reason must be text, got {self.reason!r:.80}")
        sizing = {name: getattr(self, name) for name in ("size_column", "own_size", "elasticity")}
        if 0 < len(missing := [name for name, value in sizing.items() if value is None]) < 3:
            raise ValueError(
                "scaling by size needs size_column, own_size and elasticity; add "
                f"{' and '.join(missing)}"
            )
        self.__dict__.update(weight=weight, scale=checks.positive("scale", self.scale))
        if not missing:
            elasticity = checks.number("elasticity", self.elasticity)
            if not abs(elasticity) <= 2:
                raise ValueError(
                    f"elasticity must lie between -2 and 2, got {self.elasticity!r}; at 1, losses "
                    "are proportional to size"
                )
            self.__dict__.update(
                own_size=checks.positive("own_size", self.own_size), elasticity=elasticity
            )

    def __repr__(self) -> str:
        return f"External(threshold={self.threshold!r}, scale={self.scale}, weight={self.weight})"
