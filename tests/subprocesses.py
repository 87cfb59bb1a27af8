"""Runs code in a Python of its own, for tests of signals, forks, limits and the environment."""

import json
import os
import subprocess
import sys
import textwrap

_PREAMBLE = """\
import json, numpy as np, oprisk as op
cell = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
def answer(value): print(json.dumps(value))
"""


def answer_of(code, timeout=300, **environment):
    """What the code passes to ``answer``. It may use ``op``, ``np`` and ``cell``."""
    done = subprocess.run(
        [sys.executable, "-X", "faulthandler", "-c", _PREAMBLE + textwrap.dedent(code)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == 0, f"status {done.returncode}\n{done.stderr}"
    return json.loads(done.stdout)
