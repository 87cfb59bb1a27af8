"""External losses as evidence on the firm's cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..data.external import External
from ..data.losses import Losses, event_numbers
from ..data.tables.column import Floats, Mask
from ..errors import error_context
from ..inference.data import LossData
from ..inference.external import agreement_test
from ..text.names import name_key, unknown_name
from ..text.notice import Notice, assumption, reworded, warning
from ..text.numbers import amount_text, format_number
from ..text.words import counted, in_cells, listing, quote
from .evidence import Evidence, ExternalSample
from .history import labels_of
from .study import SourceRecord
from .thresholds import choose_thresholds

_TOO_SMALL = "below the cell's threshold after scaling"
_FAR_ABOVE = 300
_SIGNIFICANCE = 0.02  # over all the cells together


class ExternalLosses(NamedTuple):
    """An ``External`` as read. ``conversion`` brings it to the study's currency and unit."""

    terms: External
    losses: Losses
    conversion: float = 1.0


def with_external(
    cells: Sequence[Evidence], columns: tuple[str, ...], source: ExternalLosses
) -> tuple[list[Evidence], SourceRecord, list[Notice]]:
    """The cells with one more source of external losses, and the account of its rows."""
    terms, losses, conversion = source
    name = ", ".join(losses.sources)
    with error_context(f"the external losses of {name}"):
        labels = labels_of(losses, columns)
        collected, _ = choose_thresholds(losses, labels, terms.threshold)
        factors = conversion * terms.scale * _size_factors(terms, losses)
        places = {name_key(cell.name): place for place, cell in enumerate(cells)}
        homes = np.array([places.get(name_key(label), -1) for label in labels.names])[labels.codes]
        if (homes < 0).all():
            raise unknown_name("cell", labels.names[0], [cell.name for cell in cells])
    amounts = losses.amounts * factors
    own_thresholds = np.array([cell.threshold for cell in cells])[homes]
    thresholds = np.maximum(collected.values[labels.codes] * factors, own_thresholds)
    kept = np.ones(len(losses), bool)
    for reason, rows in (
        ("no such cell", homes < 0),
        ("below the threshold", losses.amounts < collected.values[labels.codes]),
        (_TOO_SMALL, amounts < thresholds),
    ):
        if (rows & kept).any():
            losses, kept = losses.leave_out(rows[kept], reason), kept & ~rows
    if not kept.any():
        raise ValueError(
            f"none of the external losses of {name} can be used "
            f"({', '.join(f'{n:,} {why}' for why, n in losses.left_out.items())}); check their "
            "threshold and scale"
        )
    joined = list(cells)
    for place in np.unique(homes[kept]).tolist() if terms.weight else ():
        rows = np.flatnonzero(kept & (homes == place))
        rows = rows[np.lexsort((thresholds[rows], amounts[rows]))]
        sample = ExternalSample(amounts[rows], thresholds[rows], terms.weight)
        joined[place] = replace(cells[place], external=(*cells[place].external, sample))

    treatment = _treatment(source, collected.values)
    notices = [
        *(reworded(notice, f"{name}: {notice}") for notice in (*losses.warnings, *labels.notes)),
        *(reworded(notice, f"{name}: {notice}") for notice in losses.notes),
        assumption(
            "external_losses",
            f"{counted(len(losses), 'external event')} from {name} inform the severity and not the "
            f"frequency: {treatment}." + f" Reason: {terms.reason}" * bool(terms.reason),
            [cells[place].name for place in np.unique(homes[kept])],
        ),
    ]
    signs = _signs_of_wrong_scale(cells, amounts, kept, thresholds, losses)
    notices += [warning("external_scale", f"{name}: {text}") for text in signs]
    if terms.weight > 1:
        text = (
            f"{name} has a weight of {terms.weight:g}, so each of its losses counts for more than "
            "one of the firm's own, and the interval is too narrow."
        )
        notices.append(warning("external_weight_above_one", text))
    if strays := [label for label in labels.names if name_key(label) not in places]:
        notices.append(
            warning(
                "external_without_cell",
                f"{counted(int((homes < 0).sum()), 'external event')} of {name} were left out, "
                f"because the firm has no losses in {listing(strays, most=5)}. Correct the labels "
                "if they are misspelt, or cover such risks with scenarios.",
            )
        )
    return joined, record_of("external", losses, treatment, terms.reason), notices


