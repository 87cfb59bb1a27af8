"""Loss events in time: point processes, their simulation, and their frequency distributions."""

from .constructions import CopulaCountProcess, SharedCountProcess
from .cox import CoxProcess, GeometricBrownianIntensity
from .dependent import DependentProcess, Superposition
from .event_times import EventTimes
from .fitting import ProcessFit, fit_process
from .joint_events import JointEvents
from .poisson import (
    LogLinearTrend,
    NonHomogeneousPoisson,
    PoissonProcess,
    RachevTypeOne,
    RachevTypeTwo,
)
from .renewal import RenewalProcess
from .shot_noise import ShotNoiseProcess

__all__ = [
    "CopulaCountProcess",
    "CoxProcess",
    "DependentProcess",
    "EventTimes",
    "GeometricBrownianIntensity",
    "JointEvents",
    "LogLinearTrend",
    "NonHomogeneousPoisson",
    "PoissonProcess",
    "ProcessFit",
    "RachevTypeOne",
    "RachevTypeTwo",
    "RenewalProcess",
    "SharedCountProcess",
    "ShotNoiseProcess",
    "Superposition",
    "fit_process",
]
