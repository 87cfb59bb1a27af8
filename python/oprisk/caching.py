"""``cached_property`` without a lock, as it is from Python 3.12 on.

Python 3.11 has one lock for all instances of a class. Threads then wait for each other's models,
and a child forked while it is held waits for ever.
"""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:
    import contextlib
    import functools
    from collections.abc import Callable

    class cached_property(functools.cached_property):
        def __init__(self, function: Callable[..., object]) -> None:
            super().__init__(function)
            self.lock = contextlib.nullcontext()
