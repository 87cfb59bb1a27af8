"""What a Dask cluster adds to a simulation: python bench/cluster.py.

The processor time of one worker process is compared with that of one thread, so the difference is
all overhead. The time that this process spends on a task (it holds the client and the scheduler)
bounds how many workers it can keep busy.
"""

import math
import time

import oprisk as op
from oprisk.parallel import ordered_map

CELL = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
BANK = op.Portfolio(
    {
        f"cell {k}": op.Compound(op.Poisson(5 + k), op.LogNormal(8, 1.5 + k / 100))
        for k in range(56)
    },
    op.LossCopula(op.StudentCopula(0.3, 4, dimension=56)),
)
TASKS, TURNS = 500, 5
RUNS = [
    ("one cell, every year", CELL, 5 * 10**6, None),
    ("one cell, tail=0.002", CELL, 5 * 10**6, 0.002),
    ("56 cells, Student copula, tail=0.002", BANK, 10**6, 0.002),
]


def main():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):

        def seconds(model, years, **options):
            """Processor time here, and on the worker."""
            (worker,), here = client.run(time.process_time).values(), time.process_time()
            model.simulate(years, seed=1, **options)
            here = time.process_time() - here
            return here, sum(client.run(time.process_time).values()) - worker

        print("| run | years | one thread | one worker | ratio |")
        print("|---|---|---|---|---|")
        for name, model, years, tail in RUNS:
            model.simulate(1, executor=client)  # both sides import oprisk and build their tables
            alone = worker = math.inf
            for _ in range(TURNS):
                alone = min(alone, seconds(model, years, tail=tail, threads=1)[0])
                worker = min(worker, seconds(model, years, tail=tail, executor=client)[1])
            print(f"| {name} | {years:,} | {alone:.2f} s | {worker:.2f} s | {worker / alone:.2f} |")

        start = time.process_time()
        list(ordered_map(abs, range(TASKS), executor=client))
        print(f"client and scheduler: {1e3 * (time.process_time() - start) / TASKS:.1f} ms a task")


if __name__ == "__main__":
    main()
