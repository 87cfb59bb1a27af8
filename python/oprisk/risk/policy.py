"""An insurance policy over cells or scenarios, with terms on each loss and on the year."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from .. import checks
from ..dependence.statements import FrozenDict
from ..frozen import Frozen, savable
from ..text.numbers import amount_text
from ..text.words import listing, quote

#: The most policies that one insurance programme may hold.
MOST_POLICIES = 100
_NO_HAIRCUTS: Mapping[str, float] = FrozenDict()


@savable
class Policy(Frozen):
    """A policy of an insurance programme.

    Each loss X under it is covered with ``probability_of_cover``, independently, and then claims
    min(max(X - deductible, 0), max_payment). With Y the year's claims, the recovery is

        share × Π(1 - haircut) × min(max(Y - annual_deductible, 0), annual_max_payment).

    It covers the ``cells`` that it names, with their scenarios, and the ``scenarios`` that it
    names; if it names neither, it covers everything. Names match whatever their case and spaces.
    ``haircuts`` maps the name of each uncertainty to the share of the recovery that it takes away.

    >>> crime = op.Policy("Crime", cells=["Fraud"], deductible=1e6, max_payment=2e7,
    ...                   share=0.8, haircuts={"mismatch": 0.1})
    >>> print(f"{crime.recognised_share:.2f}")
    0.72
    """

    _fields = (
        "name",
        "cells",
        "scenarios",
        "deductible",
        "max_payment",
        "annual_deductible",
        "annual_max_payment",
        "share",
        "probability_of_cover",
        "haircuts",
    )
    name: str
    cells: tuple[Hashable, ...]
    scenarios: tuple[Hashable, ...]
    deductible: float
    max_payment: float
    annual_deductible: float
    annual_max_payment: float
    share: float
    probability_of_cover: float
    haircuts: Mapping[str, float]

    def __init__(
        self,
        name: str,
        *,
        cells: str | Iterable[Hashable] = (),
        scenarios: str | Iterable[str] = (),
        deductible: float = 0,
        max_payment: float = math.inf,
        annual_deductible: float = 0,
        annual_max_payment: float = math.inf,
        share: float = 1,
        probability_of_cover: float = 1,
        haircuts: Mapping[str, float] = _NO_HAIRCUTS,
    ):
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"a policy needs a name, such as Policy('Crime'), got {name!r:.80}")
        of = f"policy {quote(name)}:"
        self.__dict__.update(
            name=name,
            cells=_names(f"{of} cells", cells),
            scenarios=_names(f"{of} scenarios", scenarios),
            deductible=_deductible(f"{of} deductible", deductible),
            max_payment=_limit(f"{of} max_payment", max_payment),
            annual_deductible=_deductible(f"{of} annual_deductible", annual_deductible),
            annual_max_payment=_limit(f"{of} annual_max_payment", annual_max_payment),
            share=_share(f"{of} share", share),
            probability_of_cover=_share(f"{of} probability_of_cover", probability_of_cover),
            haircuts=_haircuts(of, haircuts),
        )

    @property
    def recognised_share(self) -> float:
        """The part of a payment that counts as recovered: share × Π(1 - haircut)."""
        return self.share * math.prod(1 - haircut for haircut in self.haircuts.values())

    def __repr__(self) -> str:
        usual = Policy(self.name).parameters
        terms = [
            f"{key}={value!r}" for key, value in self.parameters.items() if value != usual[key]
        ]
        return f"Policy({', '.join([repr(self.name), *terms])})"


def policy_text(policy: Policy) -> str:
    """What a policy covers, and those of its terms that do anything."""
    names = [*policy.cells, *policy.scenarios]
    terms = {
        f"covers {listing(names, most=8) if names else 'everything'}": True,
        f"deductible {amount_text(policy.deductible)} a loss": policy.deductible,
        f"limit {amount_text(policy.max_payment)} a loss": policy.max_payment < math.inf,
        f"deductible {amount_text(policy.annual_deductible)} a year": policy.annual_deductible,
        f"limit {amount_text(policy.annual_max_payment)} a year": policy.annual_max_payment
        < math.inf,
        f"share {100 * policy.share:g}%": policy.share < 1,
        f"probability of cover {100 * policy.probability_of_cover:g}%": policy.probability_of_cover
        < 1,
        **{f"haircut for {name} {100 * cut:g}%": True for name, cut in policy.haircuts.items()},
    }
    return "; ".join(text for text, applies in terms.items() if applies)


def _names(what: str, names: Any) -> tuple[Hashable, ...]:
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, Iterable) or isinstance(names, bytes | Mapping):
        raise ValueError(f"{what} must be a list of names, such as ['Fraud'], got {names!r:.80}")
    if isinstance(names, set | frozenset):
        names = sorted(names, key=str)
    return tuple(dict.fromkeys(_name(what, name) for name in names))


def _name(what: str, name: Any) -> Hashable:
    if isinstance(name, list | tuple):  # a model file writes a tuple as a list
        return tuple(_name(what, part) for part in name)
    if name is None or not isinstance(name, Hashable) or not str(name).strip():
        raise ValueError(f"{what} must hold names, such as 'Fraud', got {name!r:.80}")
    return name


def _deductible(what: str, value: Any) -> float:
    amount = checks.number(what, value)
    if not 0 <= amount < math.inf:
        raise ValueError(f"{what} must be finite and >= 0, got {value!r}; leave it out for none")
    return amount


def _limit(what: str, value: Any) -> float:
    amount = checks.number(what, value)
    if not amount > 0:
        raise ValueError(f"{what} must be > 0, got {value!r}; leave it out for no limit")
    return amount


def _share(what: str, value: Any) -> float:
    share = checks.number(what, value)
    if not 0 <= share <= 1:
        fix = f"; write {share:g}% as {share / 100:g}" if 1 < share <= 100 else ", as 0.8 for 80%"
        raise ValueError(f"{what} must be between 0 and 1, got {value!r}{fix}")
    return share


def _haircuts(of: str, haircuts: Any) -> FrozenDict:
    if not isinstance(haircuts, Mapping) or not all(isinstance(name, str) for name in haircuts):
        raise ValueError(
            f"{of} haircuts must map names to shares, such as {{'mismatch': 0.1}}, "
            f"got {haircuts!r:.80}"
        )
    return FrozenDict(
        (name, _share(f"{of} the haircut {quote(name)}", cut)) for name, cut in haircuts.items()
    )
