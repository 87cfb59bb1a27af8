"""The five cells that every contender is given, and the grids that suit each peer."""

from typing import NamedTuple

LEVEL = 0.999


class Case(NamedTuple):
    """A Poisson cell. Its exact value at risk is from tests/reference/accuracy.json."""

    rate: float
    family: str
    params: tuple  # "lognormal" has mu and sigma; "gpd" has shape, scale and location
    var: float

    @property
    def is_lognormal(self):
        return self.family == "lognormal"


CASES = {
    "LN 0.1": Case(0.1, "lognormal", (0, 2), 105.3628141),
    "LN 100": Case(100, "lognormal", (0, 2), 5853.060116),
    "LN 1000": Case(1000, "lognormal", (0, 2), 21149.39575),
    "LN 1e5": Case(1e5, "lognormal", (0, 2), 822350.4272),
    "GPD 28.4": Case(28.4, "gpd", (1.12, 7460, 3500), 651057755.9),
}

# By peer, relative error and case: log2 of the points, the step, and the peer's tilt or padding.
# Each is the smallest grid found that meets the error, at slightly larger steps too, since a step
# that divides the answer looks exact by luck. They were chosen knowing the answer. A case that is
# absent was not reached.
GRIDS = {
    "numpy expert": {
        1e-4: {
            "LN 0.1": (7, 1.07, 10),
            "LN 100": (10, 7.431, 10),
            "LN 1000": (12, 6.712, 10),
            "LN 1e5": (16, 16.31, 10),
            "GPD 28.4": (7, 6612000.0, 10),
        },
        1e-6: {
            "LN 0.1": (10, 0.1338, 10),
            "LN 100": (14, 0.7145, 14),
            "LN 1000": (14, 1.678, 10),
            "LN 1e5": (20, 1.02, 10),
            "GPD 28.4": (11, 413300.0, 10),
        },
    },
    "numpy textbook": {
        1e-4: {
            "LN 0.1": (17, 0.01286),
            "LN 100": (19, 0.1786),
            "LN 1000": (21, 0.1614),
            "GPD 28.4": (20, 9934.0),
        },
    },
    "prospicio": {
        1e-4: {
            "LN 0.1": (13, 0.01415),
            "LN 100": (13, 0.7859),
            "LN 1000": (13, 2.84),
            "LN 1e5": (16, 13.8),
            "GPD 28.4": (13, 87420.0),
        },
        1e-6: {
            "LN 0.1": (20, 0.0001105),
            "LN 100": (20, 0.00614),
            "LN 1000": (20, 0.02219),
            "LN 1e5": (20, 0.8627),
            "GPD 28.4": (20, 683.0),
        },
    },
    "open-riskpy": {
        1e-4: {
            "LN 0.1": (13, 0.01415, 2),
            "LN 100": (13, 0.7859, 4),
            "LN 1000": (13, 2.84, 2),
            "LN 1e5": (16, 13.8, 2),
            "GPD 28.4": (13, 87420.0, 4),
        },
        1e-6: {
            "LN 0.1": (20, 0.0001105, 4),
            "LN 100": (20, 0.00614, 4),
            "LN 1e5": (20, 0.8627, 2),
            "GPD 28.4": (20, 683.0, 4),
        },
    },
    "aggregate": {
        1e-4: {
            "LN 0.1": (13, 0.01415, 1),
            "LN 100": (15, 0.1965, 1),
            "LN 1000": (18, 0.08875, 1),
            "LN 1e5": (23, 0.1078, 1),
            "GPD 28.4": (15, 21860.0, 2),
        },
        1e-6: {
            "LN 0.1": (20, 0.0001105, 1),
            "LN 100": (20, 0.00614, 2),
            "LN 1000": (21, 0.01109, 2),
            "GPD 28.4": (20, 683.0, 1),
        },
    },
    "gemact": {
        1e-4: {
            "LN 0.1": (13, 0.01929, 10),
            "LN 100": (13, 1.072, 10),
            "LN 1000": (13, 3.873, 10),
            "LN 1e5": (17, 9.411, 10),
            "GPD 28.4": (14, 59610.0, 10),
        },
        1e-6: {
            "LN 0.1": (20, 0.0001909, 14),
            "LN 1e5": (21, 0.5882, 10),
            "GPD 28.4": (20, 1180.0, 18),
        },
    },
    "actuar": {
        1e-4: {
            "LN 0.1": (13, 0.01415),
            "LN 100": (13, 0.7859),
            "LN 1000": (13, 2.84),
            "GPD 28.4": (13, 87420.0),
        },
    },
    "lossmodels": {
        1e-4: {
            "LN 0.1": (13, 0.01415),
            "LN 100": (15, 0.1965),
        },
    },
}
