"""The classical estimator: one family a cell, by maximum likelihood and the lowest AIC."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ...caching import cached_property
from ...errors import error_context
from ...inference.fit import Fit, problem_of
from ...laws.count import Count
from ...laws.counts import Poisson
from ...laws.severity import Severity
from ...text.notice import Notice, assumption, warning
from ...text.options import spell
from ...text.words import counted, listing, quote
from ..evidence import Evidence
from ..families import COUNT_FAMILIES, DEFAULT_COUNTS, SPLICED, default_severities
from ..pooling import ALL_LOSSES, pooled
from . import aic_uncertainty
from .base import (
    Candidate,
    Distributions,
    Estimated,
    Estimation,
    Origin,
    Request,
    Settings,
    Uncertainty,
    alike,
)
from .candidates import SeveritySample, cell_distributions, choose_frequency, fit_frequency_to

#: The candidates from the chosen one down, and whether they reach below the threshold.
_Ranking = tuple[tuple[Candidate, ...], bool]


class ByAic(Estimation):
    """Cells with too few losses keep their own rate, and share the severity of a pool."""

    method = "aic"

    @classmethod
    def estimate(cls, evidence: Sequence[Evidence], settings: Settings) -> Estimated:
        if stated := [cell.name for cell in evidence if cell.statements]:
            raise ValueError(
                f"an evidence scenario bends a tail curve, and {quote(stated[0])} has a named "
                "family; leave its severity to the default, or set the scenario's Use to add"
            )
        cells, notices = pooled(evidence)
        estimation = cls(tuple(cells), settings)
        counts = settings.frequency or DEFAULT_COUNTS
        sizes = settings.severity or default_severities(settings.ground_up)
        rankings, on_rankings = estimation._rankings(sizes)
        origins = []
        for position, cell in enumerate(cells):
            candidates, ground_up = rankings[estimation._samples[position]]
            chosen = candidates[0].distribution
            assert chosen is not None
            with error_context(_place(cell)):
                recorded = choose_frequency(cell, chosen, cell.frequency_families or counts)
                estimate = cell_distributions(recorded, chosen, cell.threshold, ground_up)
            origins.append(Origin(estimation, position, *estimate, candidates, ground_up))
        return Estimated(origins, [*notices, *on_rankings, *_notes(origins, counts, sizes)])

    def _rankings(
        self, families: Sequence[str]
    ) -> tuple[dict[SeveritySample, _Ranking], list[Notice]]:
        """A sample that no family can take below its threshold is modelled above it."""
        ground_up = self.settings.ground_up
        rankings: dict[SeveritySample, _Ranking] = {}
        refusals = []
        for cell, sample in zip(self.evidence, self._samples, strict=True):
            if sample in rankings:
                continue
            try:
                with error_context(_place(cell)):
                    rankings[sample] = sample.ranking(families, ground_up), ground_up
            except ValueError as error:
                if not ground_up:
                    raise
                refusals.append(error)
                with error_context(_place(cell)):
                    above = self.settings.severity or default_severities(False)
                    rankings[sample] = sample.ranking(above, False), False
        if not refusals:
            return rankings, []
        if len(refusals) == len(rankings):
            raise refusals[0]
        pairs = zip(self.evidence, self._samples, strict=True)
        names = [cell.name for cell, sample in pairs if not rankings[sample][1]]
        text = (
            f"No fit can be extrapolated below the threshold in {listing(names, most=8)}, so "
            f"despite {spell('ground_up', True)} the smaller losses are left out there."
        )
        return rankings, [warning("ground_up_not_possible", text, names)]

    @cached_property
    def _pools(self) -> dict[str, list[int]]:
        pools: dict[str, list[int]] = {}
        for position, cell in enumerate(self.evidence):
            if cell.pool:
                pools.setdefault(cell.pool, []).append(position)
        return pools

    def sources(self, position: int) -> Sequence[int]:
        pool = self.evidence[position].pool
        if pool == ALL_LOSSES:
            return range(len(self.evidence))
        return self._pools[pool] if pool else [position]

    @cached_property
    def _samples(self) -> list[SeveritySample]:
        """That of each cell. The cells of a pool share one, and so its fits."""

        def sample(members: Sequence[int]) -> SeveritySample:
            tails = [self.evidence[member].tail_threshold for member in members]
            sources = [self.evidence[source] for source in self.sources(members[0])]
            return SeveritySample.of(sources, max(filter(None, tails), default=None))

        shared = {pool: sample(members) for pool, members in self._pools.items()}
        return [shared[c.pool] if c.pool else sample([i]) for i, c in enumerate(self.evidence)]

    @cached_property
    def _frequency_fits(self) -> dict[tuple[int, type[Count]], Fit]:
        return {}

    def frequency_fit(self, origin: Origin) -> Fit:
        key = origin.position, type(origin.frequency)
        if key not in self._frequency_fits:
            cell = self.evidence[origin.position]
            self._frequency_fits[key] = fit_frequency_to(cell, origin.severity, key[1])
        return self._frequency_fits[key]

    def poisson_rate(self, origin: Origin) -> float:
        cell = self.evidence[origin.position]
        recorded = fit_frequency_to(cell, origin.severity, Poisson).distribution
        ground_up = origin.ground_up
        return cell_distributions(recorded, origin.severity, cell.threshold, ground_up)[0].mean()

    def severity_fit(self, origin: Origin) -> Fit:
        return self._samples[origin.position].fit(origin.candidates[0].family)

    def log_likelihood(self, origin: Origin) -> float | None:
        cell = self.evidence[origin.position]
        if cell.pool or cell.external or not origin.intact:
            return super().log_likelihood(origin)
        return origin.candidates[0].log_likelihood

    def _under(self, origin: Origin, severity: Severity) -> Distributions:
        cell, recorded = self.evidence[origin.position], origin.recorded_frequency
        if cell.thinning:
            counts = problem_of(self.frequency_fit(origin)).data
            recorded = counts.frequency_under(recorded, severity)
        return cell_distributions(recorded, severity, cell.threshold, origin.ground_up)

    def alternative(self, origin: Origin, severity: Severity) -> Distributions:
        return origin.adjustment.apply(*self._under(origin, severity))

    def reproduces(self, origin: Origin) -> bool:
        """Only the families that the cell has are fitted again."""
        if type(origin.frequency) not in COUNT_FAMILIES.values():
            return False
        try:
            severity = self._under(origin, self.severity_fit(origin).distribution)[1]
            found = self.frequency_fit(origin).distribution, severity
            return alike((origin.recorded_frequency, origin.severity), found)
        except ValueError:
            return False

    def uncertainty(self, cells: Mapping[str, Origin], request: Request) -> Uncertainty:
        fitted = [
            aic_uncertainty.FitCell(
                name,
                origin,
                self.evidence[origin.position],
                self.frequency_fit(origin),
                self.severity_fit(origin),
            )
            for name, origin in cells.items()
        ]
        return aic_uncertainty.uncertainty(fitted, request)


def _place(cell: Evidence) -> str:
    return f"the pool of {cell.pool}" if cell.pool else f"cell {quote(cell.name)}"


def _notes(
    origins: Sequence[Origin], counts: Sequence[str], sizes: Sequence[str]
) -> Iterator[Notice]:
    choices = (names for names in (counts, sizes) if len(names) > 1)
    if chosen := [f"{', '.join(names[:-1])} or {names[-1]}" for names in choices]:
        yield assumption(
            "chosen_by_aic",
            f"Distributions were chosen by AIC among the fits that converged: {'; '.join(chosen)}.",
        )
    if SPLICED in sizes:
        yield assumption(
            "spliced_severity",
            "The severity is the observed losses up to the tail threshold, and a generalised "
            "Pareto distribution above it; the test of fit is of that tail.",
        )
    limits = [
        cell.name
        for origin in origins
        if (cell := origin.evidence)
        and len(cell.amounts)
        and type(origin.frequency).__name__ not in (cell.frequency_families or counts)
    ]
    if limits:
        yield assumption(
            "frequency_limit",
            f"In {counted(len(limits), 'cell')} the frequency's fit has no maximum, so its "
            "limit, the Poisson distribution, is used.",
            limits,
        )
