"""Distributions that were stated: there is no evidence behind them, and they are held fixed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..evidence import Evidence
from .base import Estimated, Estimation, Origin, Request, Settings, Uncertainty


class Stated(Estimation):
    method = "stated"

    @classmethod
    def estimate(cls, evidence: Sequence[Evidence], settings: Settings) -> Estimated:
        raise ValueError("stated distributions have no losses to be estimated from")

    def uncertainty(self, cells: Mapping[str, Origin], request: Request) -> Uncertainty:
        return Uncertainty()


STATED = Stated((), Settings())
