"""Loss events in time: point processes, their simulation, and the count laws they give."""

from .cox import CoxProcess, GeometricBrownianIntensity
from .event_times import EventTimes
from .fitting import ProcessFit, fit_process
from .poisson import (
    LogLinearTrend,
    NonHomogeneousPoisson,
    RachevTypeOne,
    RachevTypeTwo,
)
from .renewal import RenewalProcess
from .shot_noise import ShotNoiseProcess

__all__ = [
    "CoxProcess",
    "EventTimes",
    "GeometricBrownianIntensity",
    "LogLinearTrend",
    "NonHomogeneousPoisson",
    "ProcessFit",
    "RachevTypeOne",
    "RachevTypeTwo",
    "RenewalProcess",
    "ShotNoiseProcess",
    "fit_process",
]