def _signs_of_wrong_scale(
    cells: Sequence[Evidence], amounts: Floats, kept: Mask, thresholds: Floats, losses: Losses
) -> Iterator[str]:
    """Signs of a wrong unit or threshold, which the test of agreement cannot see."""
    if losses.left_out.get(_TOO_SMALL, 0) > 4 * len(losses):
        yield (
            "after scaling, most of these losses are below the firm's own threshold, and were left "
            "out. Check their unit and their scale."
        )
    largest = max(cell.amounts.max(initial=0) for cell in cells)
    if amounts[kept].min() > _FAR_ABOVE * largest:
        yield (
            f"after scaling, the smallest of these losses is {amount_text(amounts[kept].min())}, "
            f"and the firm's largest is {amount_text(largest)}. Check their unit and their scale; "
            "a scale in a header is applied without being asked for."
        )
    if len(losses) >= 20 and (amounts[kept] > 2 * thresholds[kept]).all():
        yield (
            f"these losses start at {amount_text(losses.amounts.min())}, far above their stated "
            "threshold. If smaller ones were not collected, raise the threshold, or the tail will "
            "be far too heavy."
        )


def disagreements(cells: Sequence[Evidence]) -> Iterator[Notice]:
    """Where the firm's losses and the external ones differ above their common threshold."""
    tested = [cell for cell in cells if cell.external and len(cell.amounts)]
    found: dict[str, dict[str, float]] = {"larger": {}, "smaller": {}}
    for cell in tested:
        own = LossData.checked(cell.amounts, cell.loss_thresholds)
        for part in cell.external:
            test = agreement_test(own, LossData.checked(part.amounts, part.thresholds))
            if test.p_value < _SIGNIFICANCE / len(tested):
                found["larger" if test.statistic > 1 else "smaller"][cell.name] = test.p_value
    for side, p_values in found.items():
        if p_values:
            yield warning(
                "external_disagrees",
                "The external losses disagree with the firm's "
                f"own{in_cells(list(p_values), len(cells))}: above their common threshold, the "
                f"firm's are {side} (p = {min(p_values.values()):.1g}). Check the external "
                "losses' scale, or lower their weight.",
                p_values,
            )


def record_of(
    kind: Literal["losses", "external"], losses: Losses, treatment: str | None, reason: str | None
) -> SourceRecord:
    """The account of a file of losses."""
    return SourceRecord(
        kind=kind,
        files=losses.sources,
        sha256=losses.sha256,
        currency=losses.currency,
        rows_read=losses.rows_read,
        rows_used=losses.rows_used,
        left_out=losses.left_out,
        treatment=treatment,
        reason=reason,
    )


def _size_factors(terms: External, losses: Losses) -> Floats:
    if terms.size_column is None or terms.own_size is None or terms.elasticity is None:
        return np.ones(len(losses))
    sizes = event_numbers(losses, terms.size_column)
    if (bad := np.flatnonzero(~(sizes > 0))).size:
        raise ValueError(
            f"line {losses.lines[bad[0]]} has no positive size in column "
            f"{quote(terms.size_column)} ({counted(bad.size, 'row')} in all); fill it in, or "
            "filter such rows out"
        )
    return np.asarray((terms.own_size / sizes) ** terms.elasticity)


def _treatment(source: ExternalLosses, thresholds: Floats) -> str:
    terms = source.terms
    ends = dict.fromkeys(map(amount_text, (thresholds.min(), thresholds.max())))
    steps = [f"collected from {' to '.join(ends)}"]
    if source.conversion != 1:
        steps.append(f"converted at {format_number(source.conversion)}")
    if terms.size_column is not None:
        steps.append(
            f"scaled by ({format_number(terms.own_size or 0)} / {quote(terms.size_column)}) to the "
            f"power {terms.elasticity:g}"
        )
    if terms.scale != 1 or terms.size_column is None:
        steps.append(f"scaled by {terms.scale:g}" if terms.scale != 1 else "not scaled")
    return f"{', '.join(steps)}, with a weight of {terms.weight:g}"
