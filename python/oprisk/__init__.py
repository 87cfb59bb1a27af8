"""Operational-risk capital: fast, gridless, and with an error on every figure.

The public API is what ``oprisk.__all__`` lists; the modules below it may change. The names stand
in ``__init__.pyi``, and each loads on first use, so that importing the package is quick.
"""

import lazy_loader

from ._core import version as __version__  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
