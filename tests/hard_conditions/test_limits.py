"""Past a stated limit comes a ValueError, within a cap on memory and on processor time."""

import sys

import pytest

from subprocesses import answer_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

REFUSALS = {
    "cell.fft(1, 2**25 + 1, padding=1)": "limit of 33554432",
    "cell.fft(1, 2**26 + 1)": "limit of 67108864",
    "cell.fft(1, 10**30)": "size",
    "cell.fft(step=1e-9)": "limit of 67108864",
    "cell.fft(1, 1024, padding=1e9)": "from 0 to 64",
    "cell.panjer(1, 2**21 + 1)": "limit of 2097152",
    "cell.creditrisk_plus(step=1e-9)": "limit of 2097152",
    "portfolio(100).fft(1, 2**24)": "limit of 2684354",
    "cell.simulate(2 * 10**9 + 1)": "limit is 2,000,000,000",
    "cell.simulate(10**12, tail=0.01)": "limit is 2,000,000,000",
    "portfolio(100).simulate(10**8)": "limit is 2,000,000,000",
    "cell.simulate(10**13 + 1, tail=1e-9)": "at most 10,000,000,000,000",
    "cell.rvs(10**12)": "2,000,000,000",
    "cell.severity.rvs((10**6, 10**6))": "2,000,000,000",
    "op.FrankCopula(2, 100).rvs(10**8)": "2,000,000,000",
    "op.Compound(op.Poisson(1e13), cell.severity).simulate(1)": "limit is 1e12",
    "portfolio(10_001)": "from 1 to 10,000 cells",
    "op.FrankCopula(2, 10_001)": "at most 10,000",
    "op.goodness_of_fit(op.fit_severity([1, 2, 4], 'Exponential'), 10**8)": "at most 10,000,000",
}
CAPPED = """
import resource
with open("/proc/self/statm") as pages:
    room = int(pages.read().split()[0]) * resource.getpagesize() + 2**29
resource.setrlimit(resource.RLIMIT_AS, (room, room))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
def portfolio(cells):
    return op.Portfolio({f"cell {k}": cell for k in range(cells)}, op.Independent())
def outcome(call):
    try:
        eval(call)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return "no error"
answer({call: outcome(call) for call in calls})
"""


@pytest.fixture(scope="module")
def outcomes():
    code = f"calls = {[*REFUSALS, 'cell.fft(1, 2**25)', 'cell.fft(1, 1024)']!r}\n{CAPPED}"
    return answer_of(code, OPRISK_THREADS="1", OPENBLAS_NUM_THREADS="1")


@pytest.mark.parametrize("call", REFUSALS)
def test_a_call_past_a_limit_is_refused_quickly(outcomes, call):
    assert outcomes[call].startswith("ValueError")
    assert REFUSALS[call] in outcomes[call]


def test_running_out_of_memory_within_a_limit_leaves_the_process_usable(outcomes):
    assert outcomes["cell.fft(1, 2**25)"].startswith("MemoryError")
    assert outcomes["cell.fft(1, 1024)"] == "no error"
