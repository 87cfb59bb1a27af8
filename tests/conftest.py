import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"  # no test opens a window
settings.register_profile("oprisk", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("oprisk")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def shared():
    """The folder of real loss files and their fits, which are not part of the project."""
    folder = os.environ.get("OPRISK_SHARED")
    if not folder:
        pytest.skip("OPRISK_SHARED is not set")
    return Path(folder)
