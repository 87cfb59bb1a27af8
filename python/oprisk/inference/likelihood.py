"""Maximum likelihood for any severity family, and the check that a maximum exists."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .data import LossData
from .fit import Fit, brief, final_fit, fit_at, fit_at_boundary
from .native import native_fit
from .optimize import maximize, sharpened
from .parametrisation import Parametrisation
from .search import NONE, Family, Values
from .search_rules import SEARCH_RULES

#: A point inside the family must beat the limit at a boundary by this much log-likelihood.
_MARGIN = 1e-6
#: The grid of the wider search, and the Newton steps at each point; both tuned on clustered losses.
_SCALES, _STEPS = 14, 10


def maximum_likelihood(
    family: Family, parametrisation: Parametrisation, data: LossData, near: Values = NONE
) -> Fit:
    """The highest maximum, or the limit that is higher. ``near`` is an estimate on like data."""
    fit = (family.search or native_fit)(parametrisation, data)
    if fit is not None:
        return fit
    inside = local_maximum(parametrisation, data, [near]) if near else None
    settled = inside is not None and inside.converged
    best, limits = None, []
    for boundary in (
        family.boundaries(data, parametrisation.fixed) if data.ceiling == math.inf else ()
    ):
        if not set(boundary.running.split()) <= set(parametrisation.axes):
            continue
        if settled and boundary.law is family.law:
            continue  # a slow search, which a replicate that peaks near its parent can spare
        other = SEARCH_RULES.get(boundary.law) or Family(boundary.law)
        try:
            limit = maximum_likelihood(other, other.parametrisation(data, boundary.fixed), data)
        except ValueError:  # the limiting distribution cannot give these losses
            continue
        limits.append(limit.log_likelihood)
        if best is None or limit.log_likelihood > best.log_likelihood + _MARGIN:
            name = boundary.name if final_fit(limit).family is boundary.law else None
            best = fit_at_boundary(parametrisation, data, limit, boundary.description, name)
    if not settled:
        inside = local_maximum(
            parametrisation, data, family.starts(data, parametrisation.fixed), limits
        )
        floor = -math.inf if best is None else best.log_likelihood + _MARGIN
        if inside is None or not inside.converged or inside.log_likelihood <= floor:
            starts = _starts_at_other_scales(family, parametrisation, data)
            other_peak = local_maximum(parametrisation, data, starts, limits) if starts else None
            if (
                other_peak
                and other_peak.converged
                and (inside is None or other_peak.log_likelihood > inside.log_likelihood - _MARGIN)
            ):
                inside = other_peak
    if inside is not None and (
        best is None or inside.log_likelihood > best.log_likelihood + _MARGIN
    ):
        return inside
    if best is None:
        held = ", ".join(f"{name} = {value:.6g}" for name, value in parametrisation.fixed.items())
        raise ValueError(
            f"no {family.law.__name__} distribution{' with ' if held else ''}{held} was found "
            f"that could give losses from {data.smallest:.6g} to {data.largest:.6g}; free a "
            "parameter, or try another family"
        )
    return best


def _starts_at_other_scales(
    family: Family, parametrisation: Parametrisation, data: LossData
) -> list[Values]:
    """The peaks of the profile likelihood of the scale, over a grid that spans the losses.

    Losses in clusters can have a maximum at the scale of each, which a search from their median
    misses. So this is tried before a family is said to have none.
    """
    if "scale" not in parametrisation.axes or data.smallest <= 0:
        return []
    start = family.starts(data, parametrisation.fixed)[0]
    profile = []
    for scale in np.geomspace(data.smallest / 30, 3 * data.largest, _SCALES).tolist():
        held = parametrisation.holding(scale=scale)
        peak = maximize(partial(held.log_likelihood, data), held.point(start), most_steps=_STEPS)
        profile.append((peak.value, {**held.values(peak.point), "scale": scale}))
    triples = zip(profile, profile[1:], profile[2:], strict=False)
    return [values for before, (height, values), after in triples if before[0] < height > after[0]]


def local_maximum(
    parametrisation: Parametrisation,
    data: Any,
    starts: Iterable[Values],
    limits: Sequence[float] = (),
) -> Fit | None:
    """The best result of a search from each start; ``None`` if the likelihood is zero at all."""
    points = [parametrisation.point(start) for start in starts]
    function = partial(parametrisation.log_likelihood, data)
    peaks = [(maximize(function, point, limits), point) for point in points]
    peak, start = max(
        peaks, key=lambda end: end[0].value + _MARGIN * (end[0].covariance is not None)
    )
    if peak.value == -math.inf:
        return None
    fit = fit_at(parametrisation, data, peak.point, sharpened(function, peak).covariance)
    if fit.converged:
        return fit
    moves = peak.point - start
    running = " and ".join(
        f"{name} {'grew' if move > 0 else 'fell'}"
        for name, move in zip(parametrisation.axes, moves, strict=True)
        if abs(move) >= 0.3 * np.abs(moves).max()
    )
    note = (
        f"{parametrisation.build.__name__}: no maximum was found. The likelihood rose as "
        f"{running}, and had reached {peak.value:.4f} at {brief(fit.distribution)}, which is "
        "returned but is not an estimate; fix a parameter, or try another family"
    )
    return replace(fit, notes=(note,))
