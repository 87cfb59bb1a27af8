"""A dependence structure on some of its cells."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from .copulas import Archimedean
from .statements import ByCopula, CommonShocks, Comonotonic, Dependence, GammaFactors, Independent


def restricted(
    dependence: Dependence, cells: Sequence[Hashable], kept: Sequence[Hashable]
) -> Dependence:
    """The dependence among ``kept``, in that order, of one that is stated for ``cells``."""
    if list(cells) == list(kept):
        return dependence
    if isinstance(dependence, GammaFactors):
        loadings = {cell: own for cell, own in dependence.loadings.items() if cell in kept}
        return GammaFactors(dependence.variances, loadings) if loadings else Independent()
    if len(kept) == 1:
        return Comonotonic()
    if isinstance(dependence, ByCopula):
        copula, parameters = dependence.copula, dependence.copula.parameters
        if isinstance(copula, Archimedean):
            return type(dependence)(type(copula)(parameters["theta"], len(kept)))
        places = [cells.index(cell) for cell in kept]
        matrix = np.asarray(parameters["correlation"])[np.ix_(places, places)]
        more = {key: value for key, value in parameters.items() if key == "df"}
        if parameters.get("labels"):
            more["labels"] = kept
        return type(dependence)(type(copula)(matrix, **more))  # type: ignore[call-arg]
    if isinstance(dependence, CommonShocks):
        rates: dict[tuple[Hashable, ...], float] = {}
        for hit, rate in dependence.rates.items():
            if len(left := tuple(cell for cell in hit if cell in kept)) > 1:
                if dependence.copula is not None and left != hit:
                    raise ValueError(
                        f"the common shock on {hit} has a copula, so none of its cells can be left "
                        "out; compare the models under another dependence"
                    )
                rates[left] = rates.get(left, 0.0) + rate
        return CommonShocks(rates, copula=dependence.copula) if rates else Independent()
    return dependence
