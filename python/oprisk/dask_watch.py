"""Checks on a Dask cluster before and during a job, so that a failure is an error, not a wait."""

from __future__ import annotations

import time
from typing import Any
from weakref import WeakKeyDictionary

from . import _core
from .errors import warn

_CHECK_SECONDS = 2.0
_PATIENCE_SECONDS = 60.0  # for an answer, and for a cluster without workers

# For each client, the processes that are known to have the right oprisk.
_CHECKED: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()


class ClusterLost(ConnectionError):
    """The scheduler or all the workers have gone."""


class DaskWatch:
    """Watches the cluster of one job."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "the given address")
        self._checked_at = self._staffed_at = time.monotonic()
        self._had_workers = self._warned = self.lost = False
        self._check_processes()

    def check(self) -> None:
        """Call this while waiting. It asks the scheduler only now and then."""
        if self._client.status != "running":
            raise self.failure()
        if time.monotonic() - self._checked_at >= _CHECK_SECONDS:
            self._check_processes()

    def failure(self) -> ClusterLost:
        """The error for a scheduler that is gone, or that cancelled the job."""
        self.lost = True
        return ClusterLost(
            f"the Dask scheduler at {self._address} stopped answering or cancelled the job; "
            "check its log, restart it and run again"
        )

    def _ask(self, method: Any, *arguments: object, **options: object) -> Any:
        if self._client.status != "running":
            raise self.failure()
        try:
            return self._client.sync(
                lambda: method(*arguments, **options), callback_timeout=_PATIENCE_SECONDS
            )
        except OSError:  # TimeoutError is one too
            raise self.failure() from None

    def _check_processes(self) -> None:
        def installed() -> str:  # nested, so that it is sent as code and needs no oprisk there
            try:
                import oprisk
            except Exception as error:
                return f"cannot import oprisk ({error})"
            return f"has oprisk {getattr(oprisk, '__version__', 'of no known version')}"

        client, known = self._client, _CHECKED.setdefault(self._client, set())
        workers = set(self._ask(client.nthreads))
        found = {}
        if "scheduler" not in known:
            found["scheduler"] = self._ask(client.run_on_scheduler, installed)
        if new := sorted(workers - known):  # one that dies meanwhile gives no answer
            found |= self._ask(client.run, installed, workers=new, on_error="ignore")
        wrong = {
            name: text for name, text in found.items() if text != f"has oprisk {_core.version}"
        }
        for name, text in wrong.items():
            who = f"scheduler at {self._address}" if name == "scheduler" else f"worker at {name}"
            more = f", and {len(wrong) - 1} more processes are unfit too" * (len(wrong) > 1)
            raise ValueError(
                f"the Dask {who} {text}{more}; install oprisk {_core.version} on the scheduler "
                "and on every worker, and restart them"
            )
        known.update(found)
        self._checked_at = time.monotonic()
        if workers:
            self._had_workers, self._staffed_at = True, self._checked_at
        elif self._checked_at - self._staffed_at > _PATIENCE_SECONDS:
            self._without_workers()

    def _without_workers(self) -> None:
        # A cluster manager, or a batch queue, may yet start some.
        if self._had_workers and self._client.cluster is None:
            raise ClusterLost(
                f"all workers of the Dask scheduler at {self._address} have stopped; check their "
                "logs, start them and run again"
            )
        if not self._warned:
            self._warned = True
            warn(f"the Dask cluster at {self._address} has no workers; still waiting", UserWarning)


def watch_of(executor: object) -> DaskWatch | None:
    """A watch, if this is the executor of a Dask client; it has checked the cluster once."""
    client = getattr(executor, "_client", None)
    return DaskWatch(client) if hasattr(client, "run_on_scheduler") else None
