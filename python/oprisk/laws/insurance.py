"""A policy on each loss, and the distributions of what it pays and what it leaves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .. import _core, checks
from ..frozen import Frozen, savable
from .base import Distribution, FloatOrArray, unwrap
from .convert import SeverityLike, as_severity
from .severity import Severity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@savable
class Insurance(Frozen):
    """A policy that pays min(max(X - deductible, 0), max_payment) on a loss X.

    >>> policy = op.Insurance(100, max_payment=400)
    >>> policy.payment([50, 300, 800])
    array([  0., 200., 400.])
    """

    _fields = ("deductible", "max_payment")
    deductible: float
    max_payment: float

    def __init__(self, deductible: float, *, max_payment: float = math.inf):
        deductible = checks.number("Insurance: deductible", deductible)
        max_payment = checks.number("Insurance: max_payment", max_payment)
        if not 0 <= deductible < math.inf:
            raise ValueError(f"Insurance: deductible must be finite and >= 0, got {deductible}")
        if not max_payment > 0:
            raise ValueError(f"Insurance: max_payment must be > 0, got {max_payment}")
        self.__dict__.update(deductible=deductible, max_payment=max_payment)

    def payment(self, loss: ArrayLike) -> FloatOrArray:
        """What the policy pays on each loss."""
        return unwrap(np.clip(checks.numbers("loss", loss) - self.deductible, 0, self.max_payment))

    @overload
    def net(self, law: SeverityLike) -> Severity: ...
    @overload
    def net(self, law: Distribution) -> Distribution: ...
    def net(self, law: SeverityLike | Distribution) -> Distribution:
        """The distribution of a loss less the payment on it.

        Given a ``Compound``, the policy applies to the year's total: its deductible and maximum
        payment are then the annual aggregate deductible and limit.

        >>> op.Insurance(100).net(op.LogNormal(5, 1)).isf(0.001)
        100.0
        """
        return self._applied(law, "net")

    @overload
    def recovered(self, law: SeverityLike) -> Severity: ...
    @overload
    def recovered(self, law: Distribution) -> Distribution: ...
    def recovered(self, law: SeverityLike | Distribution) -> Distribution:
        """The distribution of the payment on a loss. Its mean is the expected cost of the layer.

        >>> print(f"{op.Insurance(1, max_payment=2).recovered(op.Lomax(1, 1)).mean():.4f}")
        0.6931
        """
        return self._applied(law, "recovered")

    def _applied(self, law: Any, side: str) -> Distribution:
        annual: Distribution | None
        annual = law._insured(self, side) if isinstance(law, Distribution) else None
        return annual or Insured(self, law, side)

    def __mul__(self, factor: float) -> Insurance:
        return Insurance(self.deductible * factor, max_payment=self.max_payment * factor)


@savable
class Insured(Severity):
    """What ``Insurance.net`` and ``Insurance.recovered`` return."""

    _fields = ("policy", "law", "side")
    _amounts = ("policy", "law")
    policy: Insurance
    law: Severity
    side: str

    def __init__(self, policy: Insurance, law: Any, side: str):
        law = as_severity("the insured distribution", law)
        side = checks.choice("side", side, ("net", "recovered"))
        build = _core.net_of_insurance if side == "net" else _core.recovered
        core = build(law._core, policy.deductible, policy.max_payment)
        self.__dict__.update(policy=policy, law=law, side=side, _core=core)

    def __repr__(self) -> str:
        return f"{self.policy!r}.{self.side}({self.law!r})"
