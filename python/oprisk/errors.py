"""The package's warnings, and the messages shared by its checks of input."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType


class AccuracyWarning(UserWarning):
    """A figure is less accurate than was asked for; its ``.error`` says by how much.

    >>> import warnings
    >>> warnings.simplefilter("error", op.AccuracyWarning)  # refuse such figures
    """


class FitWarning(UserWarning):
    """A fit has no maximum, or should not be trusted for the reason given.

    >>> import warnings
    >>> warnings.simplefilter("error", op.FitWarning)  # refuse such fits
    """


_Interception = tuple[tuple[type[Warning], ...], list[str]]
_INTERCEPTIONS: ContextVar[tuple[_Interception, ...]] = ContextVar("interceptions", default=())


@contextmanager
def intercepted(*categories: type[Warning]) -> Iterator[list[str]]:
    """Collect the package's own warnings of these categories, in place of issuing them.

    The process's warning filters are left alone, so other threads are not affected.
    """
    messages: list[str] = []
    token = _INTERCEPTIONS.set(((categories, messages), *_INTERCEPTIONS.get()))
    try:
        yield messages
    finally:
        _INTERCEPTIONS.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line of the user's code that called into the package."""
    for categories, messages in _INTERCEPTIONS.get():
        if issubclass(category, categories):
            messages.append(message)
            return
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def import_optional(module: str, purpose: str) -> ModuleType:
    """Import an optional package, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {package}; run: pip install {package}") from error


@contextmanager
def error_context(source: str) -> Iterator[None]:
    """Start the message of any ValueError with the source that it is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}").with_traceback(error.__traceback__) from None
