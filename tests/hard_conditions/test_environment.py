"""Threads, forks, and the two environment variables."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oprisk as op
from subprocesses import answer_of


def test_many_threads_share_one_model():
    def model():
        return op.Compound(op.ShotNoiseCox(4, 0.5, 2), op.LogNormal(0, 2))

    def figures(cell):
        return [
            op.value_at_risk(cell),
            *op.expected_shortfall([cell] * 8),
            cell.frequency.sf(90),
            cell.fft(1, 4096).tail_mass,
            cell.simulate(2000, seed=1).values.sum(),
            cell.simulate(2000, seed=1, tail=0.01).mean(),
        ]

    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(figures, [model()] * 16))
    assert together == [figures(model())] * 16


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the system's libraries forbid it")
def test_a_forked_child_computes_while_its_parent_does():
    statuses = answer_of("""
        import os, signal, threading
        def figures():
            sample = cell.simulate(9000, seed=1, threads=2)
            return sample.values.sum(), op.value_at_risk([cell] * 8), cell.fft(1, 512).tail_mass
        expected, stop, statuses = figures(), threading.Event(), []
        def keep_busy():
            while not stop.is_set():
                figures()
        threading.Thread(target=keep_busy).start()
        for _ in range(8):
            if not (child := os.fork()):
                signal.alarm(30)
                os._exit(figures() != expected)
            statuses.append(os.waitpid(child, 0)[1])
        stop.set()
        answer(statuses)
    """)
    assert statuses == [0] * 8


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the system's libraries forbid it")
@pytest.mark.parametrize(
    ("model", "call"),
    [
        ("op.ShotNoiseCox(1e5, 0.5, 2)", "model.sf(4e5)"),
        ("op.FrankCopula(3)", "op.Portfolio({1: cell, 2: cell}, op.LossCopula(model)).rvs(9, 1)"),
    ],
)
def test_a_child_forked_while_a_table_is_first_built(model, call):
    statuses = answer_of(f"""
        import os, signal, threading, time
        model = {model}
        {call}  # so that no module is being imported at a fork
        model, children = {model}, []
        threading.Thread(target=lambda: {call}).start()
        for _ in range(3):
            time.sleep(0.002)
            if not (child := os.fork()):
                signal.alarm(30)
                {call}
                os._exit(0)
            children.append(child)
        answer([os.waitpid(child, 0)[1] for child in children])
    """)
    assert statuses == [0] * 3


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="needs Linux's list of threads")
@pytest.mark.parametrize("cap", [1, 3])
def test_oprisk_threads_sets_the_threads_at_work(cap):
    code = """
        import os, threading
        count = lambda: len(os.listdir("/proc/self/task"))
        seen, stop = [], threading.Event()
        def watch():
            while not stop.wait(0.002):
                seen.append(count())
        threading.Thread(target=watch).start()
        before = count()
        op.Compound(op.Poisson(1e7), op.Exponential(1)).simulate(3)
        stop.set()
        answer([op.build_info()["threads"], 1 + max(seen) - before])
    """
    assert answer_of(code, OPRISK_THREADS=str(cap)) == [cap, cap]


@pytest.mark.parametrize("value", ["0", "-1", "two", "1.5"])
def test_a_bad_oprisk_threads_is_refused(monkeypatch, value):
    monkeypatch.setenv("OPRISK_THREADS", value)
    with pytest.raises(ValueError, match="OPRISK_THREADS must be a whole number"):
        op.Compound(op.Poisson(100), op.LogNormal(0, 2)).simulate(10**5)


@pytest.mark.parametrize("name", op.build_info()["simd_available"])
def test_every_instruction_set_gives_the_same_figures(name):
    figures = """[
        op.value_at_risk(cell),
        cell.fft(1, 6000).tail_mass,
        cell.panjer(1, 6000).tail_mass,
        cell.creditrisk_plus(1, 6000).tail_mass,
        *cell.simulate(100, seed=1).values,
        op.fit_severity(cell.severity.rvs(500, seed=1), "Weibull").log_likelihood,
    ]"""
    used, found = answer_of(f"answer([op.build_info()['simd'], {figures}])", OPRISK_SIMD=name)
    here = eval(figures, {"op": op, "cell": op.Compound(op.Poisson(100), op.LogNormal(0, 2))})
    assert used == name
    assert found[0] == pytest.approx(5853.060116, rel=1e-6)
    np.testing.assert_allclose(found, here, rtol=1e-8)


def test_an_unknown_instruction_set_is_refused():
    code = """
        try:
            op.value_at_risk(cell)
        except ValueError as error:
            answer(str(error))
    """
    assert "this machine has only: baseline" in answer_of(code, OPRISK_SIMD="mmx")
