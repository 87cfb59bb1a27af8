"""The ``oprisk`` command: arguments in, calls to the library, output."""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from .arguments import build_parser

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, 2 after a mistake in the input, or 130 after Ctrl-C."""
    if sys.stderr is None:  # as after 2>&-
        sys.stderr = io.StringIO()
    if sys.stdout is None or sys.stdout.closed:
        return _fail(f"the standard output is closed; to discard it, send it to {os.devnull}")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        _drop_output()
    except (ValueError, ImportError) as error:
        return _fail(str(error))
    except OSError as error:
        _drop_output()
        return _fail(f"{error.filename or 'the output'}: {error.strerror or error}")
    except MemoryError:
        return _fail("out of memory; try fewer rows, cells or --simulated-years")
    return 0


def _run(arguments: Sequence[str] | None) -> None:
    try:
        options = build_parser().parse_args(arguments)
    except SystemExit:  # --help or --version has been answered; mistakes raise ValueError
        return
    _command(options.command)(options)


def _command(name: str) -> Callable[[Namespace], None]:
    """Only the command that was asked for is imported, so that each starts quickly."""
    if name == "assess":
        from .assessing import assess

        return assess
    if name == "compare":
        from .comparing import compare

        return compare
    if name == "basel":
        from .basel import basel

        return basel
    from .classical import capital, demo

    return demo if name == "demo" else capital


def _drop_output() -> None:
    """Python flushes standard output again on exit, and would report the same failure."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _say(kind: str, message: str) -> None:
    from ..text.options import respell
    from ..text.words import printable

    line = " ".join(respell(message, "flags").split())
    print(f"oprisk: {kind}: {printable(line)}", file=sys.stderr)


def _fail(message: str) -> int:
    _say("error", message)
    return 2


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", str(message))
