"""Every example in a docstring runs, with ``op`` and ``np`` in scope."""

import doctest
import importlib
import pkgutil
import warnings

import numpy as np
import pytest

import oprisk as op

MODULES = [
    module.name
    for module in pkgutil.walk_packages(op.__path__, "oprisk.")
    if not module.name.endswith(("._core", ".__main__"))
]


@pytest.mark.parametrize("name", ["oprisk", *MODULES])
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    with warnings.catch_warnings():
        result = doctest.testmod(module, extraglobs={"op": op, "np": np}, optionflags=flags)
    assert result.failed == 0
