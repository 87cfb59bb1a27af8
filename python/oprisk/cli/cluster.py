"""The connection to a Dask cluster, for ``--scheduler``."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..dask_watch import ClusterLost, DaskWatch
from ..errors import import_optional

_SCHEDULER_SECONDS = 10
_CLOSING_SECONDS = 2


@contextmanager
def scheduler_client(address: str | None) -> Iterator[Any]:
    """The executor of the cluster at an address, or None without an address."""
    if address is None:
        yield None
        return
    distributed = import_optional("distributed", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_SCHEDULER_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address} ({error}); check --scheduler"
        ) from None
    # Dask logs a traceback for each task of a lost cluster, where one line says it all.
    disabled = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        DaskWatch(client)
        if not client.nthreads():
            raise ValueError(f"the Dask scheduler at {address} has no workers; start some")
        yield client.get_executor(pure=False)
    except (ClusterLost, distributed.comm.CommClosedError) as error:
        raise ValueError(str(error)) from None
    except distributed.KilledWorker:
        raise ValueError(
            "several Dask workers died while running one task; check their logs and their memory"
        ) from None
    finally:
        with suppress(OSError):
            client.close(timeout=_CLOSING_SECONDS)
        logging.disable(disabled)
