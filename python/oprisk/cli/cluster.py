"""The connection to a Dask cluster, for ``--scheduler``."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import import_optional

_SCHEDULER_SECONDS = 10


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
    with client:
        if not client.nthreads():
            raise ValueError(f"the Dask scheduler at {address} has no workers; start some")
        yield client.get_executor(pure=False)
