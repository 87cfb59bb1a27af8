"""A dependence from a few words, such as ``student:0.3,4``, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import error_context
from ..text.numbers import format_number
from ..text.options import spell
from ..text.words import listing, quote
from . import copulas
from .statements import (
    CommonShocks,
    Comonotonic,
    Dependence,
    FrequencyCopula,
    GammaFactors,
    Independent,
    LossCopula,
)

STUDENT_DF = 4.0
_ON_COUNTS = "frequency-"
_UNSTATED = ("dimension", "labels")
_COPULAS = ("gaussian", "student", "clayton", "gumbel", "frank")
# Each model's form, an example, and the defaults of its last numbers.
_FORMS: dict[str, tuple[str, str, tuple[float, ...]]] = {
    "comonotonic": ("", "", ()),
    "independent": ("", "", ()),
    "gaussian": (":RHO", ":0.3", ()),
    "student": (":RHO[,DF]", ":0.3,4", (STUDENT_DF,)),
    "clayton": (":THETA", ":1", ()),
    "gumbel": (":THETA", ":1.5", ()),
    "frank": (":THETA", ":3", ()),
    "common-shocks": (":RATE", ":0.1", ()),
    "gamma-factors": (":VARIANCE[,LOADING]", ":0.2", (1.0,)),
}


def as_dependence(statement: Any, cells: Sequence[str]) -> Dependence:
    """A dependence as it is, or the one that a text states for these cells."""
    if isinstance(statement, Dependence):
        return statement
    if not isinstance(statement, str):
        raise ValueError(
            "the dependence must be a structure such as Independent() or LossCopula(copula), or "
            f"a text such as 'student:0.3,4', got {statement!r:.80}"
        )
    word, _, listed = statement.strip().lower().replace("_", "-").partition(":")
    name = word.removeprefix(_ON_COUNTS)
    if name not in (_FORMS if name == word else _COPULAS):
        forms = listing((name + form for name, (form, _, _) in _FORMS.items()), "or")
        raise ValueError(
            f"there is no dependence {quote(statement)}; use {forms}, with 'frequency-' before a "
            "copula that links the frequencies"
        )
    form, example, defaults = _FORMS[name]
    wanted = form.count(":") + form.count(",")
    try:
        values = [float(text) for text in listed.split(",")] if listed else []
    except ValueError:
        values = [np.nan] * (wanted + 1)
    if not wanted - len(defaults) <= len(values) <= wanted:
        raise ValueError(
            f"the dependence {quote(statement)} is written {word}{form}, such as {word}{example}"
        )
    if not wanted:
        return Comonotonic() if name == "comonotonic" else Independent()
    with error_context(f"the dependence {quote(statement)}"):
        if len(cells) < 2:
            raise ValueError(
                f"it links several cells, and there is one; name them with {spell('by')}"
            )
        return _build(word, [*values, *defaults][:wanted], cells)


def _build(word: str, values: list[float], cells: Sequence[str]) -> Dependence:
    name, size = word.removeprefix(_ON_COUNTS), len(cells)
    if name == "common-shocks":
        return CommonShocks({tuple(cells): values[0]})
    if name == "gamma-factors":
        return GammaFactors({"all": values[0]}, {cell: {"all": values[1]} for cell in cells})
    family = getattr(copulas, f"{name.title()}Copula")
    copula = family(*values, dimension=size)
    return LossCopula(copula) if name == word else FrequencyCopula(copula)


def total_name(dependence: Dependence) -> str:
    """The key of its total, such as ``"loss_copula"``."""
    letters = (f"_{c.lower()}" if c.isupper() else c for c in type(dependence).__name__)
    return "".join(letters).lstrip("_")


def needs_poisson_counts(dependence: Dependence) -> bool:
    """Whether it is defined for Poisson cells only."""
    return isinstance(dependence, CommonShocks | GammaFactors)


def dependence_text(dependence: Dependence) -> str:
    """A dependence in a few words, however many cells it links."""
    name, parameters = total_name(dependence), dependence.parameters
    if name in ("loss_copula", "frequency_copula"):
        copula = parameters["copula"]
        stated = (f"{k} {_span(v)}" for k, v in copula.parameters.items() if k not in _UNSTATED)
        linked = "annual losses" if name == "loss_copula" else "counts"
        family = type(copula).__name__.removesuffix("Copula")
        return f"a {family} copula ({', '.join(stated)}) links the cells' {linked}"
    if name == "common_shocks":
        rates = parameters["rates"]
        return (
            f"common shocks hit several cells at once, {format_number(sum(rates.values()))} a year"
        )
    if name == "gamma_factors":
        variances = list(parameters["variances"].values())
        return f"gamma factors (variance {_span(variances)}) drive the cells' rates"
    return "the cells are " + name


def _span(values: Any) -> str:
    """A number, or the range of a list or of a matrix off its diagonal."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim == 2:
        array = array[~np.eye(len(array), dtype=bool)]
    ends = (array.min(), array.max()) if array.size else ()
    return " to ".join(dict.fromkeys(format_number(end, digits=3) for end in ends)) or "none"
