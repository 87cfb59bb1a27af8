"""Models from experts' estimates such as "10 million once in 20 years"."""

from .data.registers.reading import read_register
from .data.registers.register import Register
from .data.scenario import Scenario
from .inference.scenarios.calibration import Calibration, calibrate
from .inference.scenarios.combination import combine
from .inference.scenarios.statements import return_level, return_period

__all__ = [
    "Calibration",
    "Register",
    "Scenario",
    "calibrate",
    "combine",
    "read_register",
    "return_level",
    "return_period",
]
