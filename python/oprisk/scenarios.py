"""Models from experts' statements such as "10 million once in 20 years"."""

from .inference.scenarios.calibration import Calibration, calibrate
from .inference.scenarios.combination import combine
from .inference.scenarios.statements import return_level, return_period

__all__ = ["Calibration", "calibrate", "combine", "return_level", "return_period"]
