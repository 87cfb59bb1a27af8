"""The estimators that a model file can name."""

from .aic import ByAic
from .base import Estimation
from .tail_curve import TailCurveEstimation

ESTIMATORS: dict[str, type[Estimation]] = {
    kind.method: kind for kind in (ByAic, TailCurveEstimation)
}
