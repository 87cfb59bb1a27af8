import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import oprisk as op
from subprocesses import answer_of

SET_UP = """
from concurrent.futures import ThreadPoolExecutor
busy = op.Compound(op.Poisson(1e11), op.Exponential(1))
insured = op.Compound(op.Poisson(20), op.Insurance(1e3, max_payment=1e6).net(op.LogNormal(8, 2)))
losses = op.LogNormal(0, 2).rvs(20_000, seed=1)
counts = op.fit_frequency([2000] * 10, "Poisson")
fit, slow_fit = op.fit_severity(losses, "Weibull"), op.fit_severity(losses[:500], "Gamma")
points, many_points = np.linspace(1, 1e4, 10**6), np.linspace(1, 1e4, 2 * 10**7)
pool = ThreadPoolExecutor(1)
"""
CALLS = [
    "cell.simulate(10**8)",
    "cell.simulate(10**11, tail=1e-6)",
    "cell.simulate(10**11, tail=1e-6, executor=pool)",
    "busy.simulate(100)",
    "busy.simulate(100, tail=0.1)",
    "cell.panjer(0.01, 2**21)",
    "cell.creditrisk_plus(0.01, 2**21)",
    "cell.fft(0.01, 2**25)",
    "op.value_at_risk([insured] * 10**5)",
    "cell.cdf(points)",
    "cell.isf(points / 2e4)",
    "op.Stable(1.3, 0.5).cdf(many_points)",
    "op.Stable(1.3, 0.5).isf(points / 2e4)",
    "op.MixedPoisson(op.LogNormal(8, 1)).isf(points / 2e4)",
    "op.MixedPoisson(op.LogNormal(3, 1)).pgf(points / 2e4)",
    "op.LogNormal(0, 2).rvs(10**9)",
    "op.StudentCopula([[1, 0.5], [0.5, 1]], 4).rvs(10**8)",
    "op.GaussianCopula(0.3, dimension=3000)",
    "busy.rvs(100)",
    "op.value_at_risk_bounds([op.Pareto(2 + k / 100, 1) for k in range(400)], method='dual')",
    "op.goodness_of_fit(fit, 10**6)",
    "op.goodness_of_fit(op.fit_severity(points[::10], 'LogNormal'), 10**6)",
    "op.goodness_of_fit(slow_fit, 10**6)",
    "op.value_at_risk_interval(counts, fit, method='bootstrap', replicates=10**6)",
]
# The delay is the lesser of the time on the clock and on the processors, so that a busy machine
# cannot fail the test. A call that ends before the signal has no delay, and fails.
INTERRUPT = """
import os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
clocks = lambda: np.array([time.perf_counter(), time.process_time()])
def press(sent):
    sent.append(clocks())
    if os.name == "posix":
        os.kill(os.getpid(), signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
found = {}
for call in calls:
    sent, delay = [], None
    timer = threading.Timer(0.2, press, [sent])
    try:
        timer.start()
        eval(compile(call, "call", "eval"))  # an interrupted string would set the exit status
        timer.cancel()
    except KeyboardInterrupt:
        delay = min(clocks() - sent[0])
    timer.join()
    found[call] = delay, op.value_at_risk(cell), threading.active_count()
    if "pool" in call:
        pool.shutdown()
answer(found)
"""


@pytest.fixture(scope="module")
def interrupted():
    return answer_of(f"{SET_UP}\ncalls = {CALLS!r}\n{INTERRUPT}", OPRISK_THREADS="2")


@pytest.mark.parametrize("call", CALLS)
def test_ctrl_c_stops_a_long_call_and_leaves_the_process_usable(interrupted, call):
    delay, value_at_risk, threads = interrupted[call]
    assert delay is not None
    assert delay < 1
    assert value_at_risk == pytest.approx(5853.060116, rel=1e-6)
    assert threads == 1 + ("pool" in call)


def test_ctrl_c_never_lands_inside_an_executors_own_code():
    """There it can leave a lock taken, and the executor's threads waiting for ever."""

    class Pressed(ThreadPoolExecutor):
        accepted = 0

        def submit(self, *call):
            signal.raise_signal(signal.SIGINT)
            self.accepted += 1
            return super().submit(*call)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with Pressed(1) as pool, pytest.raises(KeyboardInterrupt):
            op.Compound(op.Poisson(1), op.Exponential(1)).simulate(10**7, executor=pool)
    finally:
        left = signal.signal(signal.SIGINT, usual)
    assert pool.accepted == 1
    assert left is signal.default_int_handler
