"""Models from experts' statements such as "10 million once in 20 years"."""

from .data.scenario import Scenario
from .inference.scenarios.calibration import Calibration, calibrate
from .inference.scenarios.combination import combine
from .inference.scenarios.statements import return_level, return_period

__all__ = ["Calibration", "Scenario", "calibrate", "combine", "return_level", "return_period"]
