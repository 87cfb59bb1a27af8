"""A real Dask cluster of worker processes, on the loopback interface."""

import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import oprisk as op
from oprisk.parallel import ordered_map

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

CELL = op.Compound(op.Poisson(2), op.LogNormal(0, 2))
YEARS = 4_200_001  # three tasks


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("workers")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_same_sample(found, expected):
    np.testing.assert_array_equal(found.values, expected.values)
    assert (found.mean(), found.var()) == (expected.mean(), expected.var())


@pytest.mark.parametrize("tail", [None, 0.01])
def test_a_simulation_is_the_single_thread_one(client, tail):
    found = CELL.simulate(YEARS, seed=1, tail=tail, executor=client.get_executor())
    assert_same_sample(found, CELL.simulate(YEARS, seed=1, tail=tail, threads=1))


def test_a_portfolio_is_the_single_thread_one(client):
    cells = {"a": CELL, "b": CELL * 3}
    portfolio = op.Portfolio(cells, op.LossCopula(op.GumbelCopula(2)))
    found = portfolio.simulate(YEARS // 2, seed=1, tail=0.01, executor=client)
    alone = portfolio.simulate(YEARS // 2, seed=1, tail=0.01, threads=1)
    assert_same_sample(found, alone)
    np.testing.assert_array_equal(found.cells["b"], alone.cells["b"])


def test_a_list_of_models_is_the_single_thread_one(client):
    cells = [op.Compound(op.Poisson(rate), op.LogNormal(0, 2)) for rate in range(1, 600)]
    found, alone = op.value_at_risk(cells, executor=client), op.value_at_risk(cells, threads=1)
    assert [(x, x.error) for x in found] == [(x, x.error) for x in alone]


def test_the_bootstraps_are_the_single_thread_ones(client):
    severity = op.fit_severity(op.LogNormal(0, 2).rvs(300, seed=1), "LogNormal")
    frequency = op.fit_frequency([30] * 10, "Poisson")

    def figures(**where):
        tests = op.goodness_of_fit(severity, 600, seed=2, **where)
        interval = op.value_at_risk_interval(
            frequency, severity, method="bootstrap", seed=2, replicates=600, **where
        )
        return [tests[name].p_value for name in tests], interval.lower, interval.upper

    assert figures(executor=client) == figures(threads=1)


def test_a_workers_error_reaches_the_caller(client):
    with pytest.raises(ValueError, match="the mean is infinite"):
        op.unexpected_loss([op.Pareto(0.5, 1)], executor=client)


def test_killing_a_worker_midway_changes_nothing(client):
    years, cluster = 3 * YEARS, client.cluster
    with ThreadPoolExecutor(1) as background:
        running = background.submit(CELL.simulate, years, seed=1, tail=0.001, executor=client)
        nanny = next(iter(cluster.workers.values()))
        address = nanny.worker_address
        while len(cluster.scheduler.workers[address].processing) == 0:
            assert not running.done(), "the worker never had a task"
            time.sleep(0.005)
        psutil.Process(nanny.pid).kill()
        found = running.result(timeout=300)
    assert address not in cluster.scheduler.workers
    client.wait_for_workers(2, timeout=300)
    assert_same_sample(found, CELL.simulate(years, seed=1, tail=0.001, threads=1))


def test_a_process_pool_serves_too():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = CELL.simulate(10**5, seed=1, executor=pool)
    assert_same_sample(found, CELL.simulate(10**5, seed=1, threads=1))


def test_a_long_job_goes_in_few_tasks_and_keeps_its_order():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *call):
            self.tasks += 1
            return super().submit(*call)

    with Counting(2) as pool:
        assert list(ordered_map(abs, range(0, -75_000, -1), executor=pool)) == list(range(75_000))
    assert 1000 < pool.tasks < 7500
