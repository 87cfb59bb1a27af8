"""What a Dask cluster adds to a simulation: python bench/cluster.py.

One worker process is compared with one thread, so the difference is all overhead. The time that
this process spends on a task (it holds the client and the scheduler) bounds how many workers it can
keep busy.
"""

import math
import time

import oprisk as op

CELL = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
YEARS = 2 * 10**7


class Counting:
    """An executor that counts its tasks."""

    def __init__(self, executor):
        self.executor, self.tasks = executor, 0

    def submit(self, *call):
        self.tasks += 1
        return self.executor.submit(*call)


def timed(**options):
    """Seconds on the clock, and of this process's processor time."""
    clock, processor = time.perf_counter(), time.process_time()
    CELL.simulate(YEARS, seed=1, **options)
    return time.perf_counter() - clock, time.process_time() - processor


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
        CELL.simulate(1, executor=client)  # the worker imports oprisk
        print(f"{YEARS:,} years of {CELL}")
        print(
            "| kept | one thread | one worker | ratio | tasks | client a task | workers it feeds |"
        )
        print("|---|---|---|---|---|---|---|")
        for kept, tail in ("every year", None), ("tail=0.002", 0.002):
            executor = Counting(client.get_executor(pure=False))
            alone, _ = timed(tail=tail, threads=1)
            spread, own = timed(tail=tail, executor=executor)
            print(
                f"| {kept} | {alone:.2f} s | {spread:.2f} s | {spread / alone:.2f} "
                f"| {executor.tasks} | {1e3 * own / executor.tasks:.0f} ms "
                f"| {math.floor(alone / own)} |"
            )


if __name__ == "__main__":
    main()
