"""The figures that need the model estimated again, and so wait until somebody asks for them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..errors import AccuracyWarning, intercepted
from ..model.model import Model
from ..model.revision import classical, with_power_tail
from .findings import Headline, Influence
from .headline import Book, Variants
from .influence import influence_on
from .shares import scaled_to


class Later:
    def __init__(
        self, model: Model, headline: Headline, shares: Mapping[str, float], variants: Variants
    ):
        self._model, self._headline, self._shares = model, headline, shares
        self._variants = variants

    def classical(self) -> float | None:
        try:
            return self._capital(classical(self._model))
        except ValueError:  # no family fits
            return None

    def power_tail(self) -> float | None:
        cells = {name: with_power_tail(cell) for name, cell in self._model.cells.items()}
        return self._capital(replace(self._model, cells=cells))

    def _capital(self, variant: Model) -> float | None:
        if all(cell is variant.cells[name] for name, cell in self._model.cells.items()):
            return None
        with intercepted(AccuracyWarning):
            return self._variants.capital(Book.of(variant))

    def influence(self) -> Influence:
        shares = scaled_to(self._headline.value_at_risk, self._shares)
        with intercepted(AccuracyWarning):
            return influence_on(self._model, self._headline, shares, self._variants)
