"""Facts about this installation."""

from __future__ import annotations

import os
from typing import Any

from . import _core


def build_info() -> dict[str, Any]:
    """The version, the compiler, the instruction set in use and the default number of threads.

    The environment variables ``OPRISK_SIMD`` and ``OPRISK_THREADS`` set the last two.

    >>> op.build_info()["simd_available"][0]
    'baseline'
    """
    return {
        "version": _core.version,
        "compiler": _core.compiler(),
        "simd": _core.instruction_set(),
        "simd_available": _core.available_instruction_sets(),
        "threads": _core.thread_count(),
    }


def get_include() -> str:
    """The folder that holds the C++ headers, ``oprisk/*.hpp``.

    >>> op.get_include().endswith("include")
    True
    """
    return os.path.join(os.path.dirname(_core.__file__), "include")


def get_cmake_dir() -> str:
    """The folder of the CMake package: pass it as ``oprisk_DIR`` or in ``CMAKE_PREFIX_PATH``.

    >>> op.get_cmake_dir().endswith("oprisk")
    True
    """
    return os.path.join(os.path.dirname(_core.__file__), "lib", "cmake", "oprisk")
