"""Which policies of a programme cover which cells and scenarios, and what they expect to pay."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from .. import _core
from ..aggregate.compound import Compound, as_cell
from ..aggregate.portfolio import Portfolio
from ..dependence.statements import Dependence, Independent
from ..text.names import name_key, name_text, nearest_names
from ..text.notice import Notice, assumption, warning
from ..text.words import listing, quote
from .policy import MOST_POLICIES, Policy

#: A cell's name and a part's. The part is ``None`` for the cell's own losses, or else a scenario.
Place = tuple[Hashable, Hashable]


@dataclass(frozen=True)
class Part:
    """An independent part of a cell, and the places in the programme of the policies on it."""

    cell: Hashable
    name: Hashable
    losses: Compound
    policies: tuple[int, ...]

    def tower(self, policies: Sequence[Policy]) -> _core.Tower:
        return _core.Tower([native(policies[place]) for place in self.policies])

    def expected_claims(
        self, policies: Sequence[Policy], most: float = math.inf
    ) -> dict[int, float]:
        """A year's mean claims by policy, before annual terms, each claim cut off at ``most``."""
        rate = self.losses.frequency.mean()
        means = self.tower(policies).mean_claims(self.losses.severity._core, most)
        return {
            p: rate * m if rate and m else 0.0 for p, m in zip(self.policies, means, strict=True)
        }


def stream_key(*names: Hashable) -> int:
    """64 bits that select random numbers by name, and are the same in every process."""
    text = ascii([(isinstance(name, str), name_text(name)) for name in names])
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def native(policy: Policy) -> _core.Policy:
    """The core's form of a policy."""
    return _core.Policy(
        policy.deductible,
        policy.max_payment,
        policy.annual_deductible,
        policy.annual_max_payment,
        policy.recognised_share,
        policy.probability_of_cover,
        stream_key(policy.name),
    )


def by_cell(parts: Iterable[Part]) -> dict[Hashable, list[Part]]:
    cells: dict[Hashable, list[Part]] = {}
    for part in parts:
        cells.setdefault(part.cell, []).append(part)
    return cells


def total_of(parts: Iterable[Part], dependence: Dependence) -> Portfolio:
    """The parts as a portfolio of cells that are independent sums."""
    cells = {
        cell: Portfolio({part.name: part.losses for part in own}, Independent())
        if own[1:]
        else own[0].losses
        for cell, own in by_cell(parts).items()
    }
    return Portfolio(cells, dependence)


def check_policies(
    cells: Mapping[Hashable, Iterable[Hashable]], policies: Sequence[Policy], *, strict: bool = True
) -> list[set[Place]]:
    """What each policy covers, given the names of each cell's parts.

    Unless ``strict``, a name that matches nothing covers nothing, and is no error.
    """
    if len(policies) > MOST_POLICIES:
        raise ValueError(
            f"a programme takes at most {MOST_POLICIES} policies, got {len(policies):,}; "
            "state policies with the same terms as one"
        )
    seen = set()
    for policy in policies:
        if not isinstance(policy, Policy):
            raise ValueError(f"each policy must be an op.Policy(name, ...), got {policy!r:.80}")
        if name_key(policy.name) in seen:
            raise ValueError(f"two policies are named {quote(policy.name)}; rename one")
        seen.add(name_key(policy.name))
    places = [(cell, part) for cell, parts in cells.items() for part in parts]
    labels = [(label, place) for place in places for label in _labels(place[0])]
    of_cell = _Names("cell", [(place[0], place) for place in places], labels)
    of_scenario = _Names("scenario", [(p[1], p) for p in places if p[1] is not None], [])
    covered = []
    for policy in policies:
        found = set() if policy.cells or policy.scenarios else set(places)
        for names, kind, other in (
            (policy.cells, of_cell, of_scenario),
            (policy.scenarios, of_scenario, of_cell),
        ):
            for name in names:
                if strict and not kind.find(name):
                    raise ValueError(f"policy {quote(policy.name)} {kind.refusal(name, other)}")
                found.update(kind.find(name))
        covered.append(found)
    return covered


def _labels(cell: Hashable) -> Sequence[Hashable]:
    """The business line and the event type, say, of a cell that is named by both."""
    labels = cell if isinstance(cell, tuple) else str(cell).split(" / ")
    return labels if len(labels) > 1 else ()


class _Names:
    """Places by name. An exact name goes before other spellings, and a label always counts too."""

    def __init__(
        self, kind: str, names: list[tuple[Hashable, Place]], labels: list[tuple[Hashable, Place]]
    ):
        self.kind, self.known = kind, dict.fromkeys(name for name, _ in labels + names)
        self.places: dict[tuple[int, Hashable], list[Place]] = {}
        for name, place in names:
            self.places.setdefault((0, name), []).append(place)
            self.places.setdefault((1, name_key(name)), []).append(place)
        for label, place in labels:
            self.places.setdefault((2, name_key(label)), []).append(place)

    def find(self, name: Hashable) -> list[Place]:
        key = name_key(name)
        named = self.places.get((0, name)) or self.places.get((1, key), [])
        return list(dict.fromkeys([*named, *self.places.get((2, key), [])]))

    def refusal(self, name: Hashable, other: _Names) -> str:
        fix = nearest_names(name, self.known)
        if other.find(name):
            fix = f"it is a {other.kind}, so list it under {other.kind}s"
        return f"names the unknown {self.kind} {quote(name_text(name))}; {fix}"


def covered_parts(
    cells: Mapping[Hashable, Mapping[Hashable, Compound]], policies: Sequence[Policy], strict: bool
) -> tuple[list[Part], list[Notice]]:
    """Every part, with those of its policies that can have a claim from it."""
    covered = check_policies(cells, policies, strict=strict)
    parts = []
    for cell, own in cells.items():
        if not own:
            raise ValueError(f"cell {cell!r} has no losses and no scenarios; leave it out")
        for name, losses in own.items():
            named = tuple(p for p, places in enumerate(covered) if (cell, name) in places)
            part = Part(cell, name, as_cell(f"cell {cell!r}", losses), named)
            claims = part.expected_claims(policies)
            parts.append(replace(part, policies=tuple(p for p in named if claims[p] > 0)))
    return parts, _notices(parts, policies, covered)


def _notices(
    parts: list[Part], policies: Sequence[Policy], covered: list[set[Place]]
) -> list[Notice]:
    notices = []
    for place, policy in enumerate(policies):
        name = quote(policy.name)
        if not (policy.cells or policy.scenarios):
            notices.append(
                assumption(
                    "policy_covers_everything",
                    f"Policy {name} names no cell and no scenario, so it covers every loss.",
                )
            )
        ahead = [
            other.name
            for other, places in zip(policies[:place], covered, strict=False)
            if _overlap(other, policy) and not places.isdisjoint(covered[place])
        ]
        if not any(place in part.policies for part in parts):
            reason = "no loss that it covers passes its deductible"
            if ahead:
                reason = f"its layer is taken by {listing(ahead)}, listed before it, or is too high"
            if covered[place] and policy.probability_of_cover:
                notices.append(warning("policy_never_pays", f"Policy {name} never pays: {reason}."))
        elif ahead:
            notices.append(
                assumption(
                    "policies_overlap",
                    f"The layer of policy {name} overlaps that of {listing(ahead)}. The first "
                    "listed policy that covers a loss pays the overlap.",
                )
            )
    return notices


def _overlap(first: Policy, second: Policy) -> bool:
    end = min(policy.deductible + policy.max_payment for policy in (first, second))
    return max(first.deductible, second.deductible) < end * (1 - 1e-12)
