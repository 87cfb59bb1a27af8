"""Why the capital moved between two runs."""

from __future__ import annotations

import os
from typing import TypeAlias

from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..capital.attribution import comparison_of
from ..capital.comparison import Comparison
from ..capital.results import Capital
from ..errors import error_context
from ..model.model import Model, as_model, study_of
from ..model.options import LEVEL, Options
from .inputs import open_inputs

ModelLike: TypeAlias = Model | Capital | Compound | Portfolio | str | os.PathLike[str]


def compare(
    old: ModelLike, new: ModelLike, level: float | None = None, *, threads: int | None = None
) -> Comparison:
    """The change in capital from one model to another, by cause and by cell.

    The effect of cells that were dropped or added is the cause ``"cells"``. The rest is shared by
    Shapley's rule among frequency, severity, scenarios, insurance and dependence: each gets its
    effect averaged over all orders of changing them, so that the causes add up exactly. Nothing is
    fitted again, and simulated figures share their random numbers.

    Parameters
    ----------
    old, new
        Models, their files, or the ``Capital`` computed from them.
    level
        By default that of the new one, which is 0.999 unless it came from ``assess``.

    Examples
    --------
    >>> old = op.Compound(op.Poisson(10), op.Exponential(100))
    >>> change = op.compare(old, old * 1.5)
    >>> round(change.causes["severity"] / change.old, 6), change.causes["frequency"]
    (0.5, 0.0)
    """
    before, after = model_from(old), model_from(new)
    if level is None and isinstance(new, Capital):
        level = new.level
    options = Options(level=LEVEL if level is None else level, threads=threads)
    return comparison_of(before, after, options.with_defaults_of(study_of(after)))


def model_from(thing: ModelLike) -> Model:
    """The model in a file or behind a result."""
    if isinstance(thing, str | os.PathLike):
        saved = open_inputs([thing]).saved
        with error_context(os.fspath(thing)):
            if saved is None:
                raise ValueError("it is no model file; write one with --save or op.save")
            return as_model(saved)
    return thing.model if isinstance(thing, Capital) else as_model(thing)
